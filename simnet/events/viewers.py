"""Viewers joining and leaving one by one, and the receiver nodes that they keep alive."""

import math
from dataclasses import replace
from typing import Any

from simnet.events.branches import Branches, Plane
from simnet.events.clock import Steps
from simnet.events.delivery import NO_WAIT, split_setup
from simnet.events.forwarding import Forwarding
from simnet.events.observer import EndedJoins
from simnet.events.sessions import (
    CLAIMED,
    LEAVING,
    WANTED,
    WITHDRAWN,
    Install,
    OnOutcome,
    Receiver,
    Session,
    Viewer,
)
from simnet.events.state import RunState
from simnet.workloads.outcomes import Outcome, Reason
from simnet.workloads.viewings import Stream


class Audience:
    """What a workload calls to let people watch."""

    def __init__(
        self,
        state: RunState,
        forwarding: Forwarding,
        plane: Plane,
        branches: Branches,
        leave_delay: float,
    ) -> None:
        self._state, self._env, self._forwarding = state, state.env, forwarding
        self.delivery = forwarding.delivery
        self.plane, self.branches, self._leave_delay = plane, branches, leave_delay
        self.ended = EndedJoins(state.observer)
        self._present: dict[Viewer, None] = {}
        branches.on_refused = self._block_waiting

    def join(self, session: Session, node: int, **traits: Any) -> Viewer:
        """`traits` are fields of the `Viewer`."""
        viewer = self.arrive(session, node, **traits)
        if not viewer.done and viewer.receiver.needs_branch:
            self.branches.request(viewer.receiver)
        return viewer

    def arrive(self, session: Session, node: int, **traits: Any) -> Viewer:
        """A join that leaves it to the caller to ask for a branch."""
        viewer = Viewer(self._receiver(session, node), self._env.now, False, **traits)
        self._present[viewer] = None
        self._want(viewer)
        return viewer

    def add_like(self, served: Viewer) -> Viewer:
        """One more viewer, who shares the join of one who has just been served."""
        viewer = replace(served, on_outcome=None)
        self._present[viewer] = None
        viewer.receiver.reception.watching += 1
        viewer.receiver.reception.arrivals += self._env.now
        return viewer

    def join_and_leave(self, session: Session, node: int) -> None:
        """A viewer who stays no time at all, and so changes nothing."""
        self._state.open(session)
        viewer = Viewer(Receiver(session, node), self._env.now, node not in session.tree.hops)
        self._end(viewer, "abandoned", end=self._env.now)
        self._state.close_if_idle(session)

    def leave(self, viewer: Viewer) -> None:
        if viewer.done:
            return
        receiver, now = viewer.receiver, self._env.now
        if viewer.service is not None:
            self._end(viewer, "served", end=now, outage=self.delivery.part(viewer))
        else:
            self._end(viewer, "abandoned", end=now)
            if viewer not in receiver.waiting:  # Their admission was undecided.
                self.unclaim(receiver)
                return
            del receiver.waiting[viewer]
        if not receiver.has_viewers:
            self._state.clock.start(self._prune(receiver, self._leave_delay))

    def move(self, viewer: Viewer, session: Session) -> None:
        """An admitted viewer's join goes on in another session. The caller asks for a branch."""
        old, new = viewer.receiver, self.claim(session, viewer.receiver.node)
        if viewer.service is None:
            del old.waiting[viewer]
            viewer.receiver = new
            self.admit(viewer, None)
        else:
            new.claims -= 1
            new.enter(WANTED)
            self.delivery.hand_over(viewer, new)
        if not old.has_viewers:
            self._state.clock.start(self._prune(old, 0.0))

    def claim(self, session: Session, node: int) -> Receiver:
        """Keep a receiver node alive without watching there."""
        receiver = self._receiver(session, node)
        receiver.claims += 1
        if receiver.state is WITHDRAWN:
            receiver.state = LEAVING
        return receiver

    def unclaim(self, receiver: Receiver) -> None:
        receiver.claims -= 1
        self._drop_if_unused(receiver)

    def apply(
        self, session: Session, node: int, since: float, participant: str, on_outcome: OnOutcome
    ) -> Viewer:
        """A viewer who only claims their node, until the caller admits or refuses them."""
        receiver = self.claim(session, node)
        viewer = Viewer(receiver, since, not receiver.reception.has_data, participant, on_outcome)
        self._present[viewer] = None
        return viewer

    def admit(self, viewer: Viewer, install: Install | None) -> None:
        receiver, now = viewer.receiver, self._env.now
        receiver.claims -= 1
        receiver.enter(WANTED)
        viewer.admitted = True
        if receiver.reception.has_data:
            install = install or Install(now)
            installed = max(install.installing - (install.base - now), 0.0)
            self.delivery.serve(viewer, split_setup(now - viewer.time, install, 0, installed, 0))
        else:
            receiver.waiting[viewer] = None

    def refuse(self, viewer: Viewer, reason: Reason) -> None:
        self._end(viewer, "blocked", reason)
        self.unclaim(viewer.receiver)

    def finish(self) -> None:
        """End the joins of those who are still there when the run ends."""
        for viewer in list(self._present):
            if viewer.service is None:
                self._end(viewer, "pending")
            else:
                self._end(viewer, "served", outage=self.delivery.part(viewer))

    def _receiver(self, session: Session, node: int) -> Receiver:
        receiver = session.receivers.get(node)
        if receiver is None:
            self._state.open(session)
            receiver = session.receivers[node] = Receiver(session, node)
            session.receiver_changes += 1
            if self.delivery.may_reach(receiver):
                self.delivery.refresh(receiver)
                self.branches.announce([receiver])
        return receiver

    def _want(self, viewer: Viewer) -> None:
        receiver = viewer.receiver
        receiver.enter(WANTED)
        if receiver.session.tree.draining and receiver.needs_branch:
            self.delivery.refresh(receiver)  # It may have data until a switch is over.
        if receiver.reception.has_data:
            waited = self._env.now - viewer.time
            self.delivery.serve(
                viewer, split_setup(waited, Install(0), 0, 0, 0) if waited else NO_WAIT
            )
            return
        viewer.branch = True
        if receiver.node in self._state.links.down_nodes:
            self._end(viewer, "blocked", "unreachable")
            self._after_blocking(receiver)
        else:
            receiver.waiting[viewer] = None

    def _step_down(self, viewers: list[Viewer], stream: Stream) -> None:
        """The same joins go on, at the next lower rate."""
        refused = viewers[0].receiver
        session = self._state.session(refused.session.workload, stream)
        for viewer in viewers:
            lower = viewer.receiver = self._receiver(session, refused.node)
            lower.followers, refused.followers = lower.followers + refused.followers, 0
            viewer.downgraded = True
            self._want(viewer)
        if lower.needs_branch:
            self.branches.request(lower)

    def _end(
        self,
        viewer: Viewer,
        outcome: Outcome,
        reason: Reason | None = None,
        end: float = math.nan,
        outage: float = math.nan,
    ) -> None:
        viewer.done = True
        self._present.pop(viewer, None)
        self.ended.add(viewer, outcome, reason, end, outage)
        if outcome != "served" and viewer.on_outcome is not None:
            viewer.on_outcome(viewer, outcome, reason)

    def _block_waiting(self, receiver: Receiver, reason: Reason) -> None:
        """No branch can be built. Those who were admitted before a failure wait on."""
        blocked = [viewer for viewer in receiver.waiting if not viewer.admitted]
        for viewer in blocked:
            del receiver.waiting[viewer]
        if blocked and reason == "capacity" and (lower := receiver.session.stream.lower):
            self._step_down(blocked, lower)
        else:
            for viewer in blocked:
                self._end(viewer, "blocked", reason)
        if blocked:
            self._after_blocking(receiver)

    def _after_blocking(self, receiver: Receiver) -> None:
        if not receiver.has_viewers:
            receiver.enter(CLAIMED)
            self._drop_if_unused(receiver)

    def _drop_if_unused(self, receiver: Receiver) -> None:
        if receiver.has_viewers or receiver.claims:
            return
        if receiver.needs_branch:  # There is nothing to prune.
            self._forwarding.close(receiver)
            self._forwarding.tidy(receiver.session)
        elif receiver.state is CLAIMED:
            self._state.clock.start(self._prune(receiver, 0.0))

    def _prune(self, receiver: Receiver, delay: float) -> Steps[None]:
        receiver.enter(LEAVING)
        prune = receiver.prune
        if delay:
            yield self._state.clock.after(delay)
        if receiver.confirm(prune):
            yield from self.plane.prune(receiver)

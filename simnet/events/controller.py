"""The controller plane: one node computes every tree, and tells the routers."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from routing.arrays import Floats
from simnet.events.branches import Decision, Refuse, Request
from simnet.events.clock import Steps
from simnet.events.forwarding import Forwarding
from simnet.events.grading import Grader
from simnet.events.proposals import Proposal, propose_together
from simnet.events.proposer import Proposer
from simnet.events.rebalancing import Move, Rebalancer
from simnet.events.sessions import WITHDRAWN, Install, Receiver, Session
from simnet.events.state import RunState
from simnet.events.work_queue import Urgency, WorkQueue
from simnet.network.model import scalars
from simnet.run_settings import ControlSettings
from simnet.workloads.viewings import BEFORE_THE_RUN


class Controller:
    """A computation proposes a change when it starts, and makes it when it ends, if it still can.

    A router that is cut off from the controller goes on forwarding what it has, but takes no new
    branch: joins that need one there are blocked, and its prunes wait until it is back.
    """

    follows_routes = False

    def __init__(
        self,
        state: RunState,
        forwarding: Forwarding,
        proposer: Proposer,
        grader: Grader,
        control: ControlSettings,
        node: int,
        target_utilization: float | None,
    ) -> None:
        self._state, self._clock, self._forwarding = state, state.clock, forwarding
        self._proposer, self._grader, self._control = proposer, grader, control
        self._site = ControllerSite(state, node, is_placed=control.controller is not None)
        self._jobs = WorkQueue(state.clock, control.workers)
        self._unsent_prunes: dict[Receiver, object] = {}
        self._changed_since_reoptimized: dict[Session, bool] = {}
        self._find_routers()
        self._rebalancer = Rebalancer(state, proposer)
        if control.rebalance:
            self._clock.start(self._rebalance(control.rebalance, target_utilization or 0.0))

    def join(self, request: Request) -> Steps[Decision]:
        trip, queue = self._inward[request.node], request.receivers[0].session.queue
        if trip == math.inf:
            return "unreachable"
        yield self._clock.at(request.made + trip)
        yield from self._jobs.enter(queue, Urgency.REQUEST)
        decision = yield from self._compute_join(request, trip)
        self._jobs.leave(queue)
        return decision

    def prune(self, receiver: Receiver) -> Steps[None]:
        return self._prune(receiver, receiver.prune)

    def connect(
        self, session: Session, receivers: list[Receiver], refuse: Refuse, is_repair: bool
    ) -> Steps[None]:
        made, computing = self._state.env.now, 0.0
        if not is_repair:
            receivers = [each for each in receivers if self._inward[each.node] < math.inf]
        yield from self._jobs.enter(session.queue, Urgency.REQUEST)
        may_make_room = bool(self._control.rebalance)
        while receivers := [receiver for receiver in receivers if receiver.needs_branch]:
            proposal, refused = self._proposer.attach_most(session, receivers)
            if may_make_room and "capacity" in refused.values():
                may_make_room = False
                hopeful = [each for each in receivers if refused.get(each) in (None, "capacity")]
                computing += yield from self._make_room(hopeful)
                continue
            if proposal and proposal.repaired and self._control.late == "block" and not is_repair:
                proposal = None
            for receiver, reason in refused.items():
                refuse(receiver, reason)
            computing += (seconds := self._proposer.timer.take())
            yield self._clock.after(seconds)
            if proposal is None or (
                not proposal.is_stale(self._state) and self._install([proposal], made, computing)
            ):
                self._reoptimize_later(session)
                break
        self._jobs.leave(session.queue)

    def links_changed(self, some_came_back: bool) -> None:
        self._find_routers()
        if some_came_back:
            unsent, self._unsent_prunes = self._unsent_prunes, {}
            for receiver, prune in unsent.items():
                self._clock.start(self._prune(receiver, prune))
            self._clock.start(self._reconsider_all())

    def _compute_join(self, request: Request, trip: float) -> Steps[Decision]:
        """Compute and install the branches; again if another worker takes their capacity first."""
        state, computing, may_make_room = self._state, 0.0, bool(self._control.rebalance)
        while True:
            asked = len(request.receivers)
            receivers = [
                receiver
                for receiver in request.receivers
                if receiver.needs_branch and receiver.state is not WITHDRAWN
            ]
            if not receivers:
                return None
            proposals = propose_together(state, receivers, self._proposer.attach)
            if may_make_room and proposals == "capacity":
                may_make_room = False
                computing += yield from self._make_room(receivers)
                continue
            if not isinstance(proposals, str):
                self._grader.offer(proposals)
            computing += (seconds := self._proposer.timer.take())
            yield self._clock.after(seconds)
            if len(request.receivers) != asked:
                continue
            if isinstance(proposals, str):
                return proposals
            if any(proposal.is_stale(state) for proposal in proposals):
                continue
            if install := self._install(proposals, request.made, computing, trip):
                for proposal in proposals:
                    self._reoptimize_later(proposal.session)
                return install

    def _prune(self, receiver: Receiver, prune: object) -> Steps[None]:
        session, node = receiver.session, receiver.node
        trip = self._inward[node]
        if trip == math.inf:  # Behind a one-way link it would wait for ever, so its state lapses.
            trip = self._outward[node]
        if trip == math.inf:
            if not receiver.confirm(prune):
                return
            if receiver.needs_branch or node in session.sources:  # No arc, so no need to tell.
                self._remove(receiver)
            else:
                self._unsent_prunes[receiver] = prune
            return
        yield self._clock.after(trip)
        if not receiver.confirm(prune):
            return
        receiver.state = WITHDRAWN
        yield from self._jobs.enter(session.queue, None)
        shrunk = receiver.confirm(prune) and self._remove(receiver)
        if shrunk:
            self._reoptimize_later(session)
        self._jobs.leave(session.queue)
        if shrunk:
            yield from self._after_prune(session)

    def _after_prune(self, session: Session) -> Steps[None]:
        if self._control.update == "rebuild" and session.tree.arcs:
            yield from self._rebuild(session)

    def _remove(self, receiver: Receiver) -> bool:
        """Returns whether the tree has lost a receiver."""
        session, was_on_tree = receiver.session, not receiver.needs_branch
        self._forwarding.close(receiver)
        self._forwarding.prune(session, receiver.node)
        return was_on_tree and receiver.node not in session.sources

    def _rebuild(self, session: Session) -> Steps[None]:
        """Compute the tree again, and switch to it if it is cheaper."""
        return self._recompute(session, self._proposer.can_improve, self._proposer.improve)

    def _recompute(
        self,
        session: Session,
        is_worthwhile: Callable[[Session], bool],
        propose: Callable[[Session], Proposal | None],
    ) -> Steps[None]:
        made = self._state.env.now
        yield from self._jobs.enter(session.queue, Urgency.REQUEST)
        computing = 0.0
        while is_worthwhile(session):
            proposal = propose(session)
            computing += (seconds := self._proposer.timer.take())
            yield self._clock.after(seconds)
            if proposal is None or (
                not proposal.is_stale(self._state) and self._install([proposal], made, computing)
            ):
                break
        self._jobs.leave(session.queue)

    def _reconsider_all(self) -> Steps[None]:
        yield self._clock.after(0)
        for session in self._state.sessions():
            self._reconsider(session)

    def _reconsider(self, session: Session) -> None:
        """Links have come back, so its tree may be cheaper elsewhere."""
        proposer = self._proposer
        if self._state.arcs.can_overlap:  # Legs that are being computed now will move too.
            moving = self._recompute(session, proposer.is_off_route, proposer.follow_routes)
            self._clock.start(moving)
        self._reoptimize_later(session)
        if self._control.update == "rebuild" and session.tree.arcs:
            self._clock.start(self._rebuild(session))

    def _reoptimize_later(self, session: Session) -> None:
        if self._control.update == "reoptimize":
            under_way = session in self._changed_since_reoptimized
            self._changed_since_reoptimized[session] = True
            if not under_way:
                self._state.env.process(self._reoptimize(session))  # Once this job has ended.

    def _reoptimize(self, session: Session) -> Steps[None]:
        """Recompute the tree in a queue of its own, so as not to hold up its session's joins."""
        control, changed = self._control, self._changed_since_reoptimized
        queue: deque[Any] = deque()
        while changed[session]:
            made = self._state.env.now
            yield from self._jobs.enter(queue, Urgency.BACKGROUND)
            changed[session] = False
            if self._proposer.can_improve(session):
                proposal = self._proposer.improve(session, control.reoptimize_threshold)
                yield self._clock.after(computing := self._proposer.timer.take())
                if proposal and (
                    proposal.is_stale(self._state) or not self._install([proposal], made, computing)
                ):
                    changed[session] = True  # Queue again, rather than keep the worker.
            self._jobs.leave(queue)
            yield self._clock.after(control.reoptimize_interval)
        del changed[session]

    def _rebalance(self, period: float, target: float) -> Steps[None]:
        queue: deque[Any] = deque()
        # Streams that are there from the start are balanced from the start.
        yield self._clock.at(BEFORE_THE_RUN / 2)
        while True:
            yield from self._jobs.enter(queue, Urgency.BACKGROUND)
            moves = self._rebalancer.toward(target)
            yield self._clock.after(self._proposer.timer.take())
            self._jobs.leave(queue)
            yield from self._carry_out(moves)
            yield self._clock.at(max(self._state.env.now, 0) + period)

    def _make_room(self, receivers: list[Receiver]) -> Steps[float]:
        """Returns the time that it computed for."""
        moves = self._rebalancer.room_for(receivers)
        yield self._clock.after(computing := self._proposer.timer.take())
        yield from self._carry_out(moves)
        return computing

    def _carry_out(self, moves: list[Move]) -> Steps[None]:
        """Each move waits until the tree before it has drained, whose capacity it may need."""
        state = self._state
        for move in moves:
            if move.is_still_good(state) and self._install([move.proposal], state.env.now, 0.0):
                ends = [old.retire_at for part in move.proposal.parts for old in part.tree.draining]
                yield self._clock.at(max([state.env.now, *ends]))
                yield self._clock.after(0)

    def _install(
        self, proposals: list[Proposal], made: float, computing: float, trip: float = 0.0
    ) -> Install | None:
        """Reserve all the proposals' arcs and tell the routers; None if the capacity has gone."""
        now, installing = self._state.env.now, self._control.install_time
        queueing = max(now - made - trip - computing, 0.0)
        install = Install(now + installing, self._outward, installing, computing, queueing, trip)
        return install if self._forwarding.commit(proposals, install) else None

    def _find_routers(self) -> None:
        state = self._state
        outward, inward = self._site.message_times()
        self._outward: Sequence[float] = scalars(outward)
        self._inward: Sequence[float] = scalars(inward)
        network, reached = state.network, outward < math.inf
        state.ledger.open_only(state.links.up & reached[network.tail] & reached[network.head])


class ControllerSite:
    """A controller that the user has not placed is no single point of failure: in each part of the
    network that is cut off from it, a standby takes over at the node that was nearest to it."""

    def __init__(self, state: RunState, node: int, is_placed: bool) -> None:
        self._state, self._node, self._is_placed = state, node, is_placed
        self._usual_trip = np.add(*state.delays.message_times(node))

    def message_times(self) -> tuple[Floats, Floats]:
        """The seconds that a message takes from its controller to each node, and back."""
        state, network = self._state, self._state.network
        outward, inward = state.delays.message_times(self._node)
        cut_off = np.isinf(outward + inward) & np.isfinite(self._usual_trip)
        if not cut_off.any():
            return outward, inward
        parts = network.components(strong=True, up=state.links.up)
        sizes = np.bincount(parts)
        for part in np.unique(parts[cut_off & (sizes[parts] > 1)]):
            if not self._is_placed:
                standby = int(np.where(parts == part, self._usual_trip, np.inf).argmin())
                there, back = state.delays.message_times(standby)
                outward = np.where((parts == part) | np.isinf(outward), there, outward)
                inward = np.where((parts == part) | np.isinf(inward), back, inward)
            else:
                state.warnings[
                    f"A failure cuts routers off from the controller at {network.nodes[self._node]}"
                    ", so no policy can give them a new branch, even from a source on their side. "
                    "Leave control.controller out to have a standby."
                ] = None
        return outward, inward

"""The controller plane: one node computes every tree, and tells the routers."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from simnet.control.grading import Grader
from simnet.control.joint_plans import plan_together
from simnet.control.plane import Decision, Refuse, Request
from simnet.control.planner import Planner
from simnet.control.site import ControllerSite
from simnet.control.work_queue import Urgency, WorkQueue
from simnet.dataplane.forwarding import Forwarding
from simnet.dataplane.plans import Plan
from simnet.run_settings import ControlSettings
from simnet.state.clock import Steps
from simnet.state.ledger import Footprint
from simnet.state.links import scalars
from simnet.state.run_state import RunState
from simnet.state.sessions import WITHDRAWN, Receiver, Session
from simnet.state.trees import Install


class Controller:
    """Plans are made when a computation starts, and carried out when it ends, if they still can.

    A router that is cut off from the controller goes on forwarding what it has, but takes no new
    branch: joins that need one there are blocked, and its prunes wait until it is back.
    """

    follows_routes = False

    def __init__(
        self,
        state: RunState,
        forwarding: Forwarding,
        planner: Planner,
        grader: Grader,
        control: ControlSettings,
        node: int,
    ) -> None:
        self._state, self._clock, self._forwarding = state, state.clock, forwarding
        self._planner, self._grader, self._control = planner, grader, control
        self._site = ControllerSite(state, node, is_placed=control.controller is not None)
        self._jobs = WorkQueue(state.clock, control.workers)
        self._unsent_prunes: dict[Receiver, object] = {}
        self._changed_since_reoptimized: dict[Session, bool] = {}
        self._find_routers()
        if control.protection != "none":
            forwarding.on_release.append(self._capacity_freed)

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
        while receivers := [receiver for receiver in receivers if receiver.needs_branch]:
            plan, refused = self._planner.attach_most(session, receivers)
            if plan and plan.repaired and self._control.late == "block" and not is_repair:
                plan = None
            for receiver, reason in refused.items():
                refuse(receiver, reason)
            computing += (seconds := self._planner.timer.take())
            yield self._clock.after(seconds)
            if plan is None or (
                not plan.is_stale(self._state) and self._install([plan], made, computing)
            ):
                self._reoptimize_later(session)
                break
        self._jobs.leave(session.queue)

    def protect(self, receiver: Receiver) -> Steps[None]:
        session, trip = receiver.session, self._inward[receiver.node]
        if trip < math.inf:
            yield self._clock.after(trip)
            yield from self._protect(session)

    def links_changed(self, some_came_back: bool) -> None:
        self._find_routers()
        if some_came_back:
            unsent, self._unsent_prunes = self._unsent_prunes, {}
            for receiver, prune in unsent.items():
                self._clock.start(self._prune(receiver, prune))
            self._clock.start(self._reconsider_all())

    def _compute_join(self, request: Request, trip: float) -> Steps[Decision]:
        """Again, for as long as other workers take the capacity that it needs."""
        state, computing = self._state, 0.0
        while True:
            asked = len(request.receivers)
            receivers = [
                receiver
                for receiver in request.receivers
                if receiver.needs_branch and receiver.state is not WITHDRAWN
            ]
            if not receivers:
                return None
            plans = plan_together(state, receivers, self._planner.attach)
            if not isinstance(plans, str):
                self._grader.offer(plans)
            computing += (seconds := self._planner.timer.take())
            yield self._clock.after(seconds)
            if len(request.receivers) != asked:
                continue
            if isinstance(plans, str):
                return plans
            if any(plan.is_stale(state) for plan in plans):
                continue
            if install := self._install(plans, request.made, computing, trip):
                for plan in plans:
                    self._reoptimize_later(plan.session)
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
        if shrunk and self._control.update == "rebuild" and session.tree.arcs:
            yield from self._rebuild(session)
        if shrunk and self._planner.may_protect_more(session):
            yield from self._protect(session)

    def _remove(self, receiver: Receiver) -> bool:
        """Returns whether the tree has lost a receiver."""
        session, was_on_tree = receiver.session, not receiver.needs_branch
        self._forwarding.close(receiver)
        self._forwarding.prune(session, receiver.node)
        return was_on_tree and receiver.node not in session.sources

    def _rebuild(self, session: Session) -> Steps[None]:
        """Compute the tree again, and switch to it if it is cheaper."""
        return self._recompute(session, self._planner.can_improve, self._planner.improve)

    def _capacity_freed(self, releasing: Session, footprint: Footprint) -> None:
        for session in self._planner.helped_by(footprint):
            self._state.env.process(self._protect(session))

    def _protect(self, session: Session) -> Steps[None]:
        return self._recompute(session, self._planner.may_protect_more, self._planner.protect)

    def _recompute(
        self,
        session: Session,
        is_worthwhile: Callable[[Session], bool],
        make_plan: Callable[[Session], Plan | None],
    ) -> Steps[None]:
        made = self._state.env.now
        yield from self._jobs.enter(session.queue, Urgency.REQUEST)
        computing = 0.0
        while is_worthwhile(session):
            plan = make_plan(session)
            computing += (seconds := self._planner.timer.take())
            yield self._clock.after(seconds)
            if plan is None or (
                not plan.is_stale(self._state) and self._install([plan], made, computing)
            ):
                break
        self._jobs.leave(session.queue)

    def _reconsider_all(self) -> Steps[None]:
        """Links have come back, so trees may be cheaper elsewhere, or safer."""
        yield self._clock.after(0)
        planner = self._planner
        for session in self._state.sessions():
            if self._state.arcs.can_overlap:  # Legs that are being computed now will move too.
                self._clock.start(
                    self._recompute(session, planner.is_off_route, planner.follow_routes)
                )
            self._reoptimize_later(session)
            if self._control.update == "rebuild" and session.tree.arcs:
                self._clock.start(self._rebuild(session))
            if self._planner.may_protect_more(session):
                self._clock.start(self._protect(session))

    def _reoptimize_later(self, session: Session) -> None:
        if self._control.update == "reoptimize":
            under_way = session in self._changed_since_reoptimized
            self._changed_since_reoptimized[session] = True
            if not under_way:
                self._state.env.process(self._reoptimize(session))  # Once this job has ended.

    def _reoptimize(self, session: Session) -> Steps[None]:
        """In a queue of its own, so that it does not hold up the session's requests."""
        control, changed = self._control, self._changed_since_reoptimized
        queue: deque[Any] = deque()
        while changed[session]:
            made = self._state.env.now
            yield from self._jobs.enter(queue, Urgency.BACKGROUND)
            changed[session] = False
            if self._planner.can_improve(session):
                plan = self._planner.improve(session, control.reoptimize_threshold)
                yield self._clock.after(computing := self._planner.timer.take())
                if plan and (
                    plan.is_stale(self._state) or not self._install([plan], made, computing)
                ):
                    changed[session] = True  # Queue again, rather than keep the worker.
            self._jobs.leave(queue)
            yield self._clock.after(control.reoptimize_interval)
        del changed[session]

    def _install(
        self, plans: list[Plan], made: float, computing: float, trip: float = 0.0
    ) -> Install | None:
        """Reserve all the plans' arcs and tell the routers; None if the capacity has gone."""
        now, installing = self._state.env.now, self._control.install_time
        queueing = max(now - made - trip - computing, 0.0)
        install = Install(now + installing, self._outward, installing, computing, queueing, trip)
        return install if self._forwarding.commit(plans, install) else None

    def _find_routers(self) -> None:
        state = self._state
        outward, inward = self._site.message_times()
        self._outward: Sequence[float] = scalars(outward)
        self._inward: Sequence[float] = scalars(inward)
        network, reached = state.network, outward < math.inf
        state.ledger.open_only(state.links.up & reached[network.tail] & reached[network.head])

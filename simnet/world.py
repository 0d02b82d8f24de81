"""Puts the model together for one run."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from routing.engine import find_policy
from routing.errors import in_users_file, was_interrupted
from simnet.audience.arrivals import Arrivals
from simnet.audience.floor import sample_floor
from simnet.audience.viewers import Audience
from simnet.centre import central_node
from simnet.control.branches import Branches
from simnet.control.compute_time import ComputeTimer
from simnet.control.controller import Controller
from simnet.control.failures import follow_failures
from simnet.control.grading import Grader
from simnet.control.pim.following import RouteFollower
from simnet.control.pim.joins import Joins
from simnet.control.pim.plane import Pim
from simnet.control.pim.routes import Routes
from simnet.control.plane import Plane
from simnet.control.proposer import Proposer
from simnet.control.solver import Solver
from simnet.control.views import Views
from simnet.dataplane.delivery import Delivery
from simnet.dataplane.forwarding import Forwarding
from simnet.failure_schedule import link_changes
from simnet.network import Network, in_bits
from simnet.protection.live_live import LiveLiveController, LiveLiveProposer
from simnet.protection.mofrr import Mofrr
from simnet.protection.second_paths import ProtectedDelivery, ProtectedForwarding
from simnet.quoting import without_quotes
from simnet.spec import RunFacts, RunSpec
from simnet.state.clock import Steps, Turn
from simnet.state.observer import Observer
from simnet.state.run_state import RunState
from simnet.state.sessions import Receiver
from simnet.unicast.routes import route_demands
from simnet.workloads.interface import ActiveRun

_TICKS = 128
_LINK_STATES_KEPT = 8


class World:
    """The model of one run. Without `counts_crowds` it is slower, and gives the same results."""

    def __init__(
        self, spec: RunSpec, network: Network, observer: Observer, counts_crowds: bool = True
    ) -> None:
        self._spec, self._streams = spec, spec.streams
        self._controller: str | None = None
        self._timer: ComputeTimer | None = None
        self._routes: Routes | None = None
        self.state = state = RunState(
            network, observer, spec.warmup_s, spec.control, spec.has_admission
        )
        self._routed = lru_cache(_LINK_STATES_KEPT)(
            lambda up: route_demands(network, network.demands, np.frombuffer(up, np.bool_))
        )
        self._route_demands()
        self._protected: ProtectedDelivery | None = None
        if spec.control.protection == "none":
            forwarding = Forwarding(state, Delivery(state))
        else:
            self._protected = ProtectedDelivery(state, spec.control)
            forwarding = ProtectedForwarding(state, self._protected, spec.control.switch_time)
        self._forwarding = forwarding
        plane, protect = self._control_plane()
        self._plane = plane
        self.branches = Branches(state, forwarding, plane, spec.control.detect_time)
        self.branches.on_attached = protect
        self._audience = Audience(state, forwarding, plane, self.branches, spec.control.leave_delay)
        self._arrivals = Arrivals(state, self._audience, counts_crowds)

    def run(self, progress: Callable[[float], None] = lambda fraction: None) -> RunFacts:
        spec, state, clock = self._spec, self.state, self.state.clock
        delivery = self._forwarding.delivery
        for failure in spec.failures_on(state.network):
            state.observer.failed(failure)
        changes = link_changes(spec.failures_on(state.network), state.network)
        reacting = delivery, self._plane, self.branches, self._route_demands
        clock.start(follow_failures(changes, state, *reacting))
        at_end: list[Callable[[], None]] = []
        users_files: list[str] = []
        shared = (state, self._audience, self._arrivals, at_end, users_files)
        for workload, context in spec.workloads_on(state.network):
            workload.launch(ActiveRun(context, *shared))
        clock.start(self._arrivals.run(spec.duration_s))
        clock.start(self._open_window())
        clock.start(self._tick(progress))
        if spec.has_floor:
            grading, window = spec.grading, (spec.warmup_s, spec.duration_s)
            instants = self._streams.stream("floor").uniform(*window, grading.floor_samples)
            clock.start(sample_floor(state, self._arrivals, instants.tolist(), grading.work_limit))

        try:
            state.env.run_until(spec.duration_s)
        except Exception as error:
            for file in users_files:
                if (named := in_users_file(error, file)) and not was_interrupted(error):
                    raise named from error
            raise

        if self._protected:
            self._protected.report_all()
        for finish in (*at_end, self._audience.finish, self._arrivals.finish):
            finish()
        for session in state.sessions():
            state.close(session)
        self._audience.ended.flush()
        return self._facts()

    def _control_plane(self) -> tuple[Plane, Callable[[Receiver], Steps[None]] | None]:
        """With the process that gets a node its second path, under protection."""
        spec, control, state = self._spec, self._spec.control, self.state
        forwarding, policy = self._forwarding, find_policy(spec.policy)
        options = policy.resolve_options(spec.options)
        views, random = Views(state), self._streams.stream("grading")
        grader = Grader(state, views, spec.grading, random, spec.duration_s)
        if policy.plane == "hop-by-hop":
            self._routes = routes = Routes(state.links, control.ecmp, self._streams)
            joins, following = (
                Joins(state, control.install_time),
                Mofrr if self._protected else RouteFollower,
            )
            follower = following(state, forwarding, routes, joins, control)
            pim = Pim(state, forwarding, grader, routes, joins, follower)
            return pim, follower.protect if isinstance(follower, Mofrr) else None
        if control.controller is None:
            node = central_node(state.network)
        else:
            node = state.network.node(control.controller, "control.controller")
        solver = Solver(state, views, control, policy, options)
        self._controller, self._timer = state.network.nodes[node], solver.timer
        if self._protected:
            pairs = LiveLiveProposer(state, control, solver)
            controller = LiveLiveController(state, forwarding, pairs, grader, control, node)
            return controller, controller.protect
        proposer = Proposer(state, control, solver)
        return Controller(state, forwarding, proposer, grader, control, node), None

    def _route_demands(self) -> None:
        state = self.state
        if state.network.demands is not None:
            load, lost = self._routed(state.links.up.tobytes())
            state.ledger.carry_demands(rates := in_bits(load))
            state.observer.demands_moved(rates, lost, max(state.env.now, 0.0))

    def _open_window(self) -> Steps[None]:
        """The delays of those who watch when the warm-up ends count too."""
        state = self.state
        yield state.clock.turn(state.warmup, Turn.SNAPSHOT)
        if self._protected:
            self._protected.report_all()
        for session in state.sessions():
            for receiver in session.receivers.values():
                if receiver.reception.has_data and receiver.reception.watching:
                    state.observer.delay_served(receiver.reception.delay_ms, state.warmup)

    def _tick(self, progress: Callable[[float], None]) -> Steps[None]:
        for tick in range(1, _TICKS):
            yield self.state.clock.turn(self._spec.duration_s * tick / _TICKS, Turn.SNAPSHOT)
            self.state.ledger.tighten()
            progress(tick / _TICKS)

    def _facts(self) -> RunFacts:
        spec, network, timer = self._spec, self.state.network, self._timer
        price, repeatable = None, True
        if timer is not None:
            grafts = not spec.control.calls(find_policy(spec.policy))
            if spec.control.compute_time == "modeled":
                price = timer.search_price if grafts else timer.policy_price
            repeatable = timer.repeatable and (grafts or spec.options.get("time_limit") is None)
        is_random = spec.draws_traffic or network.is_redrawn or any(f.mtbf for f in spec.failures)
        return RunFacts(
            network=network.name,
            geographic=network.geographic,
            assumptions=without_quotes(network.assumptions),
            controller=self._controller,
            seconds_per_step=price,
            repeatable=repeatable,
            duration_s=spec.duration_s,
            warmup_s=spec.warmup_s,
            cost_unit=network.cost_unit,
            drawn_costs=network.drawn_costs,
            deterministic=repeatable and not is_random,
            starts_steady=all(each.starts_steady for each in spec.workloads),
            unused_ties=bool(self._routes and self._routes.has_ties and not spec.control.ecmp),
            warnings=list(self.state.warnings),
        )

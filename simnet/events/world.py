"""Puts the model together for one run."""

from collections.abc import Callable

from routing.engine import find_policy
from routing.errors import in_users_file, was_interrupted
from simnet.events.arrivals import ActiveRun, Arrivals
from simnet.events.branches import Branches, Plane, follow_failures
from simnet.events.clock import Steps, Turn
from simnet.events.controller import Controller
from simnet.events.delivery import Delivery
from simnet.events.forwarding import Forwarding
from simnet.events.grading import Grader, sample_floor, sample_peak
from simnet.events.live_live import LiveLiveController, LiveLiveProposer
from simnet.events.meetings import hold
from simnet.events.mofrr import Mofrr
from simnet.events.observer import Observer
from simnet.events.pim import Pim, RouteFollower
from simnet.events.pim_joins import Joins, Upstreams
from simnet.events.processes import file_of, launch
from simnet.events.proposer import Proposer
from simnet.events.second_paths import ProtectedDelivery, ProtectedForwarding
from simnet.events.sessions import Receiver
from simnet.events.solver import ComputeTimer, Solver
from simnet.events.state import RunState
from simnet.events.viewers import Audience
from simnet.events.views import Views
from simnet.network.centre import central_node
from simnet.network.failures import link_changes
from simnet.network.model import Network, in_bits
from simnet.network.routes import OtherTraffic
from simnet.quoting import without_quotes
from simnet.spec import RunFacts, RunSpec
from simnet.workloads.interface import Context, Workload
from simnet.workloads.viewings import by_multicast

_TICKS = 128
_LINK_STATES_KEPT = 8


class World:
    """The model of one run. Without `counts_crowds` it is slower, and gives the same results. If it
    `overbooks`, it refuses nothing that more ports would carry."""

    def __init__(
        self,
        spec: RunSpec,
        network: Network,
        observer: Observer,
        counts_crowds: bool = True,
        overbooks: bool = False,
    ) -> None:
        self._spec, self._streams = spec, spec.streams
        self._controller: str | None = None
        self._timer: ComputeTimer | None = None
        self._upstreams: Upstreams | None = None
        self.state = state = RunState(
            network, observer, spec.warmup_s, spec.control, spec.has_admission, overbooks
        )
        self._other_traffic: dict[object, OtherTraffic] = {}
        self._move_other_load()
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
        self._at_end: list[Callable[[], None]] = []
        self._users_files: list[str] = []
        """An error that passes through one of these is reported with its line there."""

    def run(self, progress: Callable[[float], None] = lambda fraction: None) -> RunFacts:
        spec, state, clock = self._spec, self.state, self.state.clock
        delivery = self._forwarding.delivery
        for failure in spec.failures_on(state.network):
            state.observer.failed(failure)
        changes = link_changes(spec.failures_on(state.network), state.network)
        reacting = delivery, self._plane, self.branches, self._move_other_load
        clock.start(follow_failures(changes, state, *reacting))
        for workload, context in spec.workloads_on(state.network):
            self._launch(workload, context)
        clock.start(self._arrivals.run(spec.duration_s))
        clock.start(self._open_window())
        clock.start(self._tick(progress))
        grading, drawn = spec.grading, self._streams.stream("floor")
        instants = sorted(drawn.uniform(*spec.window, grading.floor_samples).tolist())
        if spec.has_floor:
            clock.start(sample_floor(state, self._arrivals, instants, grading.work_limit))
        if not spec.has_unicast:  # The model does not see unicast's load.
            clock.start(sample_peak(state, instants, grading.work_limit))

        try:
            state.env.run_until(spec.duration_s)
        except Exception as error:
            for file in self._users_files:
                if (named := in_users_file(error, file)) and not was_interrupted(error):
                    raise named from error
            raise

        delivery.report_all()
        for finish in (*self._at_end, self._audience.finish, self._arrivals.finish):
            finish()
        for session in state.sessions():
            state.close(session)
        self._audience.ended.flush()
        return self._facts()

    def _launch(self, workload: Workload, context: Context) -> None:
        """Bring in those of the workload's people who are on trees."""
        if not context.control.multicast_share:
            return
        run = ActiveRun(context, self.state, self._audience, self._arrivals)
        if (meetings := workload.meetings(context)) is not None:
            self._at_end.append(hold(run, meetings))
        if source := workload.viewings(context):
            stream_of, viewings = source
            viewings = by_multicast(viewings) if context.control.has_unicast else viewings
            self._arrivals.schedule(context.workload, stream_of, viewings)
        if process := workload.process():
            self._users_files += filter(None, [file_of(process.function)])
            launch(run, *process)

    def _control_plane(self) -> tuple[Plane, Callable[[Receiver], Steps[None]] | None]:
        """With the process that gets a node its second path, under protection."""
        spec, control, state = self._spec, self._spec.control, self.state
        forwarding, policy = self._forwarding, find_policy(spec.policy)
        options = policy.resolve_options(spec.options)
        views, random = Views(state), self._streams.stream("grading")
        grader = Grader(state, views, spec.grading, random, spec.duration_s)
        if policy.plane == "hop-by-hop":
            self._upstreams = upstreams = Upstreams(state.links, control.ecmp, self._streams)
            joins, following = (
                Joins(state, control.install_time),
                Mofrr if self._protected else RouteFollower,
            )
            follower = following(state, forwarding, upstreams, joins, control)
            pim = Pim(state, forwarding, grader, upstreams, joins, follower)
            return pim, follower.protect if isinstance(follower, Mofrr) else None
        if control.controller is None:
            node = central_node(state.network)
        else:
            node = state.network.node(control.controller, "control.controller")
        solver = Solver(state, views, control, policy, options)
        self._controller, self._timer = state.network.nodes[node], solver.timer
        rest = grader, control, node, spec.target_utilization
        if self._protected:
            pairs = LiveLiveProposer(state, control, solver)
            controller = LiveLiveController(state, forwarding, pairs, *rest)
            return controller, controller.protect
        proposer = Proposer(state, control, solver)
        return Controller(state, forwarding, proposer, *rest), None

    def _move_other_load(self) -> None:
        """Route other traffic as the links now stand, and take away the ports that are down."""
        state, links = self.state, self.state.links
        if not state.network.has_other_traffic and (state.network.ports == 1).all():
            return
        if (key := links.state.for_routes) not in self._other_traffic:
            if len(self._other_traffic) > _LINK_STATES_KEPT:
                self._other_traffic.popitem()  # The first stays, since that state comes most often.
            self._other_traffic[key] = links.routes.other_traffic()
        other, failed_ports = self._other_traffic[key], in_bits(links.state.lost_mbps)
        state.ledger.links_changed(in_bits(other.load), failed_ports)
        state.observer.links_changed(other, failed_ports, max(state.env.now, 0.0))

    def _open_window(self) -> Steps[None]:
        """The delays of those who watch when the warm-up ends count too."""
        state = self.state
        yield state.clock.turn(state.warmup, Turn.SNAPSHOT)
        self._forwarding.delivery.report_all()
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
            unused_ties=bool(
                self._upstreams and self._upstreams.has_ties and not spec.control.ecmp
            ),
            warnings=list(self.state.warnings),
        )

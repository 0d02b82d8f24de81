"""One audience under each failure, with nothing refused: the loads that plans are made from.

Demands, unicast viewers and plain PIM's trees follow the routes, so `load/` works them out. Other
trees take decisions, and are simulated. All go through the meter of a run.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats
from simnet.errors import InputError
from simnet.events.replay import SERVICE_PLACES, SimulatedTrees, TreeLoad, arc_steps
from simnet.load.audiences import unicast_audiences
from simnet.load.history import RouteHistory
from simnet.load.meter import NO_ARC_STEPS, ArcMeter, ArcSteps, FlowQueue, Interval
from simnet.load.paths import Paths, PathSteps, in_order
from simnet.load.service import SteadyLoad
from simnet.load.trees import PimTrees, Spells
from simnet.network.failures import LinkState, state_under
from simnet.network.model import BITS_PER_MBIT, Network, in_bits, with_capacity
from simnet.network.routes import Routes
from simnet.run_settings import FailureSettings
from simnet.spec import RunSpec
from simnet.tables.levels import Levels, levels_of
from simnet.workloads.outcomes import REASONS

_SECONDS_TO_REPAIR = 1.0
"""Meanwhile arcs hold parts of both old and new trees, which nobody buys capacity for."""


@dataclass(frozen=True, eq=False)
class Peaks:
    """Each arc's highest load: with all links up, or under one failure at any of its times."""

    load: Floats
    """In Mbit/s, by arc."""
    fixed: Floats
    """The same without the trees, where those fill the members of a bundle in turn; or empty."""
    service: Floats
    """As in a `TreeLoad`, for the first of the failure's times. It includes unicast viewers."""
    lost_mbps: float
    """The demands that have no path."""
    has_hashed: bool
    """Whether some flow was large enough to keep to one path, which another seed would change."""


def survey_failures(
    spec: RunSpec,
    failures: Sequence[FailureSettings],
    times: Sequence[float],
    with_levels: bool,
    progress: Callable[[float], None],
) -> Iterator[Peaks | Levels]:
    """The peaks with all links up and under each failure, all for one draw of the audience."""
    network = spec.topology.build(spec.streams)
    # Levels are for admission control, and need the trees from before a failure too.
    is_plain_pim = not (spec.has_controller or spec.control.protection != "none" or with_levels)
    traffic = _RoutedTraffic(spec, network, is_plain_pim)
    trees = SimulatedTrees(spec, network, with_viewings=not is_plain_pim)
    usual = traffic.under(traffic.routes.links)
    yield (all_up := traffic.peaks(usual, {0.0: trees.all_up}))
    for done, failure in enumerate(failures, 1):
        links = state_under(failure, network)
        by_time = {at: trees.under(failure.model_copy(update={"at": at}), links) for at in times}
        if links.up.all() and not links.down_nodes:  # A LAG has lost a port, and nothing moves.
            state = usual
            yield all_up
        else:
            yield traffic.peaks(state := traffic.under(links), by_time)
        for at, load in by_time.items() if with_levels else ():
            changes = [(0.0, usual.demands, 0 * usual.demands)]
            changes.append((at, state.demands, in_bits(links.lost_mbps)))
            yield levels_of(spec, network, arc_steps(load.steps), changes)
        progress(done / len(failures))


def fills_members_in_turn(spec: RunSpec, network: Network) -> bool:
    """Whether trees can use all of a bundle's room. Beside unicast viewers they would overload the
    first member, since admission does not see those."""
    is_admitted = spec.has_controller and spec.has_admission
    return bool(network.bundles) and is_admitted and not spec.has_unicast


class _State(NamedTuple):
    """The traffic that follows the routes, in one state of the links."""

    paths: Paths
    unicast: list[SteadyLoad]
    trees: list[ArcSteps]
    viewers: Floats
    """By REASONS, as in a `SteadyLoad`."""
    demands: Floats
    """In bit/s, by arc."""
    lost_mbps: float


class _RoutedTraffic:
    """All that one run sends along the routes. The audience is drawn once."""

    def __init__(self, spec: RunSpec, network: Network, with_trees: bool) -> None:
        self._spec, self._network, self.routes = spec, network, Routes(network)
        self._ample = with_capacity(network, None)
        all_up, leave_delay = self._history(self.routes), spec.control.leave_delay
        self._unicast = [each.steady_load(all_up) for each in unicast_audiences(spec, network)]
        self._trees = [
            PimTrees(context, Spells.of(each, context, spec.window, leave_delay), spec.streams)
            for each, context in spec.workloads_on(network)
            if with_trees and each.is_scheduled and context.control.multicast_share
        ]

    def under(self, links: LinkState) -> _State:
        history = self._history(routes := self.routes.under(links))
        unicast = [load(history) for load in self._unicast]
        trees = [each.load(routes) for each in self._trees]
        viewers = np.sum([np.zeros(len(REASONS)), *(each.viewers for each in unicast)], axis=0)
        for _, on_trees in trees:
            viewers += on_trees
        demands, lost = routes.carry(self._network.demands)
        steps = [own for own, _ in trees]
        return _State(history.paths, unicast, steps, viewers, in_bits(demands), lost)

    def peaks(self, state: _State, by_time: dict[float, TreeLoad]) -> Peaks:
        """`by_time` has the simulated trees for each time at which the links get into the state."""
        (at, trees), *later = by_time.items()
        steps = [part for each in state.unicast for part in each.steps]
        before = [part for each in state.unicast for part in each.admitted_before]
        cases = [(steps, trees, at), *((steps, t, then) for then, t in later if t is not trees)]
        if any(map(operator.is_not, steps, before)):
            cases.append((before, trees, at))
        load, fixed = np.max([self._peak(state, *case) for case in cases], axis=0), np.empty(0)
        if fills_members_in_turn(self._spec, self._network):
            fixed = self._peak(state, [], TreeLoad({}, {}), at)
        service = np.sum([np.append(state.viewers, 0), *trees.service.values()], axis=0)
        if service[SERVICE_PLACES.index("capacity")]:
            raise _too_fast("a LAG on its way")
        return Peaks(load, fixed, service, state.lost_mbps, state.paths.has_hashed)

    def _history(self, routes: Routes) -> RouteHistory:
        return RouteHistory(routes, (), self._spec.window, self._spec.streams)

    def _peak(
        self, state: _State, unicast: list[PathSteps], trees: TreeLoad, failed_at: float
    ) -> Floats:
        spec, network = self._spec, self._ample
        settled = failed_at + spec.control.detect_time + _SECONDS_TO_REPAIR
        since = settled if failed_at and settled < spec.duration_s else spec.warmup_s
        flows = FlowQueue(state.paths, ((0.0, steps) for steps in unicast))
        intervals: list[Interval] = []
        meter = ArcMeter(network, sorted({since, spec.duration_s} - {0}), flows, intervals.append)
        meter.links_changed(0.0, state.demands, 0 * state.demands)
        meter.add(in_order(NO_ARC_STEPS, *state.trees, arc_steps(trees.steps)))
        meter.catch_up(spec.duration_s)
        for arc in np.flatnonzero(intervals[-1].overload_s)[:1]:
            tail, head = network.nodes[network.tail[arc]], network.nodes[network.head[arc]]
            raise _too_fast(f"the link from {tail!r} to {head!r}")
        return intervals[-1].load_peak / BITS_PER_MBIT


def _too_fast(link: str) -> InputError:
    return InputError(
        f"a stream is faster than a port of {link}, so no number of those ports carries it; give "
        "the link faster ones, with ports and capacity in a [[network.link]]"
    )

"""One audience under any failure, with nothing refused: the loads that plans are made from.

Demands, unicast viewers and plain PIM's trees follow the routes, so `load/` works them out. Other
trees take decisions, and are simulated. All go through the meter of a run.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from simnet.events.replay import FOR_CAPACITY, SimulatedTrees, TreeLoad, arc_steps, too_fast
from simnet.load import causes
from simnet.load.audiences import unicast_audiences
from simnet.load.crowds import MOST_EXCESS
from simnet.load.history import RouteHistory
from simnet.load.meter import NO_ARC_STEPS, ArcMeter, ArcSteps, FlowQueue, Interval
from simnet.load.paths import Paths, in_order, joined
from simnet.load.service import Failing, SteadyLoad, Steps, summed
from simnet.load.sites import limits_by_node
from simnet.load.trees import PimTrees, Spells
from simnet.network.failures import LinkState, state_under
from simnet.network.model import BITS_PER_MBIT, Network, in_bits, with_capacity
from simnet.network.routes import OtherTraffic, Routes
from simnet.run_settings import FailureSettings
from simnet.spec import RunSpec
from simnet.tables.levels import Levels, levels_of

_FULL = 0.9
"""A site that comes this near to its limit may overflow."""
_WORK_OF_ROUTING = 3_000
"""What any state of the links costs, in steps of the meter."""


@dataclass(frozen=True, eq=False)
class Peaks:
    """Each arc's highest load in Mbit/s, from when the failure has been repaired."""

    load: Floats
    video: Floats
    """The traffic whose ups and downs reach the arc: the same without demands and background, and
    where sites overflow onto it, all that those send."""
    service: Floats
    """As in a `TreeLoad`. It includes unicast viewers."""
    spill: Floats
    """What the limits of sites add to the load."""
    egress: Floats
    egress_needed: Floats
    """By node, the unicast that it sends, and that it would send if no site had a limit."""
    lost_mbps: float
    """The demands that have no path."""
    has_hashed: bool
    """Whether some flow was large enough to keep to one path, which another seed would change."""
    top_rate_mbps: float
    work: int
    """What it took to find these, in steps of the meter."""
    is_rough: bool
    """As in `SimulatedTrees.under`."""

    @property
    def has_refused(self) -> bool:
        return bool(self.service[FOR_CAPACITY])


@dataclass(frozen=True, eq=False)
class Causes:
    """What is on some arcs at their peaks. The arrays are the columns of a table."""

    arc: Ints
    kind: Ints
    source: Ints
    mbps: Floats


class _Routed(NamedTuple):
    """The traffic that follows the routes, in one state of the links."""

    routes: Routes
    paths: Paths
    unicast: SteadyLoad
    trees: causes.TreeSteps
    viewers: Floats
    """By REASONS, as in a `SteadyLoad`."""
    other: OtherTraffic
    failing: Failing


class Survey:
    """The audience is drawn once."""

    def __init__(
        self, spec: RunSpec, network: Network, with_levels: bool = False, overbooks: bool = True
    ) -> None:
        """Levels are for admission control, and need the trees from before a failure too."""
        self._spec, self._network, self._routes = spec, network, Routes(network)
        is_plain_pim = spec.is_plain_pim and not with_levels
        all_up, leave_delay = self._history(self._routes), spec.control.leave_delay
        self._unicast = [each.steady_load(all_up) for each in unicast_audiences(spec, network)]
        self._pim = [
            PimTrees(context, Spells.of(each, context, spec.window, leave_delay), spec.streams)
            for each, context in spec.workloads_on(network)
            if is_plain_pim and each.is_scheduled and context.control.multicast_share
        ]
        self._simulated = SimulatedTrees(spec, network, not is_plain_pim, overbooks)
        self._latest: Loads | None = None
        self._routes_during = lru_cache(1)(
            lambda out: self._routes.under(state_under(out, network))
        )

    def under(self, failures: Sequence[FailureSettings], roughly: bool = False) -> "Loads":
        """The failures last to the end of the run. Those without a time are maintenance. `roughly`
        is as in `SimulatedTrees.under`."""
        links, latest = state_under(failures, self._network), self._latest
        trees = self._simulated.under(failures, links, roughly)
        # The ports of LAGs come one after another, and move nothing.
        before = self._routes_during(tuple(each for each in failures if each.at is None))
        failing = Failing(before, _failed_at(failures) * self._spec.has_limits)
        is_alike = latest and latest.links.for_routes == links.for_routes
        is_alike = is_alike and latest and latest.routed.failing == failing
        routed = latest.routed if latest and is_alike else self._routed(links, failing)
        loads = Loads(self._spec, self._network, failures, links, routed, trees)
        if latest and is_alike and latest.trees is trees and latest.since == loads.since:
            loads.peaks = latest.peaks
        self._latest = loads
        return loads

    def _routed(self, links: LinkState, failing: Failing) -> _Routed:
        history = self._history(routes := self._routes.under(links))
        unicast = summed([load(history, failing) for load in self._unicast])
        trees = [each.load(routes.of_joins) for each in self._pim]
        viewers = sum((on_trees for _, on_trees in trees), unicast.viewers)
        steps = [part for own, _ in trees for part in own]
        other = routes.other_traffic()
        return _Routed(routes, history.paths, unicast, steps, viewers, other, failing)

    def _history(self, routes: Routes) -> RouteHistory:
        return RouteHistory(routes, (), self._spec.window, self._spec.streams)


@dataclass
class Loads:
    """All steps of load under some failures."""

    spec: RunSpec
    network: Network
    failures: Sequence[FailureSettings]
    links: LinkState
    routed: _Routed
    trees: TreeLoad

    @property
    def since(self) -> float:
        """The start of the time that counts."""
        at = _failed_at(self.failures)
        return max(self.spec.warmup_s, at and at + self.spec.control.repair_s)

    @cached_property
    def peaks(self) -> Peaks:
        routed, trees = self.routed, self._tree_steps
        measured = [self._measured(steps, trees) for steps in self._unicast_steps]
        load, video = np.max([(each.load_peak, each.reserved_peak) for each in measured], axis=0)
        egress = np.max([each.egress_peak for each in measured], axis=0)
        needed, spill = egress, 0 * load
        free = routed.unicast.without_limits
        if self.spec.has_limits and any(each is not free for each in self._unicast_steps):
            unlimited = self._measured(free, trees)
            needed, spill = unlimited.egress_peak, load - unlimited.load_peak
            spill[spill <= MOST_EXCESS * unlimited.reserved_peak] = (
                0  # Crowds are counted no closer.
            )
            is_full = egress >= _FULL * in_bits(limits_by_node(self.spec, self.network))
            video += (spill > 0) * egress[is_full].sum()
        service = np.sum([np.append(routed.viewers, 0), *self.trees.service.values()], axis=0)
        rates = [
            trees.rate,
            *(part.rate for steps in self._unicast_steps for part in (*steps.copies, steps.feeds)),
        ]
        return Peaks(
            load / BITS_PER_MBIT,
            _compact(video),
            service,
            _compact(spill),
            _compact(egress),
            _compact(needed),
            routed.other.lost,
            routed.paths.has_hashed,
            max(each.max(initial=0) for each in rates) / BITS_PER_MBIT,
            _WORK_OF_ROUTING + sum(map(len, rates)) + self.trees.work,
            self.trees.is_rough,
        )

    def shared_peaks(self) -> Floats:
        """The peaks of trees and of caches' feeds alone, which many viewers share."""
        feeds = self.routed.unicast.steps._replace(copies=[])
        return self._measured(feeds, self._tree_steps).reserved_peak / BITS_PER_MBIT

    def levels(self) -> Levels:
        network, at = self.network, _failed_at(self.failures)
        states = [(at, in_bits(self.routed.other.load), in_bits(self.links.lost_mbps))]
        before = state_under([each for each in self.failures if at and not each.at], network)
        other = self.routed.routes.under(before).other_traffic()
        states.insert(0, (0.0, in_bits(other.load), in_bits(before.lost_mbps)))
        return levels_of(self.spec, with_capacity(network, None), self._tree_steps, states)

    def causes(self, arcs: Sequence[int]) -> Causes:
        network, routes, shares = self.network, self.routed.routes, self.routed.paths.shares()
        trees = [*self.routed.trees, *self.trees.by_origins()]
        ways = [joined(steps.feeds, *steps.copies) for steps in self._unicast_steps]
        rows, background = [], network.background_mbps + self.routed.other.moved
        for arc, demands in zip(arcs, routes.senders_on(arcs), strict=True):
            peaks = (
                causes.streams_at_peak(arc, routes, shares, w, trees, self.since) for w in ways
            )
            mbps = max(peaks, key=np.sum) / BITS_PER_MBIT
            mbps[causes.DEMAND] = demands
            rows += [(arc, *r) for r in causes.largest_causes(mbps, background[arc])]
        *places, mbps = np.reshape(rows, (-1, 4)).T
        arc_column, kind, source = np.array(places, np.int64)
        return Causes(arc_column, kind, source, mbps)

    @cached_property
    def _tree_steps(self) -> ArcSteps:
        calculated = (steps for _, steps in self.routed.trees)
        return in_order(NO_ARC_STEPS, *calculated, arc_steps(self.trees.steps))

    @property
    def _unicast_steps(self) -> list[Steps]:
        """With the failure from the start and, if they differ, in mid-run."""
        steps, _, after, _ = self.routed.unicast
        return [steps] if after is steps else [steps, after]

    def _measured(self, unicast: Steps, trees: ArcSteps) -> Interval:
        network, duration, routed = self.network, self.spec.duration_s, self.routed
        flows = FlowQueue(
            routed.paths, ((0.0, steps) for steps in (*unicast.copies, unicast.feeds))
        )
        intervals: list[Interval] = []
        ends = sorted({self.since, duration} - {0})
        meter = ArcMeter(with_capacity(network, None), ends, flows, intervals.append)
        meter.links_changed(0.0, in_bits(routed.other.load), 0 * routed.other.load)
        meter.add(trees)
        meter.catch_up(duration)
        for arc in np.flatnonzero(intervals[-1].overload_s)[:1]:
            tail, head = network.nodes[network.tail[arc]], network.nodes[network.head[arc]]
            raise too_fast(f"the link from {tail!r} to {head!r}")
        return intervals[-1]


def _failed_at(failures: Sequence[FailureSettings]) -> float:
    return max((each.at or 0.0 for each in failures), default=0.0)


def _compact(bits: Floats) -> Floats:
    """In Mbit/s, and in half the memory: a plan holds these for every failure."""
    return (bits / BITS_PER_MBIT).astype(np.float32)

"""One audience under any failure, with nothing refused: the loads that plans are made from.

Demands, unicast viewers and plain PIM's trees follow the routes, so `load/` works them out. Other
trees take decisions, and are simulated. All go through the meter of a run.
"""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from simnet.events.replay import FOR_CAPACITY, SimulatedTrees, TreeLoad, arc_steps, too_fast
from simnet.load import causes
from simnet.load.audiences import unicast_audiences
from simnet.load.history import RouteHistory
from simnet.load.meter import NO_ARC_STEPS, ArcMeter, ArcSteps, FlowQueue, Interval
from simnet.load.paths import NO_STEPS, Paths, PathSteps, in_order, joined
from simnet.load.service import SteadyLoad
from simnet.load.trees import PimTrees, Spells
from simnet.network.failures import LinkState, state_under
from simnet.network.model import BITS_PER_MBIT, Network, in_bits, with_capacity
from simnet.network.routes import OtherTraffic, Routes
from simnet.run_settings import FailureSettings
from simnet.spec import RunSpec
from simnet.tables.levels import Levels, levels_of
from simnet.workloads.outcomes import REASONS

_WORK_OF_ROUTING = 3_000
"""What any state of the links costs, in steps of the meter."""


@dataclass(frozen=True, eq=False)
class Peaks:
    """Each arc's highest load in Mbit/s, from when the failure has been repaired."""

    load: Floats
    video: Floats
    """The same without demands and background."""
    service: Floats
    """As in a `TreeLoad`. It includes unicast viewers."""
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
    unicast: list[SteadyLoad]
    trees: causes.TreeSteps
    viewers: Floats
    """By REASONS, as in a `SteadyLoad`."""
    other: OtherTraffic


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

    def under(self, failures: Sequence[FailureSettings], roughly: bool = False) -> "Loads":
        """The failures last to the end of the run. `roughly` is as in `SimulatedTrees.under`."""
        links, latest = state_under(failures, self._network), self._latest
        trees = self._simulated.under(failures, links, roughly)
        # The ports of LAGs come one after another, and move nothing.
        is_alike = latest and latest.links.for_routes == links.for_routes
        routed = latest.routed if latest and is_alike else self._routed(links)
        loads = Loads(self._spec, self._network, failures, links, routed, trees)
        if latest and is_alike and latest.trees is trees and latest.since == loads.since:
            loads.peaks = latest.peaks
        self._latest = loads
        return loads

    def _routed(self, links: LinkState) -> _Routed:
        history = self._history(routes := self._routes.under(links))
        unicast = [load(history) for load in self._unicast]
        trees = [each.load(routes.of_joins) for each in self._pim]
        viewers = np.sum([np.zeros(len(REASONS)), *(each.viewers for each in unicast)], axis=0)
        for _, on_trees in trees:
            viewers += on_trees
        steps = [part for own, _ in trees for part in own]
        return _Routed(routes, history.paths, unicast, steps, viewers, routes.other_traffic())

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
        at = self._failed_at
        return max(self.spec.warmup_s, at and at + self.spec.control.repair_s)

    @cached_property
    def peaks(self) -> Peaks:
        routed, trees = self.routed, self._tree_steps
        measured = [self._measured(steps, trees) for steps in self._unicast_steps]
        load, video = np.max([(each.load_peak, each.reserved_peak) for each in measured], axis=0)
        service = np.sum([np.append(routed.viewers, 0), *self.trees.service.values()], axis=0)
        rates = [trees.rate, *(part.rate for steps in self._unicast_steps for part in steps)]
        return Peaks(
            load / BITS_PER_MBIT,
            (video / BITS_PER_MBIT).astype(np.float32),
            service,
            routed.other.lost,
            routed.paths.has_hashed,
            max(each.max(initial=0) for each in rates) / BITS_PER_MBIT,
            _WORK_OF_ROUTING + sum(map(len, rates)) + self.trees.work,
            self.trees.is_rough,
        )

    def shared_peaks(self) -> Floats:
        """The peaks of trees and of caches' feeds alone, which many viewers share."""
        feeds = [each.feeds for each in self.routed.unicast]
        return self._measured(feeds, self._tree_steps).reserved_peak / BITS_PER_MBIT

    def levels(self) -> Levels:
        network, at = self.network, self._failed_at
        states = [(at, in_bits(self.routed.other.load), in_bits(self.links.lost_mbps))]
        before = state_under([each for each in self.failures if at and not each.at], network)
        other = self.routed.routes.under(before).other_traffic()
        states.insert(0, (0.0, in_bits(other.load), in_bits(before.lost_mbps)))
        return levels_of(self.spec, with_capacity(network, None), self._tree_steps, states)

    def causes(self, arcs: Sequence[int]) -> Causes:
        network, routes, shares = self.network, self.routed.routes, self.routed.paths.shares()
        trees = [*self.routed.trees, *self.trees.by_origins()]
        ways = [joined(NO_STEPS, *steps) for steps in self._unicast_steps]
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

    @property
    def _failed_at(self) -> float:
        return max((each.at or 0.0 for each in self.failures), default=0.0)

    @cached_property
    def _tree_steps(self) -> ArcSteps:
        calculated = (steps for _, steps in self.routed.trees)
        return in_order(NO_ARC_STEPS, *calculated, arc_steps(self.trees.steps))

    @cached_property
    def _unicast_steps(self) -> list[list[PathSteps]]:
        """With the people admitted under the failure and, if they differ, those from before it."""
        unicast = self.routed.unicast
        steps = [part for each in unicast for part in (*each.steps, each.feeds)]
        before = [part for each in unicast for part in (*each.admitted_before, each.feeds)]
        return [steps, before] if any(map(operator.is_not, steps, before)) else [steps]

    def _measured(self, unicast: list[PathSteps], trees: ArcSteps) -> Interval:
        network, duration, routed = self.network, self.spec.duration_s, self.routed
        flows = FlowQueue(routed.paths, ((0.0, steps) for steps in unicast))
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

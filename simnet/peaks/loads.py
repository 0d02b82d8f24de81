"""The sum of demands, unicast viewers and trees on each arc, at its own busiest instant."""

import io
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from routing.arrays import Floats
from simnet.failure_schedule import LinkState, all_up, failures_of_run, link_changes
from simnet.peaks.trees import TreeLoad, Trees
from simnet.run_settings import FailureSettings
from simnet.spec import RunSpec
from simnet.state.ledger import BITS_PER_MBIT, in_bits
from simnet.state.observer import REASONS
from simnet.unicast.history import RouteHistory
from simnet.unicast.meter import RESERVED, ArcMeter, FlowQueue, Interval
from simnet.unicast.paths import LoadSteps
from simnet.unicast.routes import UnicastRoutes, route_demands

_SECONDS_TO_REPAIR = 1.0
"""Meanwhile arcs hold parts of both old and new trees, which nobody buys capacity for."""


class Peaks(NamedTuple):
    """Of one state of the links; stacked, of all links up and then of each failure."""

    load: Floats
    """In Mbit/s, by arc."""
    fixed: Floats
    """The same without the trees, if those move on to another member once one is full."""
    service: Floats
    """The mean viewers with data; then, at the places of REASONS, a measure of those without."""
    lost_mbps: Floats
    """The demands that have no path."""

    def packed(self) -> bytes:
        file = io.BytesIO()
        np.savez_compressed(file, *self)
        return file.getvalue()

    @classmethod
    def unpacked(cls, content: bytes) -> Self:
        with np.load(io.BytesIO(content)) as arrays:
            return cls._make(arrays.values())


def peak_loads(
    spec: RunSpec, failures: Sequence[FailureSettings], progress: Callable[[float], None]
) -> Peaks:
    """The audience is drawn once. Each failure starts at time 0."""
    traffic, rows = _Traffic(spec), []
    for failure in (None, *failures):
        rows.append(traffic.peaks(failure))
        progress(len(rows) / (len(failures) + 1))
    return Peaks._make(map(np.array, zip(*rows, strict=True)))


class _Traffic:
    """All that one run sends."""

    def __init__(self, spec: RunSpec) -> None:
        self._spec, self._network = spec, (network := spec.topology.build(spec.streams))
        history = RouteHistory(network, iter(()), spec.warmup_s, spec.duration_s)
        self._unicast = [each.load_by_routes(history) for each in spec.unicast_audiences(network)]
        self._paths, self._trees = history.paths, Trees(spec, network)

    def peaks(self, failure: FailureSettings | None) -> Peaks:
        spec, network, links = self._spec, self._network, self._links(failure)
        routes = UnicastRoutes(network, links, self._paths)
        unicast = [load(routes) for load in self._unicast]
        demands, lost = np.zeros(len(network.tail)), 0.0
        if network.demands is not None:
            demands, lost = route_demands(network, network.demands, links.up)
        others = [part for each in unicast for part in each.steps], demands

        trees = self._trees.under(failure, links) if failure else self._trees.all_up
        load = self._peak(*others, trees, spec.warmup_s)
        # Only plain PIM's trees are the same whether they are repaired, or built around a failure.
        has_history = spec.has_controller or spec.control.protection != "none"
        at = spec.warmup_s or spec.duration_s / 2
        settled = at + spec.control.detect_time + _SECONDS_TO_REPAIR
        if (
            failure
            and has_history
            and trees is not self._trees.all_up
            and settled < spec.duration_s
        ):
            repaired = self._trees.under(failure.model_copy(update={"at": at}), links)
            load = np.maximum(load, self._peak(*others, repaired, settled))
        is_pooled = network.bundles and spec.has_controller and spec.control.admission
        fixed = self._peak(*others, TreeLoad({}, {}), spec.warmup_s) if is_pooled else load
        service = [np.zeros(len(REASONS)), *trees.service.values(), *(u.viewers for u in unicast)]
        return Peaks(load, fixed, np.sum(service, axis=0), np.array(lost))

    def _links(self, failure: FailureSettings | None) -> LinkState:
        spec, network = self._spec, self._network
        spells = failures_of_run(filter(None, [failure]), network, spec.streams, spec.duration_s)
        return next((links for _, links in link_changes(spells, network)), all_up(network))

    def _peak(
        self, unicast: list[LoadSteps], demands: Floats, trees: TreeLoad, since: float
    ) -> Floats:
        flows = FlowQueue(self._paths, ((0.0, steps) for steps in unicast))
        intervals: list[Interval] = []
        ends = sorted({since, self._spec.duration_s} - {0})
        meter = ArcMeter(self._network, ends, flows, intervals.append)
        meter.set_demands(0.0, in_bits(demands))
        meter.add(RESERVED, *trees.in_order())
        meter.catch_up(self._spec.duration_s)
        return intervals[-1].load_peak / BITS_PER_MBIT

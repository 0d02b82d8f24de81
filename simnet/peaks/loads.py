"""The sum of demands, unicast viewers and trees on each arc, at its own busiest instant."""

import io
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from routing.arrays import Floats
from simnet.failure_schedule import LinkState, all_up, failures_of_run, link_changes
from simnet.network import BITS_PER_MBIT, Network, in_bits
from simnet.peaks.trees import TreeLoad, Trees
from simnet.run_settings import FailureSettings
from simnet.spec import RunSpec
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
    """The same without the trees, where those fill the members of a bundle in turn."""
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


def fills_members_in_turn(spec: RunSpec, network: Network) -> bool:
    """Whether trees can use all of a bundle's room. Beside unicast viewers they would overload the
    first member, since admission does not see those."""
    is_admitted = spec.has_controller and spec.control.admission
    return bool(network.bundles) and is_admitted and not spec.has_unicast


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
        steps = [part for each in unicast for part in each.steps]
        before = [part for each in unicast for part in each.admitted_before]
        trees = self._trees.under(failure, links) if failure else self._trees.all_up

        loads = [self._peak(demands, steps, trees, spec.warmup_s)]
        if any(map(operator.is_not, steps, before)):
            loads.append(self._peak(demands, before, trees, spec.warmup_s))
        if failure and trees is not self._trees.all_up:
            loads += [self._peak(demands, steps, *each) for each in self._repaired(failure, links)]
        load = fixed = np.max(loads, axis=0)
        if fills_members_in_turn(spec, network):
            fixed = self._peak(demands, [], TreeLoad({}, {}), spec.warmup_s)
        service = [np.zeros(len(REASONS)), *trees.service.values(), *(u.viewers for u in unicast)]
        return Peaks(load, fixed, np.sum(service, axis=0), np.array(lost))

    def _repaired(
        self, failure: FailureSettings, links: LinkState
    ) -> Iterator[tuple[TreeLoad, float]]:
        """The trees after a later failure, and when they have settled. Only plain PIM's are the
        same as those that are built around it."""
        spec = self._spec
        at = spec.warmup_s or spec.duration_s / 2
        settled = at + spec.control.detect_time + _SECONDS_TO_REPAIR
        if (spec.has_controller or spec.control.protection != "none") and settled < spec.duration_s:
            yield self._trees.under(failure.model_copy(update={"at": at}), links), settled

    def _links(self, failure: FailureSettings | None) -> LinkState:
        spec, network = self._spec, self._network
        spells = failures_of_run(filter(None, [failure]), network, spec.streams, spec.duration_s)
        return next((links for _, links in link_changes(spells, network)), all_up(network))

    def _peak(
        self, demands: Floats, unicast: list[LoadSteps], trees: TreeLoad, since: float
    ) -> Floats:
        flows = FlowQueue(self._paths, ((0.0, steps) for steps in unicast))
        intervals: list[Interval] = []
        ends = sorted({since, self._spec.duration_s} - {0})
        meter = ArcMeter(self._network, ends, flows, intervals.append)
        meter.set_demands(0.0, in_bits(demands))
        meter.add(RESERVED, *trees.in_order())
        meter.catch_up(self._spec.duration_s)
        return intervals[-1].load_peak / BITS_PER_MBIT

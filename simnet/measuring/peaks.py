"""The sum of demands, unicast viewers and trees on each arc, at its own busiest instant."""

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats
from simnet.failure_schedule import LinkState, all_up, failures_of_run, link_changes
from simnet.measuring.levels import Levels, levels_of
from simnet.measuring.trees import SERVICE_PLACES, TreeLoad, Trees, in_order
from simnet.network import BITS_PER_MBIT, Network, in_bits
from simnet.run_settings import FailureSettings
from simnet.spec import RunSpec
from simnet.unicast.history import RouteHistory
from simnet.unicast.meter import RESERVED, ArcMeter, FlowQueue, Interval
from simnet.unicast.paths import LoadSteps
from simnet.unicast.routes import UnicastRoutes, route_demands
from simnet.unicast.service import SteadyLoad

_SECONDS_TO_REPAIR = 1.0
"""Meanwhile arcs hold parts of both old and new trees, which nobody buys capacity for."""


@dataclass(frozen=True, eq=False)
class Peaks:
    """Each arc's highest load: with all links up, or under one failure at any of its times."""

    load: Floats
    """In Mbit/s, by arc."""
    fixed: Floats
    """The same without the trees, where those fill the members of a bundle in turn."""
    service: Floats
    """As in a `TreeLoad`, for the first of the failure's times. It includes unicast viewers."""
    lost_mbps: float
    """The demands that have no path."""


def survey_failures(
    spec: RunSpec,
    failures: Sequence[FailureSettings],
    times: Sequence[float],
    with_levels: bool,
    progress: Callable[[float], None],
) -> Iterator[Peaks | Levels]:
    """The peaks with all links up and under each failure, all for one draw of the audience."""
    network = spec.topology.build(spec.streams)
    traffic, trees = _Traffic(spec, network), Trees(spec, network)
    usual = traffic.state(all_up(network))
    yield traffic.peaks(usual, {0.0: trees.all_up})
    for done, failure in enumerate(failures, 1):
        spells = failures_of_run([failure], network, spec.streams, spec.duration_s)
        links = next((links for _, links in link_changes(spells, network)), all_up(network))
        state = traffic.state(links)
        by_time = {at: trees.under(failure.model_copy(update={"at": at}), links) for at in times}
        yield traffic.peaks(state, by_time)
        for at, load in by_time.items() if with_levels else ():
            demands = [(0.0, usual.demands), (at, state.demands)]
            yield levels_of(spec, network, in_order(load.steps), demands)
        progress(done / len(failures))


def fills_members_in_turn(spec: RunSpec, network: Network) -> bool:
    """Whether trees can use all of a bundle's room. Beside unicast viewers they would overload the
    first member, since admission does not see those."""
    is_admitted = spec.has_controller and spec.has_admission
    return bool(network.bundles) and is_admitted and not spec.has_unicast


class _State(NamedTuple):
    """The traffic that follows the routes, in one state of the links."""

    unicast: list[SteadyLoad]
    demands: Floats
    """In bit/s, by arc."""
    lost_mbps: float


class _Traffic:
    """All that one run sends."""

    def __init__(self, spec: RunSpec, network: Network) -> None:
        history = RouteHistory(network, iter(()), spec.warmup_s, spec.duration_s)
        self._spec, self._network, self._paths = spec, network, history.paths
        self._unicast = [each.load_by_routes(history) for each in spec.unicast_audiences(network)]

    def state(self, links: LinkState) -> _State:
        network, routes = self._network, UnicastRoutes(self._network, links, self._paths)
        demands, lost = np.zeros(len(network.tail)), 0.0
        if network.demands is not None:
            demands, lost = route_demands(network, network.demands, links.up)
        return _State([load(routes) for load in self._unicast], in_bits(demands), lost)

    def peaks(self, state: _State, by_time: dict[float, TreeLoad]) -> Peaks:
        """`by_time` has the trees for each time at which the links get into this state."""
        (unicast, demands, lost), (at, trees), *later = state, *by_time.items()
        steps = [part for each in unicast for part in each.steps]
        before = [part for each in unicast for part in each.admitted_before]
        cases = [(steps, trees, at), *((steps, t, then) for then, t in later if t is not trees)]
        if any(map(operator.is_not, steps, before)):
            cases.append((before, trees, at))
        load = fixed = np.max([self._peak(demands, *case) for case in cases], axis=0)
        if fills_members_in_turn(self._spec, self._network):
            fixed = self._peak(demands, [], TreeLoad({}, {}), at)
        viewers = (np.append(each.viewers, 0) for each in unicast)
        service = np.sum([np.zeros(len(SERVICE_PLACES)), *trees.service.values(), *viewers], axis=0)
        return Peaks(load, fixed, service, lost)

    def _peak(
        self, demands: Floats, unicast: list[LoadSteps], trees: TreeLoad, failed_at: float
    ) -> Floats:
        spec = self._spec
        settled = failed_at + spec.control.detect_time + _SECONDS_TO_REPAIR
        since = settled if failed_at and settled < spec.duration_s else spec.warmup_s
        ends = sorted({since, spec.duration_s} - {0})
        flows = FlowQueue(self._paths, ((0.0, steps) for steps in unicast))
        intervals: list[Interval] = []
        meter = ArcMeter(self._network, ends, flows, intervals.append)
        meter.set_demands(0.0, demands)
        time, arc, rate = in_order(trees.steps).T.copy()
        meter.add(RESERVED, time, arc.astype(np.int64), rate)
        meter.catch_up(spec.duration_s)
        return intervals[-1].load_peak / BITS_PER_MBIT

"""The one measure of a choice of sites and costs: the capacity that the links lack.

A link lacks what its needier direction would have to gain, to keep the target utilization under
any one failure of `survive`. Scheduled failures and purchased ports do not count, so a run that
checks a plan makes the plan's choices.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from routing.arrays import Bools, Floats, Ints
from simnet.load.choosing.channels import Trees, Viewers
from simnet.load.choosing.meetings import Meetings
from simnet.load.servers import Ranking
from simnet.load.sites import limits_of, survived_kinds
from simnet.network.changes import with_costs
from simnet.network.failures import LinkState, all_up, single_failures, state_under
from simnet.network.model import Network
from simnet.network.routes import Routes
from simnet.spec import RunSpec
from simnet.workloads.conference import Conference

_LEAST_STEPS = 10_000
"""Work is counted in steps. One state's load takes so many, and one for each node and arc."""
REROUTING, ROUTING = 5, 14
"""Routes take so many times that under a failure, and with new costs."""
MOST_WORK_OF_A_CHOICE = 800_000_000
"""Where all failures would take more, those of the busiest links stand for them."""
_BYTES_KEPT = 400_000_000


class Choice(NamedTuple):
    """All that a search may change."""

    sites: tuple[tuple[int, ...], ...]
    """The nodes of the caches, and then those of each workload of meetings."""
    costs: tuple[tuple[int, float], ...] = ()
    """The arcs whose cost is changed, in order, each with its cost."""


class _Routed(NamedTuple):
    """What does not depend on the sites, in one state of the links."""

    routes: Routes
    load: Floats
    ranking: Ranking
    of_meetings: list[Any]


class Lack:
    """A state is numbered: all up, each failure of links, and then that of each site in turn."""

    def __init__(
        self, spec: RunSpec, network: Network, candidates: Sequence[Ints], start: Choice
    ) -> None:
        """`candidates` are the nodes that each group of `Choice.sites` may have."""
        self.network, self._spec, self._start, self.work = network, spec, start, 0
        self.target, self._limits = spec.target_utilization or 1.0, limits_of(spec.control, network)
        self._streams = [
            streams
            for each, control in spec.deliveries
            for streams in each.busy_streams(network, spec.window, control)
        ]
        self.viewers = Viewers(self._streams, network, candidates[0], self._limits)
        self.trees = Trees(self._streams, spec.control.ecmp)
        held = (each for each in spec.workloads if isinstance(each, Conference))
        self.meetings = [
            Meetings(each, network, spec.window, own)
            for each, own in zip(held, candidates[1:], strict=True)
        ]
        size, arcs = len(network.nodes), np.arange(len(network.tail))
        self.steps = _LEAST_STEPS + size * (len(arcs) + self.trees.count)
        self._is_limited = network.has_capacity & np.isfinite(network.capacity_mbps)
        self._capacity = np.where(self._is_limited, network.capacity_mbps, np.inf)
        self._first = np.flatnonzero(network.opposite < arcs)
        self._back = np.where(network.opposite < 0, arcs, network.opposite)[self._first]
        self._kinds = survived_kinds(spec, network)
        self.has_all_failures = True
        one_state = size * (20 * size + len(arcs)) + 60 * len(self.viewers) * len(candidates[0])
        kept = max(_BYTES_KEPT // one_state // 2, 2)
        self.routes, self._routed = lru_cache(kept)(self._routes), lru_cache(kept)(self._route)

    @cached_property
    def is_ample(self) -> bool:
        """Whether everyone is served and nothing is lacking, even if all traffic took one link."""
        network, total = self.network, sum(each.most_mbps for each in self.meetings)
        for each in self._streams:
            total += 2 * each.unicast_mbps.sum() + each.rate_mbps * each.on_trees.any()
        total += network.background_mbps.sum() + max(
            0 if each is None else each.sum() for each in network.demand_samples.values()
        )
        one_port = np.minimum(self._capacity, network.port_mbps)
        has_bounds = any(each.max_delay_ms is not None for each in self._streams)
        return bool(
            total <= self.target * one_port.min() and not (has_bounds or self._spec.has_limits)
        )

    @property
    def state_count(self) -> int:
        if self.is_ample:
            return 1
        return len(self._link_states) + sum(map(len, self._start.sites)) * ("site" in self._kinds)

    def of(self, shortfall: Floats) -> float:
        """In Mbit/s, from each arc's highest shortfall."""
        return float(np.maximum(shortfall[self._first], shortfall[self._back]).clip(0).sum())

    def shortfall(self, choice: Choice, state: int) -> tuple[Floats, float]:
        """By arc, what it needs less what it has; and the rate that is not served."""
        if self.is_ample:
            return np.full(len(self._capacity), -1.0), 0.0
        failed, states = -1, self._link_states
        if state >= len(states):
            state, failed = 0, sum(choice.sites, ())[state - len(states)]
        routed = self._routed(choice.costs, state)
        sent, lost = self._sent(routed, choice, failed)
        load, self.work = routed.load + routed.routes.carry_matrix(sent), self.work + self.steps
        need = load / self.target
        if failed < 0 and (spare := states[state][1]) is not None:
            need += spare * (load > 0)
        return np.where(self._is_limited, need - self._capacity, 0), lost

    def sent(self, choice: Choice) -> Floats:
        """With all links up, the unicast towards each row's node from each column's."""
        return self._sent(self._routed(choice.costs, 0), choice)[0]

    def is_open(self, nodes: Sequence[int], failed: int = -1) -> Bools:
        flags = np.zeros(len(self.network.nodes), np.bool_)
        flags[[node for node in nodes if node != failed]] = True
        return flags

    def _sent(self, routed: _Routed, choice: Choice, failed: int = -1) -> tuple[Floats, float]:
        sent, lost = np.zeros((len(self.network.nodes),) * 2), 0.0
        (caches, *sfus), room = choice.sites, self._limits.of_sites.copy()
        if len(self.viewers):
            lost += self.viewers.add(routed.ranking, self.is_open(caches, failed), sent)
        for meetings, prepared, nodes in zip(self.meetings, routed.of_meetings, sfus, strict=True):
            lost += meetings.add(prepared, self.is_open(nodes, failed), room, sent)
        return sent, lost

    def _routes(self, costs: tuple[tuple[int, float], ...]) -> Routes:
        self.work += ROUTING * self.steps
        return Routes(with_costs(self.network, costs) if costs else self.network)

    def _route(self, costs: tuple[tuple[int, float], ...], state: int) -> _Routed:
        routes = self.routes(costs)
        if state:
            routes = routes.under(self._link_states[state][0])
            self.work += REROUTING * self.steps
        load = (
            routes.network.background_mbps + routes.other_traffic().load + self.trees.load(routes)
        )
        of_meetings = [each.prepared(routes) for each in self.meetings]
        return _Routed(routes, load, self.viewers.prepared(routes), of_meetings)

    @cached_property
    def _link_states(self) -> list[tuple[LinkState, Floats | None]]:
        """Each with the capacity of its failed ports. Those that change no route are one state."""
        network, usual = self.network, all_up(self.network)
        states = {usual.for_routes: usual}
        for kind in self._kinds:
            for failure in single_failures(network, kind, ()):
                links = state_under([failure], network)
                lost = np.maximum(links.lost_mbps, states.get(links.for_routes, links).lost_mbps)
                states[links.for_routes] = links._replace(lost_mbps=lost)
        first, *others = states.values()
        most = max(MOST_WORK_OF_A_CHOICE // (self.steps * (REROUTING + 1)), 1)
        if len(others) > most:
            routed = self._routed((), 0)
            load = routed.load + routed.routes.carry_matrix(self.sent(self._start))
            others = sorted(others, key=lambda links: -load[~links.up].sum())[:most]
            self.has_all_failures = False
        return [
            (each, each.lost_mbps if each.lost_mbps.any() else None) for each in (first, *others)
        ]

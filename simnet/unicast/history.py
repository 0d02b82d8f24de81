"""The routes of a run over time. Failures never depend on the traffic, so all are known ahead."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import leaf_kernel
from simnet.failure_schedule import LinkState, all_up
from simnet.network import Network
from simnet.unicast.paths import NO_PATH, Flows, LoadSteps, Paths, joined
from simnet.unicast.routes import UnicastRoutes


class Pieces(NamedTuple):
    """Spans of time, cut into parts. The parts of each span are together, and in order."""

    row: Ints
    """The span that each is a part of."""
    start: Floats
    end: Floats
    state: Ints
    """Of the links, at its start."""


class RouteHistory:
    """Numbers each distinct state of the links, and has its routes at that place in `routes`."""

    def __init__(
        self,
        network: Network,
        changes: Iterator[tuple[float, LinkState]],
        warmup: float,
        duration: float,
    ) -> None:
        self.window = self.warmup, self.duration = warmup, duration
        self.paths, self.routes = Paths(network), list[UnicastRoutes]()
        places: dict[object, int] = {}
        times, states = [], []
        for time, links in ((-np.inf, all_up(network)), *changes):
            if time < duration:
                if links.identity not in places:
                    places[links.identity] = len(self.routes)
                    self.routes.append(UnicastRoutes(network, links, self.paths))
                times.append(time)
                states.append(places[links.identity])
        self._times, self._states = np.array(times), np.array(states)

    def state_at(self, time: Floats) -> Ints:
        return self._states[np.searchsorted(self._times, time, side="right") - 1]

    def cut(self, start: Floats, end: Floats, key: Ints, *tables: np.ndarray) -> Pieces:
        """Cut the spans wherever a table, by state and key, changes for their key."""
        rows, starts = [np.arange(len(start))], [start]
        first, last = np.searchsorted(self._times, [start.min(initial=np.inf), end.max(initial=0)])
        for change in range(first, last):
            (before, after), time = self._states[change - 1 : change + 1], self._times[change]
            differs = np.any([table[before] != table[after] for table in tables], axis=0)
            if differs.any():
                rows.append(np.flatnonzero(differs[key] & (start < time) & (time < end)))
                starts.append(np.full(len(rows[-1]), time))
        if len(rows) == 1:
            return Pieces(rows[0], start, end, self.state_at(start))
        order = np.argsort(row := np.concatenate(rows), kind="stable")
        row, begin = row[order], np.concatenate(starts)[order]
        stop = np.where(np.diff(row, append=-1) == 0, np.roll(begin, -1), end[row])
        return Pieces(row, begin, stop, self.state_at(begin))

    def steps(self, flows: Flows) -> LoadSteps:
        """Whole audiences start at time 0, and move when links change. Those steps are summed."""
        rows = np.flatnonzero((flows.path != NO_PATH) & (flows.start < flows.end))
        ending = rows[flows.end[rows] < self.duration]
        steps = joined(
            LoadSteps(flows.start[rows], flows.path[rows], flows.rate[rows], np.ones(len(rows))),
            LoadSteps(
                flows.end[ending], flows.path[ending], flows.rate[ending], -np.ones(len(ending))
            ),
        )
        change = np.searchsorted(self._times, steps.time, side="right") - 1
        is_shared = steps.time == np.maximum(self._times[change], 0)
        shared = steps.take(is_shared)
        rates = np.unique(shared.rate)
        place = change[is_shared] * len(rates) + np.searchsorted(rates, shared.rate)
        keys = place * (shared.path.max(initial=0) + 1) + shared.path
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        sums = shared.take(first)._replace(
            copies=np.bincount(which, shared.copies).astype(np.float64)
        )
        return joined(sums, steps.take(~is_shared))


def unions(group: Ints, start: Floats, end: Floats) -> tuple[Ints, Floats]:
    """The spans of time that each group's spans cover together, in order of their starts: the row
    with which each begins, and its end."""
    order = np.argsort(start, kind="stable")
    distinct, groups = np.unique(group[order], return_inverse=True)
    ends = end[order]
    _absorb(groups, start[order], ends, np.full(len(distinct), -1))
    kept = np.flatnonzero(~np.isnan(ends))
    return order[kept], ends[kept]


@leaf_kernel
def _absorb(group: Ints, start: Floats, end: Floats, latest: Ints) -> None:
    """A span that starts within the latest of its group lengthens that, and gets an end of NaN."""
    for row in range(len(group)):
        earlier = latest[group[row]]
        if earlier >= 0 and start[row] <= end[earlier]:
            end[earlier], end[row] = max(end[earlier], end[row]), np.nan
        else:
            latest[group[row]] = row

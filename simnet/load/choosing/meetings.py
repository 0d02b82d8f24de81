"""The mean people in meetings at their busiest, as a fluid. They all count as taking unicast."""

from functools import cached_property

import numpy as np

from routing.arrays import Bools, Floats, Ints
from routing.engine import kernel, with_tolerance
from simnet.load.choosing.channels import fill
from simnet.network.model import Network
from simnet.network.routes import Routes
from simnet.workloads.conference import Conference
from simnet.workloads.interface import CERTAIN


class Meetings:
    """One workload's. Any of `candidates` may be open as an SFU; without any, streams go direct."""

    def __init__(
        self, workload: Conference, network: Network, window: tuple[float, float], candidates: Ints
    ) -> None:
        self.candidates, self._rate = candidates, workload.settings.rate
        self.bound_ms = with_tolerance(workload.settings.max_delay)
        present, self._busy, self._ever = workload.conversations(network, window)
        self._is_drawn = workload.table is None
        self._nodes = np.union1d(np.flatnonzero(present), self._ever.watchers.indices)
        self._present = present[self._nodes]
        self._watched = (self._busy.senders.sum(axis=1) @ self._busy.watchers)[self._nodes]
        self._senders, self._watchers = (each.tocsr()[:, self._nodes] for each in self._busy)
        self.watched_mbps = self._rate * self._watched.sum()
        self.most_mbps = 2 * self.watched_mbps + self._rate * present.sum()
        """A bound on what they put on one link."""
        if self._is_drawn:  # One dense row is much quicker.
            self._senders, self._watchers = self._senders.toarray(), self._watchers.toarray()

    def __len__(self) -> int:
        return len(self._nodes)

    def prepared(self, routes: Routes) -> tuple[Floats, Floats, Ints]:
        """By node and candidate, the delays up and down; and each node's nearest first."""
        nodes, sfus = self._nodes[:, None], self.candidates
        up, down = routes.between(nodes, sfus).delay_ms, routes.between(sfus, nodes).delay_ms
        up[np.isinf(down)] = np.inf
        return up, down, np.argsort(up, axis=1, kind="stable")

    def add(
        self, prepared: tuple[Floats, Floats, Ints], is_open: Bools, room: Floats, sent: Floats
    ) -> float:
        """As `Viewers.add`. `room` is by node, and what the SFUs send is taken from it."""
        nodes, sfus = self._nodes, self.candidates
        if not len(sfus):
            sent[np.ix_(nodes, nodes)] += self._direct
            return 0.0
        (up, _, order), may_serve = prepared, is_open[sfus]
        count = max(may_serve.sum(), 1)
        # Before people have their SFUs, the streams between those can only be estimated.
        trunks = (
            (count - 1) * self._chance(self._watched.sum() / self._senders.sum() / count)
            if self._watched.any()
            else 0
        )
        wanted = self._rate * (self._watched + trunks * self._senders.sum(axis=0) + 1e-9)
        taken, each_alone = (
            np.zeros(up.shape),
            np.tile(np.arange(1, len(sfus) + 1), (len(nodes), 1)),
        )
        pool = np.tile(sfus, (len(nodes), 1))
        lost = fill(order, each_alone, up < np.inf, pool, may_serve, room, wanted, taken)
        room[sfus] -= taken.sum(axis=0)
        share, sfus = taken[:, may_serve] / wanted[:, None], sfus[may_serve]
        sent[np.ix_(nodes, sfus)] += self._rate * self._watched[:, None] * share
        sent[np.ix_(sfus, nodes)] += self._rate * self._present * share.T
        between = self._chance(self._watchers @ share).T @ (self._senders @ share)
        sent[np.ix_(sfus, sfus)] += self._rate * between
        return lost

    def delays(
        self, routes: Routes, prepared: tuple[Floats, Floats, Ints], is_open: Bools
    ) -> tuple[float, float, float]:
        """With everyone at their nearest SFU: the share of the streams that have no path, and the
        worst and the mean delay of the others."""
        (up, down, _), rows, size = prepared, np.arange(len(self._nodes)), len(is_open)
        may_serve = np.flatnonzero(is_open[self.candidates])
        sfus, sfu = self.candidates[may_serve], np.zeros(size, np.int64)
        up_ms, down_ms = np.zeros((2, size))
        if len(self.candidates):
            sfu[self._nodes] = nearest = up[:, may_serve].argmin(axis=1)
            up_ms[self._nodes], down_ms[self._nodes] = (
                t[rows, may_serve[nearest]] for t in (up, down)
            )
        else:
            sfus, sfu[self._nodes] = self._nodes, rows
        between_ms = routes.between(sfus[:, None], sfus).delay_ms
        senders, watchers = (
            (each.indptr.astype(np.int64), each.indices.astype(np.int64), each.data.astype(float))
            for each in self._ever
        )
        cut_off, worst, mean = _delays(senders, watchers, sfu, up_ms, down_ms, between_ms)
        return cut_off, worst, mean

    @cached_property
    def _direct(self) -> Floats:
        pairs = self._watchers.T @ self._senders
        return np.asarray(self._rate * (pairs if self._is_drawn else pairs.toarray()))

    def _chance(self, watchers: Floats) -> Floats:
        """That there is any, given their mean number."""
        return -np.expm1(-watchers * (1 if self._is_drawn else CERTAIN))


_SparseRows = tuple[Ints, Ints, Floats]


@kernel
def _delays(
    senders: _SparseRows,
    watchers: _SparseRows,
    sfu: Ints,
    up_ms: Floats,
    down_ms: Floats,
    between_ms: Floats,
) -> tuple[float, float, float]:
    """As `Meetings.delays`. The next three arrays are by node."""
    cut_off = served = worst = total = 0.0
    for group in range(len(senders[0]) - 1):
        sending = _by_sfu(senders, group, sfu, up_ms, len(between_ms))
        watching = _by_sfu(watchers, group, sfu, down_ms, len(between_ms))
        cut_off += sending[0].sum() * watching[0].sum()
        for first in np.flatnonzero(sending[1]):
            for last in np.flatnonzero(watching[1]):
                if between_ms[first, last] < np.inf:
                    streams = sending[1, first] * watching[1, last]
                    worst = max(
                        worst, sending[3, first] + between_ms[first, last] + watching[3, last]
                    )
                    total += (
                        sending[2, first] * watching[1, last]
                        + sending[1, first] * watching[2, last]
                    )
                    total, served = total + streams * between_ms[first, last], served + streams
    return (
        (max(1 - served / cut_off, 0) if cut_off else 0.0),
        worst,
        total / served if served else 0.0,
    )


@kernel
def _by_sfu(people: _SparseRows, group: int, sfu: Ints, delay_ms: Floats, sfus: int) -> Floats:
    """Four rows: a group's people, those of them who have a path, and the sum and the highest of
    their delays."""
    (first, node, count), found = people, np.zeros((4, sfus))
    for entry in range(first[group], first[group + 1]):
        at, delay = sfu[node[entry]], delay_ms[node[entry]]
        found[0, at] += count[entry]
        if delay < np.inf and count[entry]:
            found[1, at] += count[entry]
            found[2, at] += count[entry] * delay
            found[3, at] = max(found[3, at], delay)
    return found

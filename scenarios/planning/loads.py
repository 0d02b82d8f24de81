"""From the loads of runs with ample capacity to the capacity that each arc should get."""

from collections.abc import Sequence

import numpy as np

from routing.arrays import Floats, Ints
from simnet.log.load_meter import Measurement

LEVELS_PER_STEP = 16
"""Loads are measured more finely than capacity is sold, so that only the result is rounded."""

_WORST_ARC = 5
"""No arc may refuse more than so many times the target, as a share of its own reservations.
The cheapest plan would otherwise give a small, remote audience nothing."""
_PENALTIES = (-60.0, 60.0)
"""The natural logarithms between which a penalty is sought."""
_BISECTIONS = 40


def whole_steps(levels: Ints) -> Ints:
    return -(-levels // LEVELS_PER_STEP) * LEVELS_PER_STEP


class Loads:
    """Runs of one case, pooled, with an estimate of what each arc would refuse at each capacity.

    A loss system behaves like an unlimited one while that stays within the capacity (Kelly, "Loss
    networks"). So the refusals at capacity c are the reservations that took the load past c,
    divided by the share of the time for which the load was at most c. For one link that is Erlang's
    formula. It knows nothing of detours, or of one join that several arcs refuse.
    """

    def __init__(self, runs: Sequence[Measurement], cost: Floats, target: float) -> None:
        rows = np.concatenate([run.levels for run in runs])
        places, row_of = np.unique(rows[:, :2].astype(np.int64), axis=0, return_inverse=True)
        self._arc, self._level = places.T
        self._first = np.searchsorted(self._arc, np.arange(len(cost)))
        self._last = np.append(self._first[1:], len(places)) - 1
        seconds, rises_from, rises_to = (
            self._up_to_each_level(np.bincount(row_of.ravel(), column).astype(np.float64))
            for column in rows.T[2:]
        )
        top = self._last[self._arc]
        within = np.maximum(seconds / seconds[top], 1e-12)
        refused = np.minimum((rises_from - rises_to) / within, rises_to[top] - rises_to)
        self._refused: Floats = refused / len(runs)
        self._admissions = sum(run.admissions for run in runs) / len(runs)
        self._price = cost[self._arc] * self._level
        standing = np.min([run.standing for run in runs], axis=0)
        self.peak: Ints = np.max([run.peak for run in runs], axis=0)
        self.firm: Ints = np.max([run.firm for run in runs], axis=0)
        """With less, an arc would overload rather than refuse."""
        most = min(_WORST_ARC * target, (1 + target) / 2) if self._admissions else 0.0
        self._allowed = (self._level >= standing[self._arc]) & (refused <= most * rises_to[top])

    def blocking(self, capacity: Ints) -> float:
        """The estimate for these capacities."""
        fitting = np.add.reduceat(self._level <= capacity[self._arc], self._first, dtype=np.int64)
        refused = float(self._refused[self._first + np.maximum(fitting - 1, 0)].sum())
        return refused / self._admissions if self._admissions else float(refused > 0)

    def sized(self, penalty: float) -> Ints:
        """For each arc, the level at which cost x capacity + penalty x refusals is least."""
        total = np.where(self._allowed, self._price + penalty * self._refused, np.inf)
        best = np.lexsort((self._refused, total, self._arc))[self._first]
        return np.asarray(np.maximum(self._level[best], self.firm))

    def penalty_for(self, blocking: float, at_least: Ints | int = 0) -> float:
        """The least penalty whose capacities, in whole steps, are estimated to block no more."""
        low, high = _PENALTIES
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            capacity = np.maximum(whole_steps(self.sized(np.exp(middle))), at_least)
            low, high = (low, middle) if self.blocking(capacity) <= blocking else (middle, high)
        return float(np.exp(high))

    def capacity_for(self, blocking: float, at_least: Ints | int = 0) -> Ints:
        return np.maximum(whole_steps(self.sized(self.penalty_for(blocking, at_least))), at_least)

    def _up_to_each_level(self, values: Floats) -> Floats:
        """Running sums that start again at each arc."""
        sums = values.cumsum()
        return np.asarray(sums - (sums - values)[self._first][self._arc])

"""From the loads of a run in which nothing is refused to the capacity that each arc should get."""

from collections.abc import Callable

import numpy as np

from routing.arrays import Floats
from simnet.tables.levels import Levels

_WORST_ARC = 5
"""No arc may refuse more than so many times the target, as a share of its own reservations.
The cheapest plan would otherwise give a small, remote audience nothing."""


class BlockingEstimate:
    """An estimate of what each arc would refuse in one run, at each capacity.

    A loss system behaves like an unlimited one while that stays within the capacity (Kelly, "Loss
    networks"). So the refusals at capacity c are the reservations that took the load past c,
    divided by the share of the time for which the load was at most c. For one link that is Erlang's
    formula. It knows nothing of detours, or of one join that several arcs refuse.

    Capacities are in Mbit/s by pool: see `Levels.pool`.
    """

    def __init__(self, run: Levels, admissions: float, cost: Floats, target: float) -> None:
        idle = np.arange(len(cost))[:, None] * [1, 0, 0, 0, 0]
        rows = np.concatenate([run.levels, idle])
        places, row_of = np.unique(rows[:, :2], axis=0, return_inverse=True)
        self._arc, self._level = places[:, 0].astype(np.int64), places[:, 1]
        self._first = np.searchsorted(self._arc, np.arange(len(cost)))
        seconds, rises_from, rises_to = (
            self._up_to_each_level(np.bincount(row_of.ravel(), column).astype(np.float64))
            for column in rows.T[2:]
        )
        top = np.searchsorted(self._arc, self._arc, side="right") - 1
        within = np.maximum(seconds / seconds.max(), 1e-12)
        refused = np.minimum((rises_from - rises_to) / within, rises_to[top] - rises_to)
        self._refused: Floats = refused
        self._admissions = admissions
        self._price = cost[self._arc] * self._level
        most = min(_WORST_ARC * target, (1 + target) / 2) if self._admissions else 0.0
        self._allowed = (self._level >= run.standing[self._arc]) & (refused <= most * rises_to[top])

    def blocking(self, capacity: Floats) -> float:
        """The estimate for these capacities."""
        fitting = np.add.reduceat(self._level <= capacity[self._arc], self._first, dtype=np.int64)
        refused = float(self._refused[self._first + np.maximum(fitting - 1, 0)].sum())
        return refused / self._admissions if self._admissions else float(refused > 0)

    def capacity_for(self, blocking: float, bought: Callable[[Floats], Floats]) -> Floats:
        """The cheapest capacities for this estimated blocking, by bisection on a refusal's price.

        The estimate is for what `bought` makes of the result, such as whole steps.
        """

        def least(capacity_at: Callable[[float], Floats], low: float, high: float) -> list[Floats]:
            while high - low > 0.001:
                middle = (low + high) / 2
                is_enough = self.blocking(bought(capacity_at(middle))) <= blocking
                low, high = (low, middle) if is_enough else (middle, high)
            return [capacity_at(low), capacity_at(high)]

        less, more = least(lambda logarithm: self._cheapest(np.exp(logarithm)), -60, 60)
        # One run's estimate is uneven, so a small change of price can skip many levels.
        return least(lambda share: self._allowed_from(less + share * (more - less)), 0, 1)[1]

    def _allowed_from(self, capacity: Floats) -> Floats:
        """For each arc, the lowest level that is allowed and no less than this."""
        is_enough = self._allowed & (self._level >= capacity[self._arc] * (1 - 1e-9))
        lowest = np.minimum.reduceat(np.where(is_enough, self._level, np.inf), self._first)
        return np.where(lowest < np.inf, lowest, capacity)

    def _cheapest(self, penalty: float) -> Floats:
        """For each arc, the level at which cost x capacity + penalty x refusals is least."""
        total = np.where(self._allowed, self._price + penalty * self._refused, np.inf)
        is_best = total == np.minimum.reduceat(total, self._first)[self._arc]
        return np.maximum.reduceat(self._level * (is_best & self._allowed), self._first)

    def _up_to_each_level(self, values: Floats) -> Floats:
        """Running sums that start again at each arc."""
        sums = values.cumsum()
        return np.asarray(sums - (sums - values)[self._first][self._arc])

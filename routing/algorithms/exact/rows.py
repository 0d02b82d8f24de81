"""The rows of the directed cut relaxation, and finding those that a fractional tree violates."""

import numpy as np

from routing.algorithms.exact.deadlines import Windows, ascend_in_time
from routing.algorithms.exact.program import Rows
from routing.algorithms.exact.regions import Region, arcs_into, everything
from routing.algorithms.exact.separation import find_thin_cuts
from routing.algorithms.exact.task import Task, affordable
from routing.arrays import Floats
from routing.kernels.dual_ascent import CutLog, new_cut_log

LOGGED_ARCS = 1_000_000
VIOLATION = 1e-3
_CREEP = 1e-4  # Added to every capacity, so that minimum cuts have few arcs.
_MOST_WORK = 20_000_000
_LATE_CUT_TRIES = 2


class Formulation:
    """A column for each arc of a region. Every row holds for all pruned trees of that region."""

    def __init__(self, task: Task, region: Region, windows: Windows | None) -> None:
        self.arcs = np.flatnonzero(region.cost < np.inf)
        self._task = task
        self._windows = windows
        self._column = np.full(len(task.cost), -1)
        self._column[self.arcs] = np.arange(len(self.arcs))
        self._tail, self._head = task.arcs.tail[self.arcs], task.arcs.head[self.arcs]
        self._pairs, self._pair = np.unique(
            np.minimum(self._tail, self._head) * task.node_count
            + np.maximum(self._tail, self._head),
            return_inverse=True,
        )
        self._log = new_cut_log(len(task.cost), LOGGED_ARCS)
        self._random = np.random.default_rng(0)

    def by_arc(self, by_column: Floats, elsewhere: float) -> Floats:
        spread = np.full(len(self._column), elsewhere)
        spread[self.arcs] = by_column
        return spread

    def degree_rows(self) -> Rows:
        """Row v: node v has at most one arc in. Then: a router has no more arcs in than out."""
        nodes, columns = self._task.node_count, np.arange(len(self.arcs))
        is_router = ~everything(self._task).needed
        balance = nodes + np.cumsum(is_router) - 1
        out, into = columns[is_router[self._tail]], columns[is_router[self._head]]
        row = np.concatenate([self._head, balance[self._tail[out]], balance[self._head[into]]])
        column = np.concatenate([columns, out, into])
        value = np.repeat([1.0, -1.0], [len(columns) + len(out), len(into)])
        upper = np.repeat([1.0, np.inf], [nodes, int(is_router.sum())])
        order = np.argsort(row, kind="stable")
        return Rows(row[order], column[order], value[order], np.zeros(len(upper)), upper)

    def cut_rows(self, log: CutLog) -> Rows:
        count = int(log.size[0])
        row = np.repeat(np.arange(count), np.diff(log.start[: count + 1]))
        column = self._column[log.arc[: len(row)]]
        row, column = row[column >= 0], column[column >= 0]
        return Rows(row, column, np.ones(len(row)), np.ones(count), np.full(count, np.inf))

    def violated_rows(self, values: Floats) -> list[Rows]:
        found = [self._feed_rows(values), self._thin_cuts(values)]
        if self._windows is not None:
            found.append(self._late_cuts(values, self._windows))
        return [rows for rows in found if len(rows.lower)]

    def _thin_cuts(self, values: Floats) -> Rows:
        task, log = self._task, self._log
        log.size[0] = 0
        for creep in (_CREEP, 0.0):
            capacity = self.by_arc(values + creep, -1.0)
            order, most = (
                self._random.permutation(task.terminals),
                affordable(task.budget, _MOST_WORK),
            )
            task.budget.spend(find_thin_cuts(task.arcs, capacity, task.root, order, most, log))
            if log.size[0]:
                break
        return self.cut_rows(log)

    def _late_cuts(self, values: Floats, windows: Windows) -> Rows:
        """Cuts under the delay bound. The least is NP-hard, but an ascent on 1 - x finds many."""
        task, log = self._task, self._log
        log.size[0] = 0
        for _ in range(_LATE_CUT_TRIES):
            lack = np.where(values > 1 - 1e-6, 0.0, 1 - values)
            lack = self.by_arc(lack * self._random.uniform(0.7, 1.0, len(lack)), np.inf)
            most = affordable(task.budget, _MOST_WORK)
            _, work = ascend_in_time(
                task.arcs, lack, task.root, task.terminals, np.inf, most, log, windows
            )
            task.budget.spend(work)
        rows = self.cut_rows(log)
        return rows.only(
            np.bincount(rows.row, values[rows.column], len(rows.lower)) < 1 - VIOLATION
        )

    def _feed_rows(self, values: Floats) -> Rows:
        """An arc out of a node needs one into it, from a third node."""
        arcs, tail, head = self._task.arcs, self._tail, self._head
        direction = 2 * self._pair + (tail < head)
        returning = np.bincount(direction, values, 2 * len(self._pairs))[direction ^ 1]
        fed = np.bincount(head, values, self._task.node_count)[tail] - returning
        starved = np.flatnonzero((values > fed + VIOLATION) & (tail != self._task.root))
        entries = []
        for row, column in enumerate(starved.tolist()):
            into = arcs_into(arcs, tail[column])
            feeds = self._column[into[arcs.tail[into] != head[column]]]
            entries += [
                (row, column, -1),
                *((row, feed, 1) for feed in feeds.tolist() if feed >= 0),
            ]
        self._task.budget.spend(5 * len(values) + 200 * len(entries))
        rows, columns, signs = np.array(entries, np.int64).reshape(-1, 3).T
        lower = np.zeros(len(starved))
        return Rows(rows, columns, signs.astype(np.float64), lower, lower + np.inf)

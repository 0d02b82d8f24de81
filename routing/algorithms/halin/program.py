"""The dynamic program (the paper's Algorithm 1), with Pareto fronts in place of full tables."""

import sys
from collections.abc import Iterator

import numpy as np

from routing.algorithms.halin import joining
from routing.algorithms.halin.joining import JOIN, LABELS, ROWS, Labels, Merge, Tables
from routing.algorithms.halin.schedule import Schedule
from routing.algorithms.halin.states import IMPOSSIBLE, RULES
from routing.arrays import Floats, Ints
from routing.budget import Budget
from routing.errors import TooLarge
from routing.instance import Instance
from routing.kernels.heap import new_heap

MOST_LABELS = 2**25
_FIRST_ROWS = 2**10
_WORK_PER_CALL = 5_000_000


class OutOfWork(Exception):
    """The limit on work or time came before the front was complete."""


class Program:
    """Finds trees for one request on the links of a schedule. Infinite figures rule an arc out."""

    def __init__(self, instance: Instance, schedule: Schedule, budget: Budget) -> None:
        self.instance = instance
        self.budget = budget
        self._schedule = schedule

    def on(self, budget: Budget) -> "Program":
        """The same program, drawing on another budget."""
        return Program(self.instance, self._schedule, budget)

    def least(self, value: Floats, load: Floats) -> Ints | None:
        """The tree of least value, and of those the least load. No limit stops this linear pass."""
        labels, tables = self._begin(value, load)
        while True:
            self.budget.spend(
                joining.join_least(self._schedule, RULES, labels, tables, _WORK_PER_CALL)
            )
            if tables.progress[JOIN] == len(self._schedule.joins):
                break
            labels = _with_room(labels, tables.progress[LABELS] + IMPOSSIBLE)
        first, end = tables.start[-2:].tolist()
        return self._trace(labels, first) if first < end else None

    def front(
        self, value: Floats, load: Floats, most_value: float, most_load: float
    ) -> Iterator[tuple[float, Ints]]:
        """(value, arcs) of the trees within both caps that no other beats in both, by value."""
        labels, tables = self._begin(value, load)
        merge = _new_merge(_FIRST_ROWS)
        caps = min(float(most_value), sys.float_info.max), min(float(most_load), sys.float_info.max)
        while tables.progress[JOIN] < len(self._schedule.joins):
            if self.budget.exhausted:
                raise OutOfWork
            labels = _with_room(labels, tables.progress[LABELS] + 1)
            if tables.progress[ROWS] > len(merge.rows):
                merge = _new_merge(_capacity_for(2 * tables.progress[ROWS]) // 2)
            allowed = self.budget.portion(_WORK_PER_CALL)
            work = joining.join_fronts(self._schedule, RULES, labels, tables, merge, caps, allowed)
            self.budget.spend(work)
        for label in range(*tables.start[-2:]):
            yield float(labels.value[label]), self._trace(labels, label)

    def _begin(self, value: Floats, load: Floats) -> tuple[Labels, Tables]:
        schedule, instance = self._schedule, self.instance
        labels = _new_labels(
            len(schedule.arc) + min(32 * len(schedule.joins), MOST_LABELS) + IMPOSSIBLE
        )
        start = np.empty(len(schedule.start) + len(schedule.joins), np.int64)
        tables = Tables(start, np.empty(IMPOSSIBLE, np.int64), np.empty(3, np.int64))
        joining.begin(schedule, value, load, instance.root, instance.terminals, labels, tables)
        self.budget.spend(len(schedule.arc))
        return labels, tables

    def _trace(self, labels: Labels, label: int) -> Ints:
        stack = np.empty(len(self._schedule.joins) + 1, np.int64)
        arcs = np.empty(self.instance.graph.node_count, np.int64)
        self.budget.spend(len(stack))
        return arcs[: joining.trace(self._schedule, labels, label, stack, arcs)]


def _new_labels(capacity: int) -> Labels:
    parts = np.empty((capacity, 2), np.int32)
    return Labels(np.empty(capacity, np.uint8), np.empty(capacity), np.empty(capacity), parts)


def _new_merge(capacity: int) -> Merge:
    rows, dearer = np.empty((capacity, 2), np.int64), np.empty(capacity, np.int64)
    return Merge(new_heap(capacity), rows, dearer, np.empty(IMPOSSIBLE, np.int64))


def _with_room(labels: Labels, needed: int) -> Labels:
    if needed <= len(labels.state):
        return labels
    larger = _new_labels(_capacity_for(needed))
    held = slice(len(labels.state))
    larger.state[held], larger.value[held], larger.load[held], larger.parts[held] = labels
    return larger


def _capacity_for(needed: int) -> int:
    if needed > MOST_LABELS:
        raise TooLarge(
            f"halin would hold more than {MOST_LABELS:,} partial trees; "
            "under a budget raise epsilon, otherwise use the policy 'tm'"
        )
    return min(2 * int(needed), MOST_LABELS)

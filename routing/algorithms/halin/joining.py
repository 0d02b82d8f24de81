"""The kernels of the dynamic program. Each stops when out of room or work, and can carry on.

A label is a forest: its state, its `value`, which is minimized, and its `load`, which a budget
limits. A table is a run of labels.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routing.algorithms.halin.schedule import Schedule
from routing.algorithms.halin.states import IMPOSSIBLE, RECEIVER, SENDER, Bytes, Rules
from routing.arrays import Floats, Ints
from routing.kernels.heap import Heap, pop, push
from routing.kernels.jit import leaf_kernel

JOIN, LABELS, ROWS = 0, 1, 2
_STEPS_PER_POP = 10


class Labels(NamedTuple):
    state: Bytes
    value: Floats
    load: Floats
    parts: NDArray[np.int32]
    """A row per label: the two labels of which it is the union."""


class Tables(NamedTuple):
    start: Ints
    latest: Ints
    """By state, its newest label."""
    progress: Ints
    """The JOIN in hand, the LABELS in use, and the ROWS that the join needs."""


class Merge(NamedTuple):
    """One join of fronts. A row pairs a label on the right with one state's front on the left."""

    heap: Heap
    rows: Ints
    """The label on the left that the row has come to, and its label on the right."""
    dearer: Ints
    """By place in the left table, the next label of the same state, or -1."""
    cheapest: Ints
    """By state, its first label in the left table."""


@leaf_kernel
def begin(
    schedule: Schedule,
    value: Floats,
    load: Floats,
    root: int,
    terminals: Ints,
    labels: Labels,
    tables: Tables,
) -> None:
    """Fill in the given tables."""
    for label in range(len(schedule.arc)):
        arc = schedule.arc[label]
        labels.state[label] = schedule.state[label]
        labels.value[label] = value[arc] if arc >= 0 else 0.0
        labels.load[label] = load[arc] if arc >= 0 else 0.0
    for node in terminals:
        labels.state[node] = RECEIVER
    labels.state[root] = SENDER
    for table in range(len(schedule.start)):
        tables.start[table] = schedule.start[table]
    for state in range(IMPOSSIBLE):
        tables.latest[state] = -1
    tables.progress[JOIN], tables.progress[LABELS], tables.progress[ROWS] = 0, len(schedule.arc), 0


@leaf_kernel
def join_least(
    schedule: Schedule, rules: Rules, labels: Labels, tables: Tables, allowed: int
) -> int:
    """Keep one label per state: that of least value, then least load. Returns the work done."""
    states, values, loads, parts = labels
    start, latest, progress = tables
    step, count, work = progress[JOIN], progress[LABELS], 0
    while step < len(schedule.joins) and work < allowed and count + IMPOSSIBLE <= len(states):
        left, right, move = (
            schedule.joins[step, 0],
            schedule.joins[step, 1],
            schedule.joins[step, 2],
        )
        first = count
        for other in range(start[right], start[right + 1]):
            work += 1 + (start[left + 1] - start[left]) // 2
            for one in range(start[left], start[left + 1]):
                state = rules.move[move, rules.join[states[other], states[one]]]
                value, load = values[one] + values[other], loads[one] + loads[other]
                if state == IMPOSSIBLE or value + load == np.inf:
                    continue
                label = latest[state]
                if label < first:
                    label = latest[state] = count
                    count += 1
                elif value > values[label] or (value == values[label] and load >= loads[label]):
                    continue
                states[label], values[label], loads[label] = state, value, load
                parts[label, 0], parts[label, 1] = one, other
        start[len(schedule.start) + step] = count
        step += 1
    progress[JOIN], progress[LABELS] = step, count
    return work


@leaf_kernel
def join_fronts(
    schedule: Schedule,
    rules: Rules,
    labels: Labels,
    tables: Tables,
    merge: Merge,
    caps: tuple[float, float],
    allowed: int,
) -> int:
    """Keep each state's Pareto front, up to the caps on value and load. Returns the work done.

    Unions are met in order of value, so one belongs to the front if its load is the least so far.
    """
    states, values, loads, parts = labels
    start, latest, progress = tables
    heap, rows = merge.heap, merge.rows
    work = 0
    while progress[JOIN] < len(schedule.joins):
        step = progress[JOIN]
        left, right, move = (
            schedule.joins[step, 0],
            schedule.joins[step, 1],
            schedule.joins[step, 2],
        )
        first = start[len(schedule.start) + step - 1]
        if heap.size[0] == 0:
            work += _open_rows(rules, labels, tables, merge, left, right, move)
            if progress[ROWS] > len(rows):
                return work
        while heap.size[0] > 0:
            if work >= allowed or progress[LABELS] == len(states):
                return work
            value, row = heap.key[0], pop(heap)
            one, other = rows[row, 0], rows[row, 1]
            work += _STEPS_PER_POP
            if value > caps[0]:
                continue
            state = rules.move[move, rules.join[states[other], states[one]]]
            label, load = latest[state], loads[one] + loads[other]
            lightest = loads[label] if label >= first else np.inf
            if load < lightest and load <= caps[1]:
                if label < first or value > values[label]:
                    label = latest[state] = progress[LABELS]
                    progress[LABELS] += 1
                states[label], values[label], loads[label] = state, value, load
                parts[label, 0], parts[label, 1] = one, other
                lightest = load
            while one >= 0 and (load >= lightest or load > caps[1]):
                one = merge.dearer[one - start[left]]
                load = loads[one] + loads[other]
                work += 1
            if one >= 0:
                rows[row, 0] = one
                push(heap, row, values[one] + values[other])
        start[len(schedule.start) + step] = progress[LABELS]
        progress[JOIN] += 1
    return work


@leaf_kernel
def _open_rows(
    rules: Rules, labels: Labels, tables: Tables, merge: Merge, left: int, right: int, move: int
) -> int:
    """Put every row on the heap, unless they need more room than there is."""
    states, start = labels.state, tables.start
    low, high = start[left], start[left + 1]
    for one in range(low, high):
        merge.cheapest[states[one]] = -1
    fronts = 0
    for one in range(low, high):
        fronts += merge.cheapest[states[one]] == -1
        merge.cheapest[states[one]] = -2
    tables.progress[ROWS] = max(fronts * (start[right + 1] - start[right]), high - low)
    if tables.progress[ROWS] > len(merge.rows):
        return 0
    for one in range(high - 1, low - 1, -1):
        merge.dearer[one - low] = max(merge.cheapest[states[one]], -1)
        merge.cheapest[states[one]] = one
    for one in range(low, high):
        if merge.cheapest[states[one]] != one:
            continue
        for other in range(start[right], start[right + 1]):
            if rules.move[move, rules.join[states[other], states[one]]] != IMPOSSIBLE:
                row = merge.heap.size[0]
                merge.rows[row, 0], merge.rows[row, 1] = one, other
                push(merge.heap, row, labels.value[one] + labels.value[other])
    return int(tables.progress[ROWS])


@leaf_kernel
def trace(schedule: Schedule, labels: Labels, label: int, stack: Ints, arcs: Ints) -> int:
    """Write the arcs of a label's forest to `arcs`, and return their number."""
    stack[0] = label
    height, count = 1, 0
    while height > 0:
        height -= 1
        label = stack[height]
        if label >= len(schedule.arc):
            stack[height], stack[height + 1] = labels.parts[label, 0], labels.parts[label, 1]
            height += 2
        elif schedule.arc[label] >= 0:
            arcs[count] = schedule.arc[label]
            count += 1
    return count

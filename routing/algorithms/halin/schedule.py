"""From an elimination order to the sequence of joins that the dynamic program carries out.

Tables are numbered: one per node, an empty one, one per link, then the result of each join.
Eliminating a node joins its own table with those of its links to later nodes and with what earlier
eliminations left for it. The node is in slot 0, and its scope in the other slots.
"""

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from routing.algorithms.halin.fans import fan_order
from routing.algorithms.halin.states import EMPTY, RULES, STAY, Bytes
from routing.arrays import Ints, index_arcs
from routing.graph import Graph
from routing.kernels.elimination import WIDTH, Elimination, eliminate, new_elimination
from routing.kernels.filled import unset
from routing.kernels.jit import kernel, leaf_kernel
from routing.undirected import skeleton_of

NO_NODES = np.empty(0, np.int64)


class Schedule(NamedTuple):
    """The given tables, whose labels are choices of one arc or none, and the joins."""

    start: Ints
    """Where each given table's labels begin; one more entry for the end."""
    arc: Ints
    """By given label, or -1."""
    state: Bytes
    joins: Ints
    """A row per join: its two tables, and the move that follows it."""


class Layout:
    """What all requests on one graph share."""

    def __init__(self, graph: Graph) -> None:
        skeleton = skeleton_of(graph)
        self.node_count = graph.node_count
        self.ends = skeleton.graph.arcs.tail
        self.link_count = len(self.ends) // 2
        self.link_of = skeleton.arc_of >> 1
        """By arc; -1 for a loop."""
        self._fan_order = fan_order(skeleton.graph.arcs)
        self.is_halin = self._fan_order is not None
        self._tail = graph.arcs.tail

        proper = np.flatnonzero(self.link_of >= 0)
        table_count = self.node_count + 1 + self.link_count
        table = np.concatenate([np.arange(table_count), self.link_of[proper] + self.node_count + 1])
        grouped = index_arcs(table_count, table, table)
        self._start = grouped.out_start
        self._arc = np.concatenate([np.full(table_count, -1), proper])[grouped.out_arc]

    @cached_property
    def whole(self) -> Schedule | None:
        """The schedule over all links, if the treewidth allows one."""
        links, order = np.arange(self.link_count), new_elimination(self.node_count)
        forced = NO_NODES if self._fan_order is None else self._fan_order
        if eliminate(self.ends, links, forced, order) < self.node_count:
            return None
        return self.schedule(links, order)

    def schedule(self, links: Ints, order: Elimination) -> Schedule:
        joins = np.empty((len(links) + self.node_count, 3), np.int64)
        schedule = Schedule(self._start, self._arc, np.full(len(self._arc), EMPTY, np.uint8), joins)
        _fill_schedule(self.ends, self._tail, links, order, RULES.arc, schedule)
        return schedule


_layouts: WeakKeyDictionary[Graph, Layout] = WeakKeyDictionary()


def layout_of(graph: Graph) -> Layout:
    if graph not in _layouts:
        _layouts[graph] = Layout(graph)
    return _layouts[graph]


@kernel
def _fill_schedule(
    ends: Ints,
    tail: Ints,
    links: Ints,
    elimination: Elimination,
    arc_state: Bytes,
    schedule: Schedule,
) -> None:
    order, scope = elimination
    size, given = len(order), len(schedule.start) - 1
    rank = unset(size)
    for place in range(size):
        rank[order[place]] = place
    # Each node has a stack of tables to join. Links lie at the bottom: they are cheapest last.
    top, below = unset(size), unset(given + len(schedule.joins))
    for link in links:
        node, later = ends[2 * link], ends[2 * link + 1]
        if rank[later] < rank[node]:
            node, later = later, node
        table, slot = size + 1 + link, _slot_of(scope, node, later)
        below[table], top[node] = top[node], table
        for label in range(schedule.start[table] + 1, schedule.start[table + 1]):
            outward = tail[schedule.arc[label]] == node
            schedule.state[label] = arc_state[0, slot] if outward else arc_state[slot, 0]

    step, finished = 0, size  # `finished` is the table of the components done so far.
    for node in order:
        heir = scope[node, 0]
        for index in range(1, WIDTH):
            if scope[node, index] >= 0 and rank[scope[node, index]] < rank[heir]:
                heir = scope[node, index]
        if heir < 0:
            below[finished], top[node] = top[node], finished
        result, table = node, top[node]
        while table >= 0:
            schedule.joins[step, 0], schedule.joins[step, 1], schedule.joins[step, 2] = (
                result,
                table,
                STAY,
            )
            result, table = given + step, below[table]
            step += 1
        move = 0
        if heir < 0:
            finished = result
        else:
            below[result], top[heir] = top[heir], result
            for index in range(WIDTH):
                move += _slot_of(scope, heir, scope[node, index]) << 2 * index
        schedule.joins[step - 1, 2] = move


@leaf_kernel
def _slot_of(scope: Ints, node: int, member: int) -> int:
    for index in range(WIDTH):
        if member >= 0 and scope[node, index] == member:
            return index + 1
    return 0

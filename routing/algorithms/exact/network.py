"""A task in a form that can be edited, and the reductions that look at one node's arcs alone."""

import dataclasses
from typing import NamedTuple

import numpy as np

from routing.algorithms.exact.task import Task
from routing.arrays import index_arcs

ARC_WORK = 400  # Steps that the interpreter takes to read, edit and write an arc.


class Path(NamedTuple):
    cost: float
    origin: tuple[int, ...]


def without_parallels(task: Task) -> Task:
    """The instance's task without loops and dearer parallel arcs, and whether it is symmetric."""
    tail, head, cost = task.arcs.tail, task.arcs.head, task.cost
    kept = np.flatnonzero((cost < np.inf) & (tail != head))
    pair = tail * task.node_count + head
    kept = kept[np.lexsort((cost[kept], pair[kept]))]
    kept = kept[np.diff(pair[kept], prepend=-1) != 0]
    arcs, cost = index_arcs(task.node_count, tail[kept], head[kept]), cost[kept]
    back = arcs.in_arc
    symmetric = all(
        np.array_equal(one[back], other)
        for one, other in [(arcs.tail, arcs.head), (arcs.head, arcs.tail), (cost, cost)]
    )
    columns = [kept.tolist(), kept[back].tolist()] if symmetric else [kept.tolist()]
    task.budget.spend(40 * len(pair))
    origin = list(zip(*columns, strict=True))
    return dataclasses.replace(task, arcs=arcs, cost=cost, origin=origin, symmetric=symmetric)


class EditableTask:
    """A simple graph. A symmetric one stays so, and its root is a terminal like any other."""

    def __init__(self, task: Task) -> None:
        assert task.origin is not None
        self._task = task
        self._root = task.root
        self._terminals = {task.root, *task.terminals.tolist()}
        self._fixed, self._fixed_cost = list(task.fixed), task.fixed_cost
        self._out: list[dict[int, Path]] = [{} for _ in range(task.node_count)]
        self._into: list[dict[int, Path]] = [{} for _ in range(task.node_count)]
        self._merged_into: dict[int, int] = {}
        usable = np.flatnonzero(task.cost < np.inf)
        columns = (usable, task.arcs.tail[usable], task.arcs.head[usable], task.cost[usable])
        for arc, tail, head, cost in zip(*(column.tolist() for column in columns), strict=True):
            self._add(tail, head, Path(cost, task.origin[arc]))
        task.budget.spend(ARC_WORK * (len(usable) + task.node_count))

    def reduce_by_degree(self) -> None:
        pending = dict.fromkeys(range(len(self._out)))
        while pending and len(self._terminals) > 1:
            node, _ = pending.popitem()
            around = self._out[node].keys() | self._into[node].keys()
            if node not in self._terminals:
                changed = self._bypass(node, len(around))
            else:
                changed = self._attach(node)
            if changed:
                pending.update(dict.fromkeys(sorted(around)))
                pending[self._present(node)] = None

    def contract(self, tail: int, head: int) -> None:
        """Put an arc in the tree. Its ends, by any of their old numbers, become one terminal."""
        tail, head = self._present(tail), self._present(head)
        path = self._out[tail][head]
        self._fixed += path.origin
        self._fixed_cost += path.cost
        if self._task.symmetric and len(self._out[head]) > len(self._out[tail]):
            tail, head = head, tail
        for node, onward in self._out[head].items():
            self._add(tail, node, onward)
            if self._task.symmetric:
                self._add(node, tail, onward)
        self._isolate(head)
        self._merged_into[head] = tail
        self._terminals.discard(head)
        self._terminals.add(tail)
        self._root = self._present(self._root)

    def as_task(self) -> Task:
        """With the nodes numbered anew, and the arcs in order of their ends."""
        nodes = [
            node
            for node, (out, into) in enumerate(zip(self._out, self._into, strict=True))
            if out or into or node in self._terminals
        ]
        number = {node: index for index, node in enumerate(nodes)}
        ends = [(tail, head) for tail in nodes for head in sorted(self._out[tail])]
        paths = [self._out[tail][head] for tail, head in ends]
        terminals = sorted(number[node] for node in self._terminals - {self._root})
        return dataclasses.replace(
            self._task,
            arcs=index_arcs(len(nodes), [number[t] for t, _ in ends], [number[h] for _, h in ends]),
            cost=np.array([path.cost for path in paths], np.float64),
            root=number[self._root],
            terminals=np.array(terminals, np.int64),
            origin=[path.origin for path in paths],
            fixed=tuple(self._fixed),
            fixed_cost=self._fixed_cost,
        )

    def _bypass(self, node: int, neighbours: int) -> bool:
        """Replace a non-terminal at which no tree can branch by the paths through it."""
        out, into = self._out[node], self._into[node]
        if neighbours == 0 or (neighbours > 2 and len(out) > 1 and into):
            return False
        for tail, first in into.items():
            for head, second in out.items():
                self._add(tail, head, Path(first.cost + second.cost, first.origin + second.origin))
        self._isolate(node)
        return True

    def _attach(self, terminal: int) -> bool:
        """Take a terminal's cheapest way in, if it has no other or that one is sure to be fed."""
        into = self._into[terminal]
        if not into:
            return False
        tail = min(into, key=lambda node: into[node].cost)
        is_fed = tail in self._terminals if self._task.symmetric else tail == self._root
        if is_fed or len(into) == 1:
            self.contract(tail, terminal)
            return True
        return False

    def _add(self, tail: int, head: int, path: Path) -> None:
        if tail != head and (head != self._root or self._task.symmetric):
            rival = self._out[tail].get(head)
            if rival is None or path.cost < rival.cost:
                self._out[tail][head] = self._into[head][tail] = path

    def _isolate(self, node: int) -> None:
        for head in self._out[node]:
            del self._into[head][node]
        for tail in self._into[node]:
            del self._out[tail][node]
        self._out[node], self._into[node] = {}, {}

    def _present(self, node: int) -> int:
        while node in self._merged_into:
            node = self._merged_into[node]
        return node

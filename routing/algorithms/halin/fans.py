"""Recognising Halin graphs, and the order in which the paper contracts their fans."""

from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from routing.arrays import Arcs, Ints

Neighbours = dict[int, set[int]]


class _Triangle(NamedTuple):
    """Three nodes of degree 3 became the first of them. Each had one neighbour outside."""

    corners: tuple[int, int, int]
    outside: tuple[int, ...]


class _Middle(NamedTuple):
    """The node between two others of degree 3, all three next to one centre, was taken out."""

    node: int
    sides: tuple[int, int]
    centre: int


def fan_order(simple: Arcs) -> Ints | None:
    """An elimination order of width 3 that contracts fan after fan; None unless the graph is Halin.

    `simple` has both arcs of each link, and no loops or parallel links.
    """
    degree = np.diff(simple.out_start)
    size = len(degree)
    leaves = len(simple.tail) // 2 - size + 1
    if size < 4 or degree.min() < 3 or np.count_nonzero(degree == 3) < leaves:
        return None
    heads, start = simple.head[simple.out_arc].tolist(), simple.out_start.tolist()
    adjacent = [heads[first:last] for first, last in pairwise(start)]
    rest = {node: set(others) for node, others in enumerate(adjacent)}
    history = _shrink(rest)
    if len(rest) != 4:
        return None
    for hub in rest:
        rim = _rim(set(rest) - {hub}, history)
        if rim is not None:
            return np.array(_contract_fans(adjacent, rim), np.int64)
    return None


def _shrink(graph: Neighbours) -> list[_Triangle | _Middle]:
    """Make fans smaller while it can be done. A Halin graph stays one, and ends as K4."""
    history: list[_Triangle | _Middle] = []
    waiting = list(graph)
    while waiting and len(graph) > 4:
        node = waiting.pop()
        step = _step_at(graph, node) if len(graph.get(node, ())) == 3 else None
        if step is None:
            continue
        history.append(step)
        if isinstance(step, _Triangle):
            gone, links = list(step.corners[1:]), [(node, other) for other in step.outside]
        else:
            gone, links = [node], [step.sides]
        for member in gone:
            for other in graph.pop(member):
                graph[other].remove(member)
                waiting.append(other)
        for one, other in links:
            graph[one].add(other)
            graph[other].add(one)
        waiting += [near for link in links for end in link for near in _if_cubic(graph[end])]
    return history


def _if_cubic(neighbours: set[int]) -> list[int]:
    return sorted(neighbours) if len(neighbours) == 3 else []


def _step_at(graph: Neighbours, node: int) -> _Triangle | _Middle | None:
    for one, other in combinations(sorted(graph[node]), 2):
        if len(graph[one]) != 3 or len(graph[other]) != 3:
            continue
        (third,) = graph[node] - {one, other}
        if other in graph[one]:
            corners = (node, one, other)
            outside = tuple(min(graph[corner].difference(corners)) for corner in corners)
            if len(set(outside)) == 3:
                return _Triangle(corners, outside)
        elif third in graph[one] and third in graph[other] and len(graph[third]) > 3:
            return _Middle(node, (one, other), third)
    return None


def _rim(rim: set[int], history: list[_Triangle | _Middle]) -> set[int] | None:
    """Grow K4's rim back into the graph's; None if a step is not the growth of a fan."""
    for step in reversed(history):
        if isinstance(step, _Middle):
            if step.centre in rim or not rim.issuperset(step.sides):
                return None
            rim.add(step.node)
        elif step.corners[0] in rim:
            leaves = [c for c, out in zip(step.corners, step.outside, strict=True) if out in rim]
            rim.remove(step.corners[0])
            rim.update(leaves)
        else:
            return None
    return rim


def _contract_fans(adjacent: list[list[int]], rim: set[int]) -> list[int]:
    """Of a contracted fan, only the centre and the first and last node on the rim are left."""
    ring = _ring(adjacent, rim)
    top = next(node for node in adjacent[ring[0]] if node not in rim)
    centres, children = [top], {top: [node for node in adjacent[top] if node != ring[0]]}
    for centre in centres:
        for child in children[centre]:
            if child not in rim:
                centres.append(child)
                children[child] = [node for node in adjacent[child] if node != centre]

    span = {node: (place, place) for place, node in enumerate(ring)}
    order = []
    for centre in reversed(centres):
        fan = sorted(children[centre], key=span.__getitem__)
        order += [child for child in fan if child not in rim]
        places = sorted({place for child in fan for place in span[child]})
        order += [ring[place] for place in places[1:-1]]
        span[centre] = places[0], places[-1]
    return [*order, top, ring[1], ring[-1], ring[0]]


def _ring(adjacent: list[list[int]], rim: set[int]) -> list[int]:
    ring = [min(rim)]
    while len(ring) < len(rim):
        onward = (node for node in adjacent[ring[-1]] if node in rim and node not in ring[-2:])
        ring.append(next(onward))
    return ring

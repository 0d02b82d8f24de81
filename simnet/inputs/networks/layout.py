"""A network as its source gives it: arcs, with gaps where it states nothing."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from routing.arrays import Bools, Floats, Ints
from simnet.inputs.networks.areas import Areas
from simnet.inputs.networks.demand_list import DemandList

Coordinates = Literal["degrees", "km", "drawing"]


@dataclass(frozen=True, eq=False)
class Layout:
    """Nodes and arcs, with the values that are stated and the notes made in reading them."""

    name: str
    nodes: tuple[str, ...]
    tail: Ints
    head: Ints
    opposite: Ints
    values: Mapping[str, Floats]
    """Per arc: cost, delay (ms), capacity and background (Mbit/s), length (km). NaN if unstated.
    Where `background_is_share` is 1, the background is a share of the capacity. A table gives
    its `line` too, and may give `ports`, a number for each `bundle`, and a place in `risks`. A
    database gives the `address` at each arc's head."""
    position: Floats
    coordinates: Coordinates
    notes: tuple[str, ...]
    ids: tuple[str, ...] = ()
    """What the file itself calls each node, where that may not be its name."""
    demands: DemandList | None = None
    hosts: tuple[str, ...] = ()
    """Nodes that send and watch by default, and forward nothing."""
    no_transit: tuple[str, ...] = ()
    segments: tuple[str, ...] = ()
    """Nodes that stand for LANs."""
    risks: Sequence[tuple[frozenset[str], ...]] = ()
    """The names of a link's risk groups: one set for the whole link, or one for each port."""
    warnings: tuple[str, ...] = ()
    is_database: bool = False
    areas: Areas | None = None
    """Also of a single area, if its metrics are not simply the costs."""
    lacks_records: bool = False

    def numbers(self, names: Iterable[str]) -> tuple[int, ...]:
        """Of those nodes that it still has."""
        return tuple(self._index[name] for name in names if name in self._index)

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.nodes)}

    def largest_component(self) -> "Layout":
        labels = component_labels(len(self.nodes), self.tail, self.head)
        of_routers = np.delete(labels, self.numbers(self.segments))
        nodes = labels == np.bincount(of_routers).argmax()
        if nodes.all():
            return self
        kept, number = self.keeping(nodes[self.tail]), np.cumsum(nodes) - 1
        note = f"Only the largest component is kept: {nodes.sum():,} of {len(nodes):,} nodes."
        return replace(
            kept,
            nodes=tuple(name for name, is_kept in zip(self.nodes, nodes, strict=True) if is_kept),
            tail=number[kept.tail],
            head=number[kept.head],
            position=self.position[nodes],
            notes=(*self.notes, note),
        )

    def with_link(self, tail: int, head: int, is_two_way: bool) -> "Layout":
        """With one more link, which states nothing and is listed last."""
        first, count = len(self.tail), 1 + is_two_way
        added = {"line": self.values["line"].max() + 1} if "line" in self.values else {}
        return replace(
            self,
            tail=np.append(self.tail, [tail, head][:count]),
            head=np.append(self.head, [head, tail][:count]),
            opposite=np.append(self.opposite, [first + 1, first] if is_two_way else [-1]),
            values={
                key: np.append(values, np.full(count, added.get(key, np.nan)))
                for key, values in self.values.items()
            },
        )

    def keeping(self, arcs: Bools) -> "Layout":
        has_opposite = (self.opposite >= 0) & arcs[self.opposite]
        return replace(
            self,
            tail=self.tail[arcs],
            head=self.head[arcs],
            opposite=np.where(has_opposite, np.cumsum(arcs)[self.opposite] - 1, -1)[arcs],
            values={key: values[arcs] for key, values in self.values.items()},
        )


class Links(NamedTuple):
    """Arrays with an entry per row of a file: a link, or one direction of a link."""

    tail: Ints
    head: Ints
    there: Mapping[str, Floats]
    """The values from tail to head."""
    back: Mapping[str, Floats]
    partner: Ints
    """The entry that is the other direction, or -1."""
    one_way: Bools
    """Without a partner, it has no way back."""
    down: Bools | bool = False
    back_first: Bools | bool = False
    """Of its two arcs, the one from head to tail gets the lower number."""
    risks: Sequence[frozenset[str]] = ()
    """The risk groups that each entry names, if any does."""

    @classmethod
    def two_way(cls, tail: Ints, head: Ints, values: Mapping[str, Floats]) -> "Links":
        count = len(tail)
        return cls(tail, head, values, values, np.full(count, -1), np.zeros(count, dtype=np.bool_))


def lay_out(
    name: str,
    nodes: Sequence[str],
    links: Links,
    position: Floats | None = None,
    coordinates: Coordinates = "drawing",
    notes: Iterable[str] = (),
) -> Layout:
    """Turn links into arcs, and drop loops and what is down."""
    tail, head, there, back, partner, one_way, down, back_first, risks = links
    if any(risks):
        rows = {"risks": np.arange(len(tail), dtype=np.float64)}
        there, back = {**there, **rows}, {**back, **rows}
    notes = list(notes)
    is_link = tail != head
    if not is_link.all():
        notes.append(f"Links from a node to itself are dropped: {np.sum(~is_link):,}.")
    copies = is_link * np.where((partner >= 0) | one_way, 1, 2)
    link = np.repeat(np.arange(len(tail)), copies)
    first = np.cumsum(copies) - copies
    is_second = np.arange(len(link)) != first[link]
    is_back = is_second ^ (back_first & (copies == 2))[link]
    opposite = np.where(copies == 2, first + 1, np.where(partner >= 0, first[partner], -1))
    return Layout(
        name,
        tuple(nodes),
        np.where(is_back, head[link], tail[link]),
        np.where(is_back, tail[link], head[link]),
        np.where(is_second, first[link], opposite[link]),
        {key: np.where(is_back, back[key][link], there[key][link]) for key in there},
        np.full((len(nodes), 2), np.nan) if position is None else position,
        coordinates,
        tuple(notes),
        risks=[(names,) for names in risks] if any(risks) else (),
    ).keeping(~(is_link & down)[link])


def partners(tail: Ints, head: Ints, pairable: Bools) -> Ints:
    """For each link the one that leads back, matched in order, or -1."""
    partner = np.full(len(tail), -1, dtype=np.int64)
    links = np.flatnonzero(pairable)
    low, high = np.minimum(tail, head)[links], np.maximum(tail, head)[links]
    way = (low * (high.max(initial=0) + 1) + high) * 2 + (tail > head)[links]
    order = np.argsort(way, kind="stable")
    links, way = links[order], way[order]
    rank = np.arange(len(way)) - np.searchsorted(way, way)
    place = np.searchsorted(way, way ^ 1) + rank
    found = place < np.searchsorted(way, way ^ 1, side="right")
    partner[links[found]] = links[place[found]]
    return partner


def component_labels(size: int, tail: Ints, head: Ints, strong: bool = False) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    matrix = coo_array((np.ones(len(tail)), (tail, head)), shape=(size, size))
    _, labels = connected_components(matrix, connection="strong" if strong else "weak")
    return np.asarray(labels, dtype=np.int64)


def member_numbers(
    tail: Ints, head: Ints, opposite: Ints, place: Floats | None, ports: Ints
) -> Ints:
    """By arc, the number of its link's first port. The ports between two nodes are numbered from
    1, by their links' `place` in the file, or else in the order of the arcs."""
    arcs = np.arange(len(tail))
    other = np.where(opposite < 0, arcs, opposite)
    first = arcs if place is None else np.minimum(place, place[other])
    low, high = np.sort([tail, head], axis=0)
    pair, links = low * (high.max(initial=0) + 1) + high, arcs[arcs <= other]
    links = links[np.lexsort((first[links], pair[links]))]
    before = ports[links].cumsum() - ports[links]
    member = np.empty_like(arcs)
    member[links] = before - before[np.searchsorted(pair[links], pair[links])] + 1
    member[other[links]] = member[links]
    return member

"""A network as its source gives it: arcs, with gaps where it states nothing."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from routing.arrays import Bools, Floats, Ints
from simnet.network import component_labels

Coordinates = Literal["degrees", "km", "drawing"]


@dataclass(frozen=True, eq=False)
class Layout:
    name: str
    nodes: tuple[str, ...]
    tail: Ints
    head: Ints
    opposite: Ints
    values: Mapping[str, Floats]
    """Per arc: cost, delay (ms), capacity and background (Mbit/s), length (km). NaN if unstated."""
    position: Floats
    coordinates: Coordinates
    notes: tuple[str, ...]

    def largest_component(self) -> "Layout":
        labels = component_labels(len(self.nodes), self.tail, self.head)
        nodes = labels == np.bincount(labels).argmax()
        if nodes.all():
            return self
        arcs = nodes[self.tail]
        node_number, arc_number = np.cumsum(nodes) - 1, np.cumsum(arcs) - 1
        note = f"Only the largest component is kept: {nodes.sum():,} of {len(nodes):,} nodes."
        return replace(
            self,
            nodes=tuple(name for name, kept in zip(self.nodes, nodes, strict=True) if kept),
            tail=node_number[self.tail[arcs]],
            head=node_number[self.head[arcs]],
            opposite=np.where(self.opposite < 0, -1, arc_number[self.opposite])[arcs],
            values={key: values[arcs] for key, values in self.values.items()},
            position=self.position[nodes],
            notes=(*self.notes, note),
        )


def lay_out(
    name: str,
    nodes: Sequence[str],
    tail: Ints,
    head: Ints,
    values: Mapping[str, Floats],
    position: Floats | None = None,
    coordinates: Coordinates = "drawing",
    *,
    pairable: Bools | bool = False,
    one_way: Bools | bool = False,
    notes: Iterable[str] = (),
) -> Layout:
    """Turn links into arcs, and drop loops.

    A `pairable` link and the next one that leads back are the two directions of one link. Any
    other link runs both ways, unless it is `one_way`.
    """
    notes = list(notes)
    is_link = tail != head
    if not is_link.all():
        notes.append(f"Links from a node to itself are dropped: {np.sum(~is_link):,}.")
    partner = partners(tail, head, is_link & pairable)
    copies = is_link * np.where((partner >= 0) | one_way, 1, 2)
    link = np.repeat(np.arange(len(tail)), copies)
    first = np.cumsum(copies) - copies
    is_back = np.arange(len(link)) != first[link]
    opposite = np.where(copies == 2, first + 1, np.where(partner >= 0, first[partner], -1))
    return Layout(
        name,
        tuple(nodes),
        np.where(is_back, head[link], tail[link]),
        np.where(is_back, tail[link], head[link]),
        np.where(is_back, first[link], opposite[link]),
        {key: column[link] for key, column in values.items()},
        np.full((len(nodes), 2), np.nan) if position is None else position,
        coordinates,
        tuple(notes),
    )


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

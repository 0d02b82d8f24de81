"""Drawing a network. Call these inside `house_style`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from analysis.figures.layout import lay_out
from analysis.figures.style import INK, house_style, save_figure, short
from routing.arrays import Floats, Ints
from simnet.network.model import Network

_LINK, _CROWDED_LINK = "#c5cbd3", "#dde1e6"
_MOST_VECTORS = 5_000
_MOST_LABELS = 60
_MARGIN = 0.06
_PARALLEL_GAP = 0.012


@dataclass(frozen=True, eq=False)
class NetworkMap:
    names: Sequence[str]
    tail: Ints
    head: Ints
    xy: Floats
    """The longer side spans 0 to 1."""

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        tail: Ints,
        head: Ints,
        position: Floats | None = None,
        geographic: bool = False,
    ) -> Self:
        """Nodes go to their positions where enough are known, and are laid out otherwise."""
        if position is None:
            position = np.full((len(names), 2), np.nan)
        return cls(names, tail, head, lay_out(tail, head, position, geographic))

    @property
    def aspect(self) -> float:
        """Height over width, within what suits a page."""
        width, height = self.xy.max(axis=0) + 2 * _MARGIN
        return float(np.clip(height / width, 0.45, 1.15))

    @property
    def detail(self) -> float:
        """The size of marks: 1 on a small network, less where they would crowd."""
        return float(np.clip(np.sqrt(60 / len(self.names)), 0.2, 1))

    def segments(self) -> Floats:
        """Each arc's two ends. Parallel links lie side by side."""
        ends = np.stack([self.xy[self.tail], self.xy[self.head]], axis=1)
        pair = self.tail.astype(np.int64) * len(self.names) + self.head
        order = np.argsort(pair, kind="stable")
        rank = np.empty(len(pair))
        rank[order] = np.arange(len(pair)) - np.searchsorted(pair[order], pair[order])
        side = np.where(self.tail < self.head, 1, -1) * np.ceil(rank / 2) * (-1) ** rank
        shift = _directions(ends)[1] * (side * _PARALLEL_GAP * self.detail)[:, None]
        return np.asarray(ends + shift[:, None, :])


def _directions(ends: Floats) -> tuple[Floats, Floats]:
    """Unit vectors along and across each segment."""
    along = ends[:, 1] - ends[:, 0]
    along = along / np.maximum(np.hypot(*along.T), 1e-12)[:, None]
    return along, along[:, ::-1] * [1, -1]


def draw_network(axes: Axes, network: NetworkMap) -> None:
    """Every link and node, faintly, as the ground for whatever else is drawn."""
    crowded = len(network.tail) > _MOST_VECTORS
    ends = network.segments()
    forward = np.where((network.tail < network.head)[:, None, None], ends, ends[:, ::-1])
    once = np.unique(forward.round(9), axis=0)
    colour = _CROWDED_LINK if crowded else _LINK
    links = LineCollection(list(once), colors=colour, linewidths=0.9 * network.detail, zorder=1)
    links.set_rasterized(crowded)
    axes.add_collection(links)
    x, y = network.xy.T
    axes.scatter(x, y, s=11 * network.detail**2, c=INK, linewidths=0, zorder=4, rasterized=crowded)
    axes.set_xlim(-_MARGIN, x.max() + _MARGIN)
    axes.set_ylim(-_MARGIN / 2, y.max() + _MARGIN)
    axes.set_aspect("equal")
    axes.set_axis_off()


def draw_arcs(
    axes: Axes,
    network: NetworkMap,
    arcs: Ints,
    colours: Any,
    widths: Floats | float = 1.0,
    one_side: bool = False,
) -> None:
    """Arrows along these arcs. With `one_side`, each keeps to its right, so both directions show.

    `colours` is one colour, or one per arc; a width of 1 suits a tree.
    """
    ends = network.segments()[arcs]
    along, across = _directions(ends)
    start, tip = ends[:, 0], ends[:, 1]
    half = (0.003 * network.detail * np.broadcast_to(widths, len(ends)))[:, None]
    barb = half + 0.005 * network.detail
    neck = tip - along * np.minimum(2.4 * barb, 0.6 * np.hypot(*(tip - start).T)[:, None])
    right = [start + across * half, neck + across * half, neck + across * barb]
    left = [neck - across * barb, neck - across * half, start - across * half]
    outlines: Any = np.stack([*right, tip, *([start] if one_side else left)], axis=1)
    if one_side:
        outlines += 0.0008 * across[:, None, :]
    arrows = PolyCollection(outlines, facecolors=colours, linewidths=0, zorder=2)
    arrows.set_rasterized(len(ends) > _MOST_VECTORS)
    axes.add_collection(arrows, autolim=False)


def draw_labels(axes: Axes, network: NetworkMap, nodes: Sequence[int] | None = None) -> None:
    """Name as many of `nodes` as fit, earlier ones first; by default, the best connected."""
    if nodes is None:
        degree = np.bincount(network.tail, minlength=len(network.names))
        nodes = np.argsort(-degree, kind="stable")[:_MOST_LABELS].tolist()
    taken: list[tuple[float, float, float]] = []
    for node in nodes[:_MOST_LABELS]:
        name = short(network.names[node], 16)
        x, y = network.xy[node]
        half = 0.0085 * len(name) + 0.004
        if all(abs(x - u) > half + other or abs(y - v) > 0.036 for u, v, other in taken):
            taken.append((x, y, half))
            label = axes.text(x, y + 0.012, name, ha="center", va="bottom", size=6.5, zorder=6)
            label.set_path_effects([withStroke(linewidth=1.8, foreground="white")])
            label.set_in_layout(False)


def plot_network(network: Network, path: Path) -> None:
    """Save a drawing of the network as PNG, PDF or SVG, with arrows on its one-way links."""
    drawn = NetworkMap.of(
        network.nodes, network.tail, network.head, network.position, network.geographic
    )
    with house_style():
        figure = Figure(figsize=(7, 7 * drawn.aspect + 0.3))
        axes = figure.subplots()
        draw_network(axes, drawn)
        draw_arcs(axes, drawn, np.flatnonzero(network.opposite < 0), "#0072b2", 0.5)
        draw_labels(axes, drawn)
        sizes = f"{len(network.nodes):,} nodes, {len(network.tail):,} arcs"
        axes.set_title(f"{short(network.name, 50)}: {sizes}")
        save_figure(figure, path)

"""Several policies' trees for one request, side by side."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.figures.network import NetworkMap, draw_arcs, draw_labels, draw_network
from analysis.figures.style import INK, house_style, policy_looks, save_figure, short
from routing.arrays import Ints

_MOST_IN_A_ROW = 3
_PANEL_INCHES = 5.5


class Panel(NamedTuple):
    policy: str
    caption: str
    arcs: Ints


def plot_trees(
    network: NetworkMap, source: int, receivers: Sequence[int], panels: Sequence[Panel], path: Path
) -> None:
    """Save a drawing of each tree on the same map, as PNG, PDF or SVG."""
    rows = math.ceil(len(panels) / _MOST_IN_A_ROW)
    columns = math.ceil(len(panels) / rows)
    looks = policy_looks([panel.policy for panel in panels])
    with house_style():
        height = rows * (_PANEL_INCHES * network.aspect + 0.4) + 0.3
        figure = Figure(figsize=(columns * _PANEL_INCHES, height))
        figure.set_layout_engine("constrained", h_pad=0.12)
        for place, panel in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, place)
            draw_network(axes, network)
            draw_arcs(axes, network, panel.arcs, looks[panel.policy].colour)
            _mark_group(axes, network, source, receivers)
            axes.set_title(f"{short(panel.policy)}\n{panel.caption}")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
        save_figure(figure, path)


def _mark_group(axes: Axes, network: NetworkMap, source: int, receivers: Sequence[int]) -> None:
    size = max(24 * network.detail**2, 5)
    x, y = network.xy[source]
    axes.scatter(x, y, 55, INK, marker="s", edgecolors="white", zorder=5.5, label="source")
    x, y = network.xy[list(receivers)].T
    axes.scatter(x, y, size, "white", edgecolors=INK, linewidths=0.9, zorder=5, label="receiver")
    draw_labels(axes, network, [source, *receivers])

"""The map of one run's traffic."""

from collections.abc import Callable, Mapping

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from analysis.figures.charts import WIDTH
from analysis.figures.network import NetworkMap, draw_arcs, draw_labels, draw_network
from analysis.figures.scales import LOAD, NO_CAPACITY, UTILIZATION, Scale
from analysis.figures.style import ALERT, INK, short
from analysis.folder.runs import Run
from analysis.statistics.wording import percent, rate

_MOST_RINGS = 60


def network_map(run: Run, arcs: pl.DataFrame) -> NetworkMap:
    """The run's nodes, with these arcs."""
    nodes = run.read("nodes")
    names = nodes["node"].to_list()
    numbers = {name: number for number, name in enumerate(names)}
    tail, head = (
        np.array([numbers[name] for name in arcs[end]], dtype=np.int64) for end in ("tail", "head")
    )
    return NetworkMap.of(names, tail, head, nodes.select("x", "y").to_numpy(), run.facts.geographic)


def has_capacities(arcs: pl.DataFrame) -> bool:
    return bool(arcs["capacity_mbps"].is_finite().any())


def traffic_map(
    network: NetworkMap,
    arcs: pl.DataFrame,
    top_mbps: float,
    blocked_at: Mapping[str, int],
    most_blocked: int,
    at_peak: bool,
) -> Figure:
    """`top_mbps` and `most_blocked` fix the scales, so that two maps can be compared."""
    figure = Figure(figsize=(WIDTH, WIDTH * network.aspect + 0.6))
    axes = figure.subplots()
    draw_network(axes, network)
    if has_capacities(arcs):
        column, word = ("utilization_peak", "Peak") if at_peak else ("utilization", "Mean")
        scale, values = UTILIZATION, arcs[column].fill_null(0).to_numpy()
        colours = np.where(arcs["capacity_mbps"].is_finite(), scale.colours_of(values), NO_CAPACITY)
        _draw_scale(axes, scale, f"{word} utilization", percent)
        if values.any():
            _mark_fullest(axes, network, int(values.argmax()), values.max())
    else:
        top = top_mbps or 1.0
        scale, values = LOAD, arcs["mean_mbps"].to_numpy() / top
        colours = np.array(scale.colours_of(values))
        _draw_scale(axes, scale, "Mean load", lambda share: rate(share * top))
    busiest_last = np.argsort(values, kind="stable")
    used = busiest_last[((values > 0) | (arcs["mean_mbps"].to_numpy() > 0))[busiest_last]]
    widths = 1.0 + 2.0 * np.minimum(1, values[used]) / network.detail
    # A dense network, such as a fabric, needs thinner arrows.
    widths[values[used] <= 1] *= min(1, 4 * len(network.names) / len(values))
    draw_arcs(axes, network, used, colours[used], widths, one_side=True)

    blocked = np.array([blocked_at.get(name, 0) for name in network.names])
    ringed = np.argsort(-blocked, kind="stable")[: min(_MOST_RINGS, np.count_nonzero(blocked))]
    if len(ringed):
        areas = 16 + 200 * blocked[ringed] / most_blocked
        x, y = network.xy[ringed].T
        axes.scatter(x, y, areas, f"{ALERT}14", edgecolors=ALERT, linewidths=0.5, zorder=3)

    traffic = np.bincount(network.tail, values.clip(0, 2), len(network.names))
    order = np.lexsort((-traffic, -blocked))
    draw_labels(axes, network, order[: 60 if len(order) <= 100 else 12].tolist())
    return figure


def _mark_fullest(axes: Axes, network: NetworkMap, arc: int, share: float) -> None:
    """The figure stands above the map, where it covers no name."""
    ends = (short(network.names[end[arc]]) for end in (network.tail, network.head))
    x, y = network.segments()[arc].mean(axis=0)
    label = f"Fullest: {' → '.join(ends)}, {percent(share)}"
    axes.scatter(x, y, 170, "none", edgecolors=INK, linewidths=1.2, zorder=5, label=label)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), borderaxespad=0, markerscale=0.7)


def _draw_scale(axes: Axes, scale: Scale, title: str, write: Callable[[float], str]) -> None:
    bands = ScalarMappable(Normalize(0, len(scale.colours)), ListedColormap(scale.colours))
    bar = axes.figure.colorbar(bands, ax=axes, location="bottom", shrink=0.95, aspect=45, pad=0.01)
    bar.set_ticks(
        [*map(scale.edges.index, scale.ticks)], labels=[*map(write, scale.ticks)], size=6.5
    )
    bar.set_label(title)
    bar.ax.spines["outline"].set_visible(False)

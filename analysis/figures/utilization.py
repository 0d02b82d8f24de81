"""The map of one run's traffic."""

from collections.abc import Mapping

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from analysis.figures.charts import WIDTH
from analysis.figures.network import NetworkMap, draw_arcs, draw_labels, draw_network
from analysis.figures.style import INK
from analysis.folder.runs import Run

HEAT = ListedColormap(colormaps["inferno_r"](np.linspace(0.1, 0.85, 64)))
OVERLOADED = "#00a3e0"
"""The colour of overloaded links, which is no part of the utilization scale."""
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
    is_overloaded = bool(arcs["overload_s"].sum())
    if has_capacities(arcs):
        column, word = ("utilization_peak", "Peak") if at_peak else ("utilization", "Mean")
        values, top = 100 * arcs[column].fill_null(0).clip(0, 2).to_numpy(), 100.0
        label = f"{word} utilization (%)" + "; blue is overloaded" * is_overloaded
    else:
        values, top, label = arcs["mean_mbps"].to_numpy(), top_mbps or 1.0, "Mean load (Mbit/s)"
    scale = ScalarMappable(Normalize(0, top), HEAT.with_extremes(over=OVERLOADED))
    busiest_last = np.argsort(values, kind="stable")
    used = busiest_last[values[busiest_last] > 0]
    widths = 1.0 + 2.0 * np.minimum(1, values[used] / top) / network.detail
    # A dense network, such as a fabric, needs thinner arrows.
    widths[values[used] <= top] *= min(1, 4 * len(network.names) / len(values))
    draw_arcs(axes, network, used, scale.to_rgba(values[used]), widths, one_side=True)

    blocked = np.array([blocked_at.get(name, 0) for name in network.names])
    ringed = np.argsort(-blocked, kind="stable")[: min(_MOST_RINGS, np.count_nonzero(blocked))]
    if len(ringed):
        areas = 16 + 200 * blocked[ringed] / most_blocked
        x, y = network.xy[ringed].T
        axes.scatter(x, y, areas, "#0072b222", edgecolors=INK, linewidths=0.5, zorder=3)

    traffic = np.bincount(network.tail, values, len(network.names))
    order = np.lexsort((-traffic, -blocked))
    draw_labels(axes, network, order[: 60 if len(order) <= 100 else 12].tolist())
    bar = figure.colorbar(scale, ax=axes, location="bottom", shrink=0.55, aspect=30, pad=0.01)
    bar.set_label(label)
    bar.ax.spines["outline"].set_visible(False)
    return figure

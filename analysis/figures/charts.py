"""The parts that the report's charts are made of."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from analysis.figures.style import Look, short

Looks = Mapping[str, Look]

WIDTH = 5.2
ALMOST_ZERO = 1e-12
_HEIGHT = 3.0
_LEGEND_LETTERS = 76
_LEGEND_ROW = 0.19


def plain_number(value: float, _place: object = None) -> str:
    return f"{value:,.10g}" if abs(value) > ALMOST_ZERO else "0"


def chart(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(WIDTH, _HEIGHT))
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(axis="y")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(plain_number)
    return figure, axes


def row_chart(x_label: str, policies: Sequence[str]) -> tuple[Figure, Axes]:
    """A chart with a row for each policy, from the top down."""
    figure, axes = chart(x_label, "")
    figure.set_figheight(max(1.6, 0.8 + 0.3 * len(policies)))
    axes.set_yticks(range(len(policies)), [short(policy) for policy in policies])
    axes.set_ylim(len(policies) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0, pad=6)
    axes.spines["left"].set_visible(False)
    axes.grid(False, axis="y")
    axes.grid(axis="x")
    return figure, axes


def stroke(look: Look) -> dict[str, Any]:
    return {"color": look.colour, "linestyle": look.dashes, "marker": look.marker}


def policy_keys(policies: Sequence[str], looks: Looks, **style: Any) -> list[tuple[str, Artist]]:
    return [(short(p), Line2D([], [], **{**stroke(looks[p]), **style})) for p in policies]


def add_legend(figure: Figure, keys: Sequence[tuple[str, Artist]], **style: Any) -> None:
    """Above the chart, which keeps its size."""
    labels = [label for label, _ in keys]
    letters = int(_LEGEND_LETTERS * figure.get_figwidth() / WIDTH)
    fitting = max(1, letters // (max(map(len, labels)) + 6))
    rows = -(-len(keys) // fitting)
    figure.set_figheight(figure.get_figheight() + rows * _LEGEND_ROW)
    handles = [handle for _, handle in keys]
    figure.legend(handles, labels, loc="outside upper center", ncols=-(-len(keys) // rows), **style)


def from_zero(axes: Axes) -> None:
    top = max(axes.dataLim.ymax, 0.0)
    axes.set_ylim(0, 1.06 * top if top else 1)

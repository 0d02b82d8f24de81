"""Charts of setup latency and of delay from the source."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from analysis.figures.charts import Looks, add_legend, chart, plain_number, policy_keys, row_chart
from analysis.figures.style import ALERT
from analysis.statistics.joins import Histogram, JoinDigest
from simnet.tables.columns import SETUP_PARTS

# Steps of lightness, unlike any policy's colour.
_PART_COLOURS = ("#c9d3df", "#111a26", "#5f7591", "#e9dfc4", "#9aa9bc")


def _cumulative(axes: Axes, curves: Mapping[str, Histogram], looks: Looks, scale: float) -> None:
    for policy, histogram in curves.items():
        if histogram.total:
            values, shares = histogram.cumulative()
            x, y = scale * np.concatenate([values[:1], values]), 100 * np.concatenate([[0], shares])
            look = looks[policy]
            axes.plot(x, y, drawstyle="steps-post", color=look.colour, linestyle=look.dashes)
    axes.set_ylim(0, 102)


def setup_distribution(digests: Mapping[str, JoinDigest], looks: Looks) -> Figure:
    figure, axes = chart("Setup latency (ms)", "Share set up by then (%)")
    _cumulative(axes, {p: digest.branch_setup_ms for p, digest in digests.items()}, looks, 1)
    lowest, highest = axes.dataLim.minposx, axes.dataLim.xmax
    if highest > 300 and highest > 100 * lowest:  # A long tail would flatten the rest.
        axes.set_xscale("log")
        axes.set_xlim(max(lowest, highest / 1e4), 1.2 * highest)
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if highest < 1e3 * lowest else (1,)))
        axes.xaxis.set_major_formatter(plain_number)
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_xlabel("Setup latency (ms, logarithmic)")
    else:
        axes.set_xlim(left=0)
    add_legend(figure, policy_keys(list(digests), looks, marker=""))
    return figure


def setup_parts(digests: Mapping[str, JoinDigest]) -> Figure:
    figure, axes = row_chart("Mean setup latency (ms)", list(digests))
    means = np.array(
        [each.setup_part_totals / max(1, each.branch_setup_ms.total) for each in digests.values()]
    )
    starts = np.cumsum(means, axis=1) - means
    keys: list[tuple[str, Artist]] = []
    for place, (part, colour) in enumerate(zip(SETUP_PARTS, _PART_COLOURS, strict=True)):
        bars = axes.barh(range(len(means)), means[:, place], 0.62, starts[:, place], color=colour)
        keys.append((part.removesuffix("_ms"), bars[0]))
    axes.set_xlim(0, 1.04 * means.sum(axis=1).max() or 1)
    add_legend(figure, keys)
    return figure


def delays(digests: Mapping[str, JoinDigest], looks: Looks) -> Figure:
    """In milliseconds where one bound holds for all, or none; otherwise as a share of the bound."""
    bounds = set().union(*(digest.bounds_ms for digest in digests.values()))
    all_bounded = all(d.share_of_bound.total == d.delay_ms.total for d in digests.values())
    shares = {policy: digest.share_of_bound for policy, digest in digests.items()}
    figure, axes = chart("Delay from the source (ms)", "Served joins within it (%)")
    keys = policy_keys(list(digests), looks, marker="")
    if not bounds:
        _cumulative(axes, {p: digest.delay_ms for p, digest in digests.items()}, looks, 1)
    else:
        bound = bounds.pop() if len(bounds) == 1 and all_bounded else None
        if bound is None:
            axes.set_xlabel("Delay from the source (% of the join's bound)")
            axes.set_ylabel("Bounded joins within it (%)")
        _cumulative(axes, shares, looks, bound or 100)
        keys.append(
            ("bound", axes.axvline(bound or 100, color=ALERT, linestyle=":", linewidth=1.2))
        )
    axes.set_xlim(left=0)
    add_legend(figure, keys)
    return figure

"""Logarithmic axes that keep their zeros."""

import math
from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

from analysis.figures.charts import ALMOST_ZERO, plain_number

_MOST_TICKS = 7
_MARGIN = 0.06


def make_logarithmic(axes: Axes, name: str, values: Iterable[float]) -> str | None:
    """Scale the axis "x" or "y" to hold the values. Returns what a reader must be told, if any.

    Zero has no logarithm. If it occurs, the axis is linear below the smallest other value.
    """
    values = list(values)
    positive = [value for value in values if value > ALMOST_ZERO]
    if not positive:
        return f"The {name} axis is linear, since nothing on it is above 0."
    axis = axes.xaxis if name == "x" else axes.yaxis
    set_scale = getattr(axes, f"set_{name}scale")
    low, high, has_zero = min(positive), max(positive), len(positive) < len(values)
    if has_zero:
        low = 10.0 ** math.floor(math.log10(low))
        set_scale("symlog", linthresh=low, linscale=max(0.3, math.log10(high / low) / 6))
    else:
        set_scale("log")
    scale = axis.get_transform()
    start, end = scale.transform([min(values), high])
    margin = _MARGIN * (end - start) or 0.3
    bottom, top = scale.inverted().transform([start - margin, end + margin])
    getattr(axes, f"set_{name}lim")(bottom, top)
    ticks = [0.0, *_round_numbers(low, top)] if has_zero else _round_numbers(bottom, top)
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_major_formatter(plain_number)
    axis.set_minor_locator(NullLocator())
    return f"The {name} axis is linear from 0 to {plain_number(low)}." if has_zero else None


def _round_numbers(low: float, high: float) -> list[float]:
    """A few ticks. Matplotlib's own leave a narrow range without any."""
    if high < 5 * low:
        even = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
        return [tick for tick in even if low <= tick <= high]
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in ((1, 2, 5), (1,)):
        ticks = [tick for p in powers for step in steps if low <= (tick := step * 10.0**p) <= high]
        if len(ticks) <= _MOST_TICKS:
            break
    return ticks[:: math.ceil(len(ticks) / _MOST_TICKS)]

"""Numbers and names as a reader wants them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from analysis.statistics.intervals import Estimate

MISSING = "\N{EN DASH}"
UNBOUNDED = "(no bounds)"
NAME_START, NAME_END = "\x02", "\x03"
"""They enclose a policy's label in a sentence, so that a page can set it apart."""


class Finding(NamedTuple):
    topic: str
    text: str


def decimals(value: float, digits: int = 3) -> int:
    """How many decimal places show this many significant digits."""
    if not value:
        return 0
    return max(0, digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}")))))


def number(value: float | None) -> str:
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "infinite"
    return f"{value:,.{decimals(value)}f}" if abs(value) > 1e-6 else f"{value:.2g}"


def brief(value: float) -> str:
    """Without trailing zeros."""
    text = number(value)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def percent(share: float | None) -> str:
    if share is None:
        return MISSING
    if math.isinf(share):
        return number(share)
    if 0.9995 <= share < 1:  # It must not be rounded up to 100%.
        return f"{math.floor(share * 1e4) / 100}%"
    return f"{brief(100 * share)}%"


def rounded_up(value: float, digits: int = 3) -> str:
    """Never rounded down, so that it may follow the words "up to"."""
    if math.isinf(value):
        return number(value)
    scale = 10 ** decimals(value, digits)
    return brief(math.ceil(round(value * scale, 6)) / scale)


def at_most(share: float) -> str:
    return f"{rounded_up(100 * share)}%"


def rough(value: float, digits: int = 2) -> str:
    """To two significant figures, which is all that a choice needs. From 100 on it has three,
    since 245 must not read as 240."""
    if not math.isfinite(value) or abs(value) <= 1e-6:
        return number(value)
    digits = max(digits, 3 * (abs(value) >= 100))
    return f"{float(f'{value:.{digits}g}'):,.{decimals(value, digits)}f}"


def rough_percent(share: float) -> str:
    """A share below 1 gets the digits that tell it from 100%."""
    return f"{apart(100 * share, 100)[0] if 0 < share < 1 else rough(100 * share)}%"


def apart(one: float, other: float) -> tuple[str, str]:
    """Two figures, roughly, but with as many digits as it takes to tell them apart."""
    pairs = ((rough(one, digits), rough(other, digits)) for digits in range(2, 7))
    return next((pair for pair in pairs if pair[0] != pair[1]), (rough(one), rough(other)))


def mean_and_margin(found: Estimate) -> tuple[str, str]:
    """The margin has two digits at most, and up to two more decimals rather than look like zero."""
    mean, margin = found.mean, found.half_width
    if not math.isfinite(mean):
        return number(mean), ""
    places = decimals(mean)
    if margin and margin > 1e-7 * abs(mean):
        if round(margin, places + 2):
            needed = min(decimals(margin, 1), places + 2)
            places = min(max(places, needed), decimals(margin, 2))
    elif math.isclose(mean, round(mean)):
        places = 0
    text = f"{mean:z,.{places}f}"
    return text, "" if margin is None else f"± {margin:,.{places}f}"


def rate(mbps: float | None) -> str:
    if mbps is None or not math.isfinite(mbps):
        return MISSING
    size, unit = rate_unit(mbps)
    return f"{brief(mbps / size)} {unit}"


def rate_unit(mbps: float) -> tuple[float, str]:
    return (1e6, "Tbit/s") if mbps >= 1e6 else (1e3, "Gbit/s") if mbps >= 1e3 else (1.0, "Mbit/s")


def span(seconds: float) -> str:
    size, unit = time_unit(seconds)
    return f"{brief(seconds / size)} {unit}"


def time_unit(seconds: float) -> tuple[float, str]:
    return (3600.0, "h") if seconds >= 7200 else (60.0, "min") if seconds >= 120 else (1.0, "s")


def counted(count: float, thing: str, things: str | None = None) -> str:
    return f"1 {thing}" if count == 1 else f"{count:,.0f} {things or thing + 's'}"


def joined(items: Sequence[str], word: str = "and") -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} {word} {items[-1]}"


def joined_clauses(clauses: Sequence[str]) -> str:
    """As `joined`, with a comma before the last."""
    return clauses[0] if len(clauses) == 1 else f"{', '.join(clauses[:-1])}, and {clauses[-1]}"


def from_to(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


def some(items: Sequence[str], most: int = 3) -> str:
    rest = len(items) - most
    return joined([*items[:most], f"{rest:,} more"] if rest > 1 else items)


def shortened(text: str, most: int) -> str:
    """Cut in the middle, since long names often differ only at their ends."""
    kept = (most - 3) // 2
    return text if len(text) <= most else f"{text[:kept]}...{text[-kept:]}"


def name(label: str) -> str:
    return f"{NAME_START}{plain(label)}{NAME_END}"


def plain(sentence: str) -> str:
    return sentence.replace(NAME_START, "").replace(NAME_END, "")

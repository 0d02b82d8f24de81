"""The table that backs the verdict: the baseline's figures, and each policy's paired change."""

import math
from dataclasses import dataclass

from analysis.statistics import metrics
from analysis.statistics.audience import delivered_mbps
from analysis.statistics.comparison import Comparison
from analysis.statistics.load_tables import AUDIENCES
from analysis.statistics.metrics import Metric
from analysis.statistics.tables import Cell, replications
from analysis.statistics.wording import (
    MISSING,
    UNBOUNDED,
    decimals,
    name,
    percent,
    rate_unit,
    rough,
    rough_percent,
)
from analysis.verdict import criteria
from analysis.verdict.judging import Judgement
from analysis.verdict.load import Load, roughly

Columns = dict[str, list[Cell]]
"""By heading, a cell for each row."""

_NOT_COMPARED = "n/c"


@dataclass(frozen=True)
class Changes:
    policies: list[str]
    """The baseline first."""
    columns: Columns
    """The most telling first."""
    notes: list[str]


def changes(judged: Judgement) -> Changes:
    at = judged.paired
    policies = sorted(judged.policies, key=lambda policy: policy != at.baseline)
    columns = _load_columns(judged.load, policies) if judged.load else {}
    for metric in _metrics(judged):
        if at.means(metric.column):
            columns[metric.heading] = [_cell(at, policy, metric) for policy in policies]
    notes = []
    if len(policies) > 1:
        over = (
            f" over {replications([at])} replications" if at.replicated else " in one replication"
        )
        notes.append(f"Changes from {name(at.baseline)}{over}.")
    if judged.load:
        notes.append("Setup, delay and reroutes are compared at equal load.")
    if metrics.overload_metric(at).heading in columns:
        notes.append("Overload is the mean load above capacity, summed over the links.")
    if any(cell.text == _NOT_COMPARED for cells in columns.values() for cell in cells):
        why = "deliver too differently" + ", or one overloads" * at.occurs("overload_s")
        notes.append(f"{_NOT_COMPARED}: not compared, since the two {why}.")
    if judged.advice:
        notes.append(judged.advice)
    if at.is_exact():
        notes.append(
            "Nothing here is random: the figures are exact, and say nothing of other days."
        )
    return Changes(policies, columns, notes)


def _metrics(judged: Judgement) -> list[Metric]:
    at = judged.at
    prices = [metrics.SETUP, metrics.DELAY, metrics.REROUTES]
    if judged.load:
        return prices
    shown = [figure.metric for figure in judged.telling]
    if metrics.overload_metric(at) in shown:
        shown.insert(1, metrics.FULLEST)
    if metrics.MEAN_RATE in shown:
        shown.insert(shown.index(metrics.MEAN_RATE) + 1, metrics.STEPPED_DOWN)
    protected = [metrics.PROTECTED] * at.occurs(metrics.PROTECTED.column)
    return list(dict.fromkeys([*shown, metrics.BANDWIDTH, *protected, *prices]))


def _cell(at: Comparison, policy: str, metric: Metric) -> Cell:
    if policy == at.baseline:
        mean = at.means(metric.column).get(policy)
        if mean is None:
            return Cell(MISSING)
        as_share = percent if mean > 1 else rough_percent  # 104% is not 100%.
        return Cell(as_share(mean).rstrip("%") if metric.is_share else rough(mean * metric.scale))
    difference = at.difference(policy, metric.column)
    if difference is None:
        return Cell(MISSING)
    if not criteria.is_comparable(at, policy, metric):
        return Cell(_NOT_COMPARED)
    if at.is_trifling(policy, metric.column):
        return Cell("0")
    change = at.change(policy, metric.column)
    totals = (metrics.cost_metric(at), metrics.BANDWIDTH, metrics.OUTAGE, metrics.TRAFFIC_ADMITTED)
    if change and metric in totals:
        text, margin = _told(change.mean, change.interval, 100, "%")
    else:
        low, high = difference.low, difference.high
        ends = None if low is None or high is None else (low, high)
        text, margin = _told(difference.mean, ends, metric.scale)
    return Cell(text, margin, at.mark(policy, metric.column), metric.more_is_better)


def _load_columns(load: Load, policies: list[str]) -> Columns:
    carried = [load.carried[policy] for policy in policies]
    baseline, *others = policies
    loads = [Cell(roughly(carried[0])), *(_load_cell(load, p, baseline) for p in others)]
    columns = {"Load carried": loads}
    delivered = [each.at_target(delivered_mbps) for each in carried]
    size, unit = rate_unit(max(mbps or 0 for mbps in delivered))
    audiences = {
        f"{audience.capitalize()} (at that load)": [each.at_target(figure) for each in carried]
        for audience, figure in AUDIENCES.items()
    }
    audiences[f"Delivered (at that load, {unit})"] = [mbps and mbps / size for mbps in delivered]
    audiences["Stepped down (at that load, % of joins)"] = [
        each.at_target(lambda run: 100 * (run.summary.get(metrics.STEPPED_DOWN.column) or 0))
        for each in carried
    ]
    for heading, counts in audiences.items():
        if any(counts):
            columns[heading] = [Cell(MISSING if n is None else rough(n)) for n in counts]
    return columns


def _load_cell(load: Load, policy: str, baseline: str) -> Cell:
    ours, theirs = load.carried[policy], load.carried[baseline]
    sign = load.proves(policy, baseline) - load.proves(baseline, policy)
    ratio, interval = ours.ratio(theirs), ours.ratio_interval(theirs)
    if ratio is None:
        return Cell(roughly(ours), "", sign, more_is_better=True)
    told = _told(ratio - 1, interval and (interval[0] - 1, interval[1] - 1), 100, "%")
    return Cell(*told, sign, more_is_better=True)


def _told(
    change: float, ends: tuple[float, float] | None, scale: float, unit: str = ""
) -> tuple[str, str]:
    """The change, and its interval, widened where rounding has taken the change outside it."""
    text = "+" * (change > 0) + rough(change * scale) + unit
    if ends is None or ends[0] == ends[1]:
        return text, ""
    if math.isinf(ends[1]):
        return text, UNBOUNDED
    shown = float(f"{change * scale:.2g}")
    low, high = min(ends[0] * scale, shown), max(ends[1] * scale, shown)
    size = max(-low, high)  # It gets two digits, and a third if the interval is that narrow.
    places = min(max(decimals(high - low, 1), decimals(size, 2)), decimals(size, 3))
    return text, f"({low:+z,.{places}f} to {high:+z,.{places}f})"

"""The table that backs the verdict: the baseline's figures, and each policy's paired change."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.statistics import metrics
from analysis.statistics.audience import delivered_mbps
from analysis.statistics.comparison import Comparison
from analysis.statistics.load_tables import AUDIENCES
from analysis.statistics.metrics import Metric
from analysis.statistics.pooling import PooledComparison
from analysis.statistics.tables import Cell, replications
from analysis.statistics.wording import (
    MISSING,
    UNBOUNDED,
    decimals,
    from_to,
    name,
    percent,
    rate_unit,
    rough,
    rough_percent,
)
from analysis.verdict import criteria
from analysis.verdict.judging import Judgement
from analysis.verdict.load import LoadFigure, roughly
from analysis.verdict.sweep_changes import SweepChanges

Columns = dict[str, list[Cell]]
"""By heading, a cell for each row."""

_NOT_COMPARED, _IN_PART = "n/c", "\N{DAGGER}"


@dataclass(frozen=True)
class Changes:
    policies: list[str]
    """The baseline first."""
    columns: Columns
    """The most telling first."""
    notes: list[str]


def changes(*answers: Judgement) -> Changes:
    """Over several answers, each cell runs from the lowest of their figures to the highest."""
    judged, at = answers[0], PooledComparison.of([each.at for each in answers])
    settings = [part for each in answers for part in each.parts]
    policies = sorted(judged.policies, key=lambda policy: policy != judged.baseline)
    shown = [metric for metric in _metrics(answers, at) if at.means(metric.column)]
    if len(settings) == 1:
        columns = _load_columns(judged.load, policies) if judged.load else {}
        columns |= {m.heading: [_cell(judged.paired, p, m) for p in policies] for m in shown}
    else:
        columns = _sweep_columns(answers, policies, shown)
    notes = [_scope(answers)] * (len(policies) > 1)
    if any(each.load for each in settings):
        notes.append("Setup, delay and reroutes are compared at equal load.")
    if metrics.overload_metric(at) in shown:
        notes.append("Overload is the mean load above capacity, summed over the links.")
    texts = [cell.text for cells in columns.values() for cell in cells]
    why = "the two deliver too differently" + ", or one overloads" * at.occurs("overload_s")
    if _NOT_COMPARED in texts:
        notes.append(f"{_NOT_COMPARED}: not compared, since {why}.")
    if any(text.endswith(_IN_PART) for text in texts):
        notes.append(f"{_IN_PART}: without the settings where one lacks the figure, or {why}.")
    notes += dict.fromkeys(each.advice for each in settings if each.advice)
    if all(each.at.is_exact() for each in settings):
        notes.append(
            "Nothing here is random: the figures are exact, and say nothing of other days."
        )
    return Changes(policies, columns, notes)


def _scope(answers: Sequence[Judgement]) -> str:
    judged, *others = answers
    at, start = judged.at, f"Changes from {name(judged.baseline)}"
    if others:
        return f"{start}: the lowest and the highest of {len(answers)} settings."
    if len(judged.parts) > 1:
        return f"{start} over {len(judged.parts)} networks; percentages are geometric means."
    return (
        f"{start} over {replications([at])} replications."
        if at.replicated
        else f"{start} in one replication."
    )


def _metrics(answers: Sequence[Judgement], at: Comparison) -> list[Metric]:
    prices = [metrics.SETUP, metrics.DELAY, metrics.REROUTES]
    if any(each.by_load for each in answers):
        return prices
    telling = {figure.metric.column for each in answers for figure in each.figures_to_show}
    shown = [each.metric for each in criteria.figures(at) if each.metric.column in telling]
    if metrics.overload_metric(at) in shown:
        shown.insert(1, metrics.FULLEST)
    if metrics.MEAN_RATE in shown:
        shown.insert(shown.index(metrics.MEAN_RATE) + 1, metrics.STEPPED_DOWN)
    protected = [metrics.PROTECTED] * at.occurs(metrics.PROTECTED.column)
    state = [metrics.STATE] * at.occurs(metrics.STATE.column)
    return list(dict.fromkeys([*shown, metrics.BANDWIDTH, *protected, *prices, *state]))


def _sweep_columns(
    answers: Sequence[Judgement], policies: list[str], shown: list[Metric]
) -> Columns:
    counted = answers if len(answers) > 1 else answers[0].parts
    heading = f"Best or tied (of {len(counted)} {'settings' if len(answers) > 1 else 'networks'})"
    wins = [Cell(str(sum(p in each.best_or_tied for each in counted))) for p in policies]
    columns = {heading: wins} if len(policies) > 1 else {}
    for metric in [metrics.LOAD_CARRIED] * any(each.by_load for each in answers) + shown:
        found = SweepChanges(answers, metric)
        columns[metric.heading] = [_sweep_cell(found, policy) for policy in policies]
    return columns


def _sweep_cell(column: SweepChanges, policy: str) -> Cell:
    metric = column.metric
    if policy == column.baseline:
        means = [_own(mean, metric) for mean in sorted(column.baseline_means)]
        return Cell(from_to(means[0], means[-1]) if means else MISSING)
    told = [
        _told(each.mean, each.interval, column.scale, "%" * bool(column.in_percent and each.mean))
        for each in sorted(column.of(policy), key=lambda change: change.mean)
    ]
    if not told:
        return Cell(_NOT_COMPARED if column.is_known(policy) else MISSING)
    (low, margin), (high, _) = told[0], told[-1]
    text = from_to(low, high) + _IN_PART * (not column.is_whole(policy))
    return Cell(text, margin, column.sign(policy), metric.more_is_better)


def _own(mean: float, metric: Metric) -> str:
    """A figure of the baseline's, without its unit."""
    as_share = percent if mean > 1 else rough_percent  # 104% is not 100%.
    return as_share(mean).rstrip("%") if metric.is_share else rough(mean * metric.scale)


def _cell(at: Comparison, policy: str, metric: Metric) -> Cell:
    if policy == at.baseline:
        mean = at.means(metric.column).get(policy)
        return Cell(MISSING if mean is None else _own(mean, metric))
    difference = at.difference(policy, metric.column)
    if difference is None:
        return Cell(MISSING)
    if not criteria.is_comparable(at, policy, metric.column):
        return Cell(_NOT_COMPARED)
    if at.is_trifling(policy, metric.column):
        return Cell("0")
    change = at.change(policy, metric.column)
    if change and metric.column in metrics.IN_PERCENT:
        text, margin = _told(change.mean, change.interval, 100, "%")
    else:
        low, high = difference.low, difference.high
        ends = None if low is None or high is None else (low, high)
        text, margin = _told(difference.mean, ends, metric.scale)
    return Cell(text, margin, at.mark(policy, metric.column), metric.more_is_better)


def _load_columns(load: LoadFigure, policies: list[str]) -> Columns:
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


def _load_cell(load: LoadFigure, policy: str, baseline: str) -> Cell:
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

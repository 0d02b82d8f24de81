"""The table that backs the verdict: each policy's own figures, and their changes from the
baseline's. The terminal, the report and LaTeX all show this one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from analysis.statistics import metrics
from analysis.statistics.audience import delivered_mbps
from analysis.statistics.comparison import ADMITTED
from analysis.statistics.load_tables import AUDIENCES, load_text
from analysis.statistics.tables import replications
from analysis.statistics.wording import MISSING, UNBOUNDED, from_to, name, rate_unit, rough
from analysis.verdict.findings import Finding, changes
from analysis.verdict.judgement import Judgement
from analysis.verdict.judging import Judgements
from analysis.verdict.load import LoadJudgement
from analysis.verdict.measures import SERVICE, Measure

NOT_COMPARED, IN_PART = "n/c", "\N{DAGGER}"


class Reading(NamedTuple):
    value: str
    margin: str = ""
    """Half the width of the value's 95% interval."""
    change: str = ""
    interval: str = ""
    """That of the change."""
    mark: int = 0
    """1 or -1 where the value is clearly above or below the baseline's."""
    more_is_better: bool = False


@dataclass(frozen=True)
class VerdictTable:
    policies: list[str]
    """The baseline first."""
    columns: dict[str, list[Reading]]
    """By heading, a reading for each policy. The most telling come first."""
    notes: list[str]
    mark_means: str
    """What a mark says; empty if there is none."""


def verdict_table(judgements: Judgements, answers: Sequence[Judgement] = ()) -> VerdictTable:
    """Of these answers, or of all. Over several, a reading runs from the lowest to the highest."""
    judged, *others = answers = answers or judgements.answers
    policies = sorted(judged.policies, key=lambda policy: policy != judged.baseline)
    columns: dict[str, list[Reading]] = {}
    counted, noun = (answers, "settings") if others else (judged.parts, "networks")
    if len(counted) > 1 and len(policies) > 1:
        wins = [Reading(str(sum(p in each.best_or_tied for each in counted))) for p in policies]
        columns[f"Best or tied (of {len(counted)} {noun})"] = wins
    shown = telling_measures(judgements)
    for measure in shown:
        readings = [_reading(answers, measure, policy) for policy in policies]
        if any(each.value != MISSING for each in readings):
            columns[measure.metric.heading] = readings
        if measure.metric == metrics.LOAD_CARRIED and isinstance(judged, LoadJudgement):
            columns |= {} if others else _at_the_load_carried(judged, policies)
    readings = [each for column in columns.values() for each in column]
    mark_means = ""
    if any(each.mark for each in readings):
        where = " at every setting" * bool(others)
        mark_means = f"clear at 95%{where}, and large enough to matter"
    notes = [_scope(answers), *_notes(answers, shown, [each.change for each in readings])]
    return VerdictTable(policies, columns, list(dict.fromkeys(filter(None, notes))), mark_means)


def telling_measures(judgements: Judgements) -> list[Measure]:
    """Those that decide, that the experiment is about, or on which a policy stands out."""
    columns = {
        column: measure
        for judged in sorted(judgements.answers, key=lambda each: not each.by_load)
        for column, measure in judged.columns.items()
        if _tells(judged, measure, judgements)
    }
    grounds = [each.choice.ground for each in judgements.answers]
    order = [each.column for each in (*grounds, *judgements.measures) if each]
    ordered = dict.fromkeys([metrics.LOAD_CARRIED.column, *order, *columns])
    return [columns[column] for column in ordered if column in columns]


def _tells(judged: Judgement, measure: Measure, judgements: Judgements) -> bool:
    policies, column = judged.policies, measure.column
    if measure.is_topic or (column == SERVICE.column and _misses_target(judged)):
        return True
    if len(policies) == 1:
        is_beside_the_point = judged.at.overloads(*policies) or column == ADMITTED
        return not is_beside_the_point and bool(judged.value(measure, *policies))
    if any(
        each.measure.column == column
        for part in (judged, *judged.parts)
        for each in part.choice.out.values()
    ):
        return True
    chosen = judgements.recommended.policy if judgements.recommended else judged.choice.chosen[0]
    pairs = {(p, rival) for rival in (judged.baseline, chosen) for p in policies if p != rival}
    found = [f for pair in pairs if (f := judged.find(measure, *pair))]
    # Cost decides last, so even a tie on it is part of the answer.
    return any(column == metrics.COST or each.is_clear or each.is_decisive for each in found)


def _misses_target(judged: Judgement) -> bool:
    shares = (share for part in judged.parts for share in part.at.means(SERVICE.column).values())
    return max(shares, default=0) > judged.at.targets.blocking


def against_baseline(answers: Sequence[Judgement], column: str, policy: str) -> list[Finding]:
    """One for each answer in which the two can be compared."""
    found = (
        each.find(each.columns[column], policy, each.baseline)
        for each in answers
        if column in each.columns
    )
    return list(filter(None, found))


def _reading(answers: Sequence[Judgement], measure: Measure, policy: str) -> Reading:
    (judged, *others), metric = answers, measure.metric
    having = [each for each in answers if measure.column in each.columns]
    values = [value for each in having if (value := each.value(measure, policy)) is not None]
    if not values:
        return Reading(MISSING)
    own = Reading(from_to(metric.written(min(values)), metric.written(max(values))))
    if not others and metric == metrics.LOAD_CARRIED and isinstance(judged, LoadJudgement):
        own = Reading(load_text(judged.carried[policy]))
        if judged.is_untold(policy) or judged.is_untold(judged.baseline):
            (lead,) = against_baseline(answers, metric.column, policy)
            return own._replace(mark=lead.mark, more_is_better=True)
    elif not others and len(judged.parts) == 1:
        spread = judged.at.estimate(policy, metric.column)
        if spread and spread.half_width and spread.half_width > 1e-7 * spread.mean:
            own = own._replace(margin=f"± {rough(spread.half_width * metric.scale)}")
    if policy == judged.baseline or all(e.value(measure, e.baseline) is None for e in having):
        return own
    found = against_baseline(answers, metric.column, policy)
    if not found:
        return own._replace(change=NOT_COMPARED)
    sizes, in_percent = changes(found)
    low, high = (_signed(size, "%" * in_percent) for size in (min(sizes), max(sizes)))
    is_whole = len(found) == len(answers) and all(each.is_whole for each in found)
    marks = {each.mark for each in found}
    return own._replace(
        change=from_to(low, high) + IN_PART * (not is_whole),
        interval="" if others or not sizes[0] else _interval(judged.interval(found[0])),
        mark=marks.pop() if len(marks) == 1 else 0,
        more_is_better=metric.more_is_better,
    )


def _signed(change: float, unit: str = "") -> str:
    return ("+" if change > 0 else "-") + rough(abs(change)) + unit if change else "0"


def _interval(ends: tuple[float, float] | None) -> str:
    """Empty if its ends read the same."""
    if ends is None or _signed(ends[0]) == _signed(ends[1]):
        return ""
    return UNBOUNDED if math.isinf(ends[1]) else f"({_signed(ends[0])} to {_signed(ends[1])})"


def _at_the_load_carried(judged: LoadJudgement, policies: list[str]) -> dict[str, list[Reading]]:
    carried = [judged.carried[policy] for policy in policies]
    delivered = [each.at_target(delivered_mbps) for each in carried]
    size, unit = rate_unit(max(mbps or 0 for mbps in delivered))
    figures = {
        f"{audience.capitalize()} (at that load)": [each.at_target(figure) for each in carried]
        for audience, figure in AUDIENCES.items()
    }
    figures[f"Delivered (at that load, {unit})"] = [mbps and mbps / size for mbps in delivered]
    figures["Stepped down (at that load, % of joins)"] = [
        each.at_target(lambda run: 100 * (run.summary.get(metrics.STEPPED_DOWN.column) or 0))
        for each in carried
    ]
    return {
        heading: [Reading(MISSING if count is None else rough(count)) for count in counts]
        for heading, counts in figures.items()
        if any(counts)
    }


def _scope(answers: Sequence[Judgement]) -> str:
    judged, *others = answers
    if others:
        told = f"The lowest and the highest of {len(answers)} settings"
    elif len(judged.parts) > 1:
        told = f"Means over {len(judged.parts)} networks (geometric where a change is in percent)"
    elif judged.at.replicated:
        told = f"Means of {replications([judged.at])} replications"
    else:
        told = "One replication"
    return told + f", compared with {name(judged.baseline)}" * (len(judged.policies) > 1) + "."


def _notes(
    answers: Sequence[Judgement], shown: Sequence[Measure], changes: Sequence[str]
) -> Iterator[str]:
    settings = [part for each in answers for part in each.parts]
    if any(each.by_load for each in settings) and len(shown) > 1:
        yield "Figures that are not at the load carried are taken at equal load."
    if any(each.column == metrics.OVERLOAD.column for each in shown):
        yield "Overload is the mean load above capacity, summed over the links."
    why = "the two deliver too differently"
    why += ", or one overloads" * any(each.at.occurs("overload_s") for each in settings)
    runs = (run for each in settings for run in each.at.all_runs)
    why += ", or their links have other costs" * any(run.facts.changed_costs for run in runs)
    if NOT_COMPARED in changes:
        yield f"{NOT_COMPARED}: not compared, since {why}."
    if any(change.endswith(IN_PART) for change in changes):
        where = f"the settings where one has no figure, or {why}"
        yield f"{IN_PART}: the change, unlike the figure, leaves out {where}."
    for each, policy in product(answers, answers[0].policies):
        proofs = (found.proof for found in each.findings(policy, each.baseline) if found.mark)
        yield from (f"A change is also clear if {proof}." for proof in proofs if proof)
    yield from (each.advice for each in settings)
    if all(each.at.is_exact() for each in settings):
        yield "Nothing here is random: the figures are exact, and say nothing of other days."

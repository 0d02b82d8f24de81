"""The first screen: the chart that shows the verdict, and the table that backs it."""

from statistics import mode

from analysis.figures import policies
from analysis.report.content import Picture, Study, Table
from analysis.report.overview import whiskers
from analysis.report.sections.sweep import sweep_picture
from analysis.statistics.intervals import Change
from analysis.statistics.metrics import COST, LOAD_CARRIED, REROUTES, SETUP, STATE
from analysis.statistics.tables import Cell
from analysis.statistics.wording import name
from analysis.verdict.findings import changes
from analysis.verdict.load import LoadJudgement
from analysis.verdict.measures import Measure
from analysis.verdict.table import Reading, against_baseline, verdict_table

_TERMS = {
    SETUP.heading: "Branch setup is the latency of joins whose node did not have the stream.",
    REROUTES.heading: "A reroute moves one receiver node to another path.",
    STATE.heading: "State is the mean number of forwarding entries in all routers.",
}


def verdict_picture(study: Study) -> Picture | None:
    """Of what decided most often, or else of what the experiment is about."""
    judged, *others = answers = study.judgements.answers
    if len(judged.policies) == 1 or not judged.delivers:
        return None
    shown, sweep = mode(each.deciding for each in answers), study.manifest.sweep
    title = _capital(shown.noun)
    if others and len(sweep) == 1:
        return sweep_picture(study, 0, shown.metric, "verdict", f"{title} against {sweep[0].words}")
    if len(study.judgements.settings) > 1 or shown.column == COST:
        return _changes_picture(study, shown)
    if isinstance(judged, LoadJudgement) and shown.metric == LOAD_CARRIED:
        figure = policies.carried(judged.carried, study.looks)
    else:
        figure = policies.means(judged.at, shown.metric, study.looks)
    return Picture("verdict", title, whiskers(judged.at), figure)


def _changes_picture(study: Study, shown: Measure) -> Picture | None:
    judged, *others = answers = study.judgements.answers
    rivals = [policy for policy in judged.policies if policy != judged.baseline]
    found = [each for p in rivals for each in against_baseline(answers, shown.column, p)]
    if not found:
        return None
    sizes, in_percent = changes(found)
    rows: dict[str, list[Change]] = {}
    for each, size in zip(found, sizes, strict=True):
        has_interval = not others and each.is_relative == in_percent
        interval = judged.interval(each) if has_interval else None
        rows.setdefault(each.policy, []).append(Change(size, interval))
    caption = "A marker for each setting." if others else whiskers(judged.at)
    if not others and len(judged.parts) > 1:
        caption = "Whiskers are 95% intervals, from the spread between the networks."
    if len(found) < len(rivals) * len(answers) or not all(each.is_whole for each in found):
        caption += " Figures that cannot be compared are left out."
    metric = shown.metric
    label = f"Change in {metric.title.lower()} ({'%' if in_percent else metric.difference})"
    title = f"{_capital(shown.noun)} against {name(judged.baseline)}"
    return Picture("verdict", title, caption, policies.changes(label, rows, study.looks))


def changes_table(study: Study) -> Table:
    found = verdict_table(study.judgements)
    rows: list[list[Cell | str]] = [
        [name(policy), *map(_cell, readings)]
        for policy, *readings in zip(found.policies, *found.columns.values(), strict=True)
    ]
    scope, *notes = found.notes
    if found.mark_means:
        notes.insert(0, f"▼ and ▲ mark what is {found.mark_means}: blue is better, and red worse.")
    if any(each.interval for column in found.columns.values() for each in column):
        notes.insert(0, "Below a figure is its change, with the paired 95% interval.")
    notes += [text for heading, text in _TERMS.items() if heading in found.columns]
    return Table("", ["Policy", *found.columns], rows, [scope, *notes])


def _cell(reading: Reading) -> Cell:
    # A narrow column breaks the line between the two, and nowhere else.
    parts = (each.replace(" ", "\N{NO-BREAK SPACE}") for each in (reading.change, reading.interval))
    below = " ".join(parts).strip()
    return Cell(reading.value, below, reading.mark, reading.more_is_better)


def _capital(noun: str) -> str:
    words = noun.removeprefix("the ")
    return words[:1].upper() + words[1:]

"""The first screen: the verdict, the chart that shows it, and the paired changes."""

from statistics import mode

from analysis.figures import policies
from analysis.report.content import Picture, Study, Table
from analysis.report.overview import whiskers
from analysis.report.sections.sweep import sweep_picture
from analysis.statistics.metrics import COST, STATE, metric_of
from analysis.statistics.pooling import PooledComparison
from analysis.statistics.tables import Cell
from analysis.statistics.wording import name
from analysis.verdict.changes import changes
from analysis.verdict.criteria import deliver_alike
from analysis.verdict.sweep_changes import SweepChanges

_LEFT_OUT = " Policies that deliver too differently are left out."


def verdict_picture(study: Study) -> Picture | None:
    """Of what decided, or else of what the experiment is about."""
    judged, looks = study.judgements.answers[0], study.looks
    if len(judged.policies) == 1 or not judged.delivers:
        return None
    if len(study.judgements.settings) > 1:
        return _sweep_picture(study)
    at, shown = judged.paired, judged.deciding
    if judged.load:
        figure = policies.carried(judged.load.carried, looks)
        return Picture("verdict", _capital(shown.noun), whiskers(at), figure)
    if shown.metric.column != COST or not shown.means.get(at.baseline):
        figure = policies.means(at, shown.metric, looks)
        return Picture("verdict", _capital(shown.noun), whiskers(at), figure)
    others = [policy for policy in at.policies if policy != at.baseline]
    rows = {
        p: list(filter(None, [at.change(p, COST)]))
        for p in others
        if deliver_alike(at, p, at.baseline)
    }
    if not rows:
        return None
    caption = whiskers(at) + _LEFT_OUT * (len(rows) < len(others))
    figure = policies.changes("Change in cost (%)", rows, 100, looks)
    return Picture("verdict", f"Cost against {name(at.baseline)}", caption, figure)


def _sweep_picture(study: Study) -> Picture | None:
    """Of the figure that decided most often: its curves along one key, or else its changes."""
    answers, sweep = study.judgements.answers, study.manifest.sweep
    nouns = [each.deciding.noun for each in answers]
    shown = answers[nouns.index(mode(nouns))].deciding
    metric = shown.metric
    if len(answers) > 1 and len(sweep) == 1:
        metric = metric_of(metric.column, PooledComparison.of([each.at for each in answers]))
        return sweep_picture(
            study, 0, metric, "verdict", f"{_capital(shown.noun)} against {sweep[0].words}"
        )
    found = SweepChanges(answers, metric)
    others = [policy for policy in answers[0].policies if policy != found.baseline]
    rows = {policy: found.of(policy) for policy in others}
    if not any(rows.values()):
        return None
    caption = "A marker for each setting."
    if len(answers) == 1:
        caption = "Whiskers are 95% intervals, from the spread between the networks."
    if not all(map(found.is_whole, others)):
        caption += " Figures that cannot be compared are left out."
    label = f"Change in {metric.title.lower()} ({'%' if found.in_percent else metric.difference})"
    figure = policies.changes(label, rows, found.scale, study.looks)
    return Picture(
        "verdict", f"{_capital(shown.noun)} against {name(found.baseline)}", caption, figure
    )


def changes_table(study: Study) -> Table:
    judged, *others = study.judgements.answers
    found = changes(*study.judgements.answers)
    rows: list[list[Cell | str]] = [
        [name(policy), *cells]
        for policy, *cells in zip(found.policies, *found.columns.values(), strict=True)
    ]
    notes = list(found.notes)
    if judged.at.varies() and len(rows) > 1:
        interval = "" if others else ", and has its 95% interval"
        everywhere = " at every setting" if others else ""
        notes.insert(
            1,
            f"Each is paired, since all policies met the same viewers{interval}. ▼ and ▲ mark "
            f"those that are clear{everywhere}: blue is better, and red worse.",
        )
    notes.append(
        "Branch setup is the latency of joins that did not find the stream at their node. A "
        "reroute moves one receiver node to another path."
        + " State is the mean number of forwarding entries in all routers."
        * (STATE.heading in found.columns)
    )
    return Table("", ["Policy", *found.columns], rows, notes)


def _capital(noun: str) -> str:
    words = noun.removeprefix("the ")
    return words[:1].upper() + words[1:]

"""The first screen: the verdict, the chart that shows it, and the paired changes."""

from analysis.figures import policies
from analysis.report.content import Picture, Study, Table
from analysis.report.overview import whiskers
from analysis.statistics.tables import Cell
from analysis.statistics.wording import name
from analysis.verdict.changes import changes
from analysis.verdict.criteria import Figure, deliver_alike


def verdict_picture(study: Study) -> Picture | None:
    """Of what decided, or else of what the experiment is about."""
    judged, looks = study.judgements.main, study.looks
    at = judged.paired
    if len(judged.policies) == 1 or not judged.delivers:
        return None
    if judged.load:
        figure = policies.carried(judged.load.carried, looks)
        return Picture("verdict", _capital(judged.load.noun), whiskers(at), figure)
    cost, ground = judged.cost, judged.choice.ground
    topics = [each for each in judged.telling if each.is_topic]
    shown = ground if isinstance(ground, Figure) else [cost, *topics][-1]
    if shown is not cost or not cost.means.get(at.baseline):
        figure = policies.means(at, shown.metric, looks)
        return Picture("verdict", _capital(shown.noun), whiskers(at), figure)
    others = [policy for policy in at.policies if policy != at.baseline]
    compared = [policy for policy in others if deliver_alike(at, policy, at.baseline)]
    if not compared:
        return None
    caption = whiskers(at)
    if len(compared) < len(others):
        caption += " Policies that deliver too differently are left out."
    figure = policies.change(at, compared, cost.metric, looks)
    return Picture("verdict", f"Cost against {name(at.baseline)}", caption, figure)


def changes_table(study: Study) -> Table:
    judged = study.judgements.main
    found = changes(judged)
    rows: list[list[Cell | str]] = [
        [name(policy), *cells]
        for policy, *cells in zip(found.policies, *found.columns.values(), strict=True)
    ]
    notes = list(found.notes)
    if judged.at.varies() and len(rows) > 1:
        notes.insert(
            1,
            "Each is paired, since all policies met the same viewers, and has its 95% interval. "
            "▼ and ▲ mark those that are clear: blue is better, and red worse.",
        )
    notes.append(
        "Branch setup is the latency of joins that did not find the stream at their node. A "
        "reroute moves one receiver node to another path."
    )
    return Table("", ["Policy", *found.columns], rows, notes)


def _capital(noun: str) -> str:
    words = noun.removeprefix("the ")
    return words[:1].upper() + words[1:]

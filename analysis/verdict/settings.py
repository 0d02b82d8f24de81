"""The choice at each setting of a sweep, as a table."""

from collections.abc import Sequence

from analysis.statistics.load_tables import load_text
from analysis.statistics.metrics import FULLEST, LOAD_CARRIED, OVERLOAD, Metric
from analysis.statistics.tables import TextTable
from analysis.statistics.wording import MISSING
from analysis.verdict.judgement import Judgement
from analysis.verdict.judging import Judgements
from analysis.verdict.load import LoadJudgement
from analysis.verdict.phrases import names
from analysis.verdict.table import telling_measures


def settings_tables(judgements: Judgements) -> list[TextTable]:
    """One of the choices over all networks, if there are several such; then one of each setting."""
    answers, every = judgements.answers, judgements.every
    tables = []
    if len(answers) > 1 and any(len(each.parts) > 1 for each in answers):
        tables.append(_table(judgements, "Over all networks", answers))
    if len(every) > 1:
        tables.append(_table(judgements, "At each setting", every))
    return tables


def _table(judgements: Judgements, title: str, settings: Sequence[Judgement]) -> TextTable:
    manifest = judgements.manifest
    has_choice = len(manifest.policies) > 1 and manifest.has_workload
    shown = [each.metric for each in telling_measures(judgements) if each.metric != LOAD_CARRIED]
    rows = [
        {"Setting": manifest.words_for(each.setting)}
        | ({"Choice": _choice(each)} if has_choice else {})
        | _figures(each, shown if manifest.has_workload else [FULLEST, OVERLOAD])
        for each in settings
    ]
    header = list(dict.fromkeys(heading for row in rows for heading in row))
    cells = [[row.get(heading, MISSING) for heading in header] for row in rows]
    notes = ["The figures are those of the first policy named."] * (has_choice and len(header) > 2)
    return TextTable(title, header, cells, notes)


def _choice(judged: Judgement) -> str:
    if not judged.delivers:
        return "nothing delivered"
    chosen = judged.best_or_tied
    overloads = not judged.by_load and any(map(judged.at.overloads, chosen))
    return "perhaps " * judged.is_too_early + names(chosen, "or") + ", overloaded" * overloads


def _figures(judged: Judgement, shown: Sequence[Metric]) -> dict[str, str]:
    best = judged.best_or_tied[0]
    if isinstance(judged, LoadJudgement):
        return {LOAD_CARRIED.heading: load_text(judged.carried[best])}
    means = {metric: judged.at.means(metric.column) for metric in shown if len(judged.parts) == 1}
    return {m.heading: m.written(mean[best]) for m, mean in means.items() if best in mean}

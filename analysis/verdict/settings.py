"""The choice at each setting of a sweep, as a table."""

from collections.abc import Sequence

from analysis.folder.manifest import Manifest
from analysis.statistics import metrics
from analysis.statistics.tables import TextTable
from analysis.statistics.wording import MISSING, rough
from analysis.verdict.clauses import names
from analysis.verdict.judging import Judgement, Judgements
from analysis.verdict.load import roughly


def settings_tables(judgements: Judgements) -> list[TextTable]:
    """One of the choices over all networks, if there are several such; then one of each setting."""
    manifest, answers, every = judgements.manifest, judgements.answers, judgements.every
    tables = []
    if len(answers) > 1 and any(len(each.parts) > 1 for each in answers):
        tables.append(_table(manifest, "Over all networks", answers))
    if len(every) > 1:
        tables.append(_table(manifest, "At each setting", every))
    return tables


def _table(manifest: Manifest, title: str, settings: Sequence[Judgement]) -> TextTable:
    has_choice = len(manifest.policies) > 1 and manifest.has_workload
    rows = [
        {"Setting": manifest.words_for(each.setting)}
        | ({"Choice": _choice(each)} if has_choice else {})
        | (_figures(each, manifest) if len(each.parts) == 1 else {})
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


def _figures(judged: Judgement, manifest: Manifest) -> dict[str, str]:
    best = judged.best_or_tied[0]
    if judged.load:
        return {"Load carried": roughly(judged.load.carried[best])}
    # Each setting has its own unit for overload, and the rows need a common one.
    excess = metrics.overload_metric(judged.at)
    shown = [
        metrics.OVERLOAD if each.metric == excess else each.metric
        for each in judged.figures_to_show
    ]
    shown = shown if manifest.has_workload else [metrics.FULLEST, metrics.OVERLOAD]
    means = {metric: judged.at.means(metric.column) for metric in (*shown, metrics.SETUP)}
    return {m.heading: rough(mean[best] * m.scale) for m, mean in means.items() if best in mean}

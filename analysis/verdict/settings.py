"""The choice at each setting of a sweep, as a table."""

from analysis.statistics import metrics
from analysis.statistics.tables import TextTable
from analysis.statistics.wording import MISSING, rough
from analysis.verdict.judging import Judgement, Judgements
from analysis.verdict.load import roughly
from analysis.verdict.sentences import choice_in_brief


def settings_table(judgements: Judgements) -> TextTable | None:
    """None where there is one setting, or one sweep of the load."""
    if len(judgements.every) < 2:
        return None
    has_choice = len(judgements.manifest.policies) > 1
    rows = [
        {"Setting": each.setting}
        | ({"Choice": choice_in_brief(each)} if has_choice else {})
        | _figures(each)
        for each in judgements.every
    ]
    header = list(dict.fromkeys(heading for row in rows for heading in row))
    cells = [[row.get(heading, MISSING) for heading in header] for row in rows]
    notes = ["The figures are those of the first choice."] * has_choice
    return TextTable("At each setting", header, cells, notes)


def _figures(judged: Judgement) -> dict[str, str]:
    best = judged.choice.chosen[0]
    if judged.load:
        return {"Load carried": roughly(judged.load.carried[best])}
    # Each setting has its own unit for overload, and the rows need a common one.
    excess = metrics.overload_metric(judged.at)
    shown = [metrics.OVERLOAD if each.metric == excess else each.metric for each in judged.telling]
    means = {metric: judged.at.means(metric.column) for metric in (*shown, metrics.SETUP)}
    return {m.heading: rough(mean[best] * m.scale) for m, mean in means.items() if best in mean}

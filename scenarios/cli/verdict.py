"""What `simnet run` prints: the verdict and its tables, on one screen."""

from analysis.folder.files import REPORT
from analysis.folder.results import Results
from analysis.statistics.tables import TextTable
from analysis.statistics.wording import plain, shortened
from analysis.verdict.caveats import caveats
from analysis.verdict.changes import changes
from analysis.verdict.judging import Judgement, Judgements
from analysis.verdict.sentences import verdict
from analysis.verdict.settings import settings_tables
from scenarios.printing import printable, table_parts, wrapped

_SCREEN = 24
_WIDEST_CELL = 39
"""Two fit in 80 columns."""


def screen(results: Results) -> tuple[list[str], list[str]]:
    """The lines of the answer, and those that say where the rest is."""
    judgements = Judgements(results)
    answers, settings = judgements.answers, settings_tables(judgements)[:1]
    paths = [printable(f"Results: {results.path}")]
    if (results.path / REPORT).exists():
        paths.append(printable(f"Report:  {results.path / REPORT}"))
    lines = [*wrapped(plain(" ".join(verdict(judgements) + caveats(judgements)))), ""]
    compares = results.manifest.has_workload and (len(answers[0].policies) > 1 or not settings)
    tables = [_changes_table(answers)] if compares else []
    named = [policy for each in answers for policy in each.choice.chosen]
    for table in [*tables, *settings]:
        room = _SCREEN - len(lines) - len(paths)
        lines += _within(table, room, [*named, *results.manifest.plugin_labels])
    return lines, paths


def _changes_table(answers: list[Judgement]) -> TextTable:
    found = changes(*answers)
    rows = [
        [policy, *(cell.text + ("*" if cell.sign else " ") for cell in cells)]
        for policy, *cells in zip(found.policies, *found.columns.values(), strict=True)
    ]
    notes = list(found.notes)
    if any(cell.sign for cells in found.columns.values() for cell in cells):
        notes.insert(1, "*: clear at 95%.")
    return TextTable("", ["Policy", *found.columns], rows, notes)


def _within(table: TextTable, most: int, named: list[str]) -> list[str]:
    """As many rows and columns as fit, and a blank line; nothing if too few do. The first row and
    those of the named policies are the last to be cut."""
    ranked = [*table.rows[:1], *sorted(table.rows[1:], key=lambda row: row[0] not in named)]
    for count in range(min(len(table.rows), most), min(len(table.rows), 2) - 1, -1):
        kept = table.rows if count == len(table.rows) else ranked[:count]
        rows = [[shortened(plain(cell), _WIDEST_CELL) for cell in row] for row in kept]
        first, *more = table_parts(table.header, rows)
        notes = list(table.notes)
        if left := len(table.rows) - count:
            notes.append(f"The report has {left:,} more row{'s' * (left > 1)}.")
        elif more:
            notes.append("The report has more.")
        lines = [*first, *wrapped(plain(" ".join(notes))), ""]
        if len(lines) <= most:
            return lines
    return []

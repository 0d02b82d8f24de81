"""What `simnet run` prints: the verdict and its tables."""

from analysis.folder.files import REPORT
from analysis.folder.results import Results
from analysis.statistics.tables import TextTable
from analysis.statistics.wording import plain, shortened
from analysis.verdict.caveats import caveats
from analysis.verdict.judging import Judgements
from analysis.verdict.sentences import verdict
from analysis.verdict.settings import settings_tables
from analysis.verdict.table import IN_PART, NOT_COMPARED, Reading, VerdictTable, verdict_table
from scenarios.printing import printable, table_parts, wrapped

_SCREEN = 24
_WIDEST_CELL = 39
"""Two fit in 80 columns."""


def screen(results: Results) -> tuple[list[str], list[str]]:
    """The lines of the answer, and those that say where the rest is."""
    judgements = Judgements(results)
    settings = settings_tables(judgements)[:1]
    paths = [printable(f"Results: {results.path}")]
    if (results.path / REPORT).exists():
        paths.append(printable(f"Report:  {results.path / REPORT}"))
    lines = [*wrapped(plain(" ".join(verdict(judgements) + caveats(judgements)))), ""]
    if results.manifest.has_workload and (len(judgements.answers[0].policies) > 1 or not settings):
        lines += _policies(verdict_table(judgements))
    for table in settings:
        lines += _within(table, _SCREEN - len(lines) - len(paths))
    return lines, paths


def _policies(found: VerdictTable) -> list[str]:
    """Every policy has its row. The changes are shown only if no column must give way to them."""
    for with_changes in (True, False):
        columns = [_aligned(readings, with_changes) for readings in found.columns.values()]
        rows = [list(row) for row in zip(found.policies, *columns, strict=True)]
        first, *more = _parts(["Policy", *found.columns], rows)
        if not more:
            break
    scope, *notes = found.notes
    if found.mark_means and any("*" in line for line in first):
        notes.insert(0, f"*: {found.mark_means}.")
    notes += ["The report has more."] * bool(more)
    return [*first, *wrapped(plain(" ".join([scope, *notes]))), ""]


def _aligned(readings: list[Reading], with_changes: bool) -> list[str]:
    """The values stand under each other, and so do the changes."""
    qualified = NOT_COMPARED, IN_PART  # Without these, a value would mislead.
    changes = [
        f" ({each.change})"
        if each.change and (with_changes or each.change.endswith(qualified))
        else ""
        for each in readings
    ]
    return [
        each.value + ("*" if each.mark else " ") + change.ljust(max(map(len, changes)))
        for each, change in zip(readings, changes, strict=True)
    ]


def _within(table: TextTable, most: int) -> list[str]:
    """As many rows and columns as fit, and a blank line; nothing if too few do."""
    for count in range(min(len(table.rows), most), min(len(table.rows), 2) - 1, -1):
        first, *more = _parts(table.header, table.rows[:count])
        notes = list(table.notes)
        if left := len(table.rows) - count:
            notes.append(f"The report has {left:,} more row{'s' * (left > 1)}.")
        elif more:
            notes.append("The report has more.")
        lines = [*first, *wrapped(plain(" ".join(notes))), ""]
        if len(lines) <= most:
            return lines
    return []


def _parts(header: list[str], rows: list[list[str]]) -> list[list[str]]:
    return table_parts(header, [[shortened(plain(c), _WIDEST_CELL) for c in row] for row in rows])

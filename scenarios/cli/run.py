"""`simnet run`."""

from __future__ import annotations

import shlex
import shutil
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.api import RunsFailed, run_and_report
from scenarios.cli.exits import fail
from scenarios.cli.options import Plugins
from scenarios.documents import bundled
from scenarios.experiment import load
from scenarios.overrides import parse_assignment
from scenarios.printing import print_table, printable, tell

if TYPE_CHECKING:
    from analysis import Results

_MOST_ASSUMPTIONS = 10


def run(
    scenario: Annotated[
        str,
        typer.Argument(metavar="SCENARIO", help=f"A .toml file, or: {', '.join(bundled())}."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The results folder. By default, results/NAME."),
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Run this policy in place of the scenario's; repeatable."
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as workload.load=2."),
    ] = None,
    plugins: Plugins = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Processes. By default, one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Delete the results that the folder holds.")
    ] = False,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write no report.html.")] = False,
) -> None:
    """Run a scenario and compare its policies.

    The same command goes on where an interrupted one stopped.
    """
    policy, settings, plugins = policy or [], settings or [], plugins or []
    changes = dict(map(parse_assignment, settings))
    experiment = load(scenario, settings=changes, policies=policy, plugins=plugins)
    words = ["simnet", "run", scenario]
    for flag, values in (("--policy", policy), ("--set", settings), ("--plugin", plugins)):
        words += [word for value in values for word in (flag, str(value))]
    try:
        results = run_and_report(
            experiment, out, shlex.join(words), jobs, scheduler, overwrite, not no_report
        )
    except RunsFailed as failed:
        if failed.results.runs:
            _show(failed.results)
        fail(str(failed))
    _show(results)


def _show(results: Results) -> None:
    from analysis.folder.files import REPORT
    from analysis.statistics.findings import findings
    from analysis.statistics.tables import comparison_tables

    notes: list[str] = []
    for table in comparison_tables(results):
        _print_wrapped([table.title])
        # Without these spaces, the usual columns fit 80 characters.
        rows = [[row[0], *(cell.replace(" ± ", "±") for cell in row[1:])] for row in table.rows]
        print_table(table.header, rows)
        print()
        notes += table.notes
    _print_wrapped(list(dict.fromkeys(notes)))
    _print_wrapped(findings(results))
    _tell_assumptions(results.manifest.assumptions)
    print(printable(f"Results: {results.path}"))
    if (results.path / REPORT).exists():
        print(printable(f"Report:  {results.path / REPORT}"))


def _tell_assumptions(assumptions: list[str]) -> None:
    """A misspelt heading shows only here, as a column that was not used."""
    sys.stdout.flush()
    for assumption in assumptions[:_MOST_ASSUMPTIONS]:
        tell(f"note: {assumption}")
    if (rest := len(assumptions) - _MOST_ASSUMPTIONS) > 0:
        tell(f"note: manifest.json lists {rest:,} more.")


def _print_wrapped(lines: list[str]) -> None:
    width = min(shutil.get_terminal_size().columns, 100)
    paragraphs = [textwrap.fill(line, width, break_on_hyphens=False) for line in lines if line]
    if paragraphs:
        print(printable("\n".join(paragraphs)), end="\n\n")

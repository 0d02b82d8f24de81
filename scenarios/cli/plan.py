"""`simnet plan`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.cli.exits import FAILED
from scenarios.cli.options import Changes, Jobs, Plugins, Policies, ScenarioName, command_line
from scenarios.experiment import load
from scenarios.overrides import parse_assignment
from scenarios.planning.api import STEP, plan_and_report
from scenarios.printing import print_table, print_wrapped, printable, tell_notes, warn
from scenarios.schema import SURVIVE

if TYPE_CHECKING:
    from analysis.planning.plan import Plan
    from analysis.statistics.tables import TextTable

_MOST_ROWS, _MOST_FAILURES, _MOST_REASONS = 10, 5, 3


def plan(
    scenario: ScenarioName,
    survive: Annotated[
        list[str] | None,
        typer.Option(
            metavar="|".join(SURVIVE),
            help="Keep the target with any one failure of this kind; repeatable. By default the "
            "scenario's `survive`, or else link, member, site and risk_group.",
        ),
    ] = None,
    step: Annotated[
        str, typer.Option(metavar="RATE", help="The rate of a port, such as '100 Gbps'.")
    ] = STEP,
    years: Annotated[
        int, typer.Option(metavar="N", help="Say what to buy in each of the next N years too.")
    ] = 0,
    growth: Annotated[
        str | None,
        typer.Option(metavar="PERCENT", help="With --years, all traffic's yearly growth: '25 %'."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The plan's folder. By default, results/NAME-plan."),
    ] = None,
    policy: Policies = None,
    settings: Changes = None,
    plugins: Plugins = None,
    jobs: Jobs = None,
) -> None:
    """Find the capacity that each link needs.

    For each policy, what keeps the scenario's target_utilization, or else its target_blocking, with
    all links up and with any one failure.
    """
    policy, settings, plugins = policy or [], settings or [], plugins or []
    changes = dict(map(parse_assignment, settings))
    experiment = load(scenario, settings=changes, policies=policy, plugins=plugins)
    command = command_line(
        "plan",
        scenario,
        survive=survive or [],
        step=[step],
        years=[years] * bool(years),
        growth=[growth] * bool(growth),
        policy=policy,
        set=settings,
        plugin=plugins,
    )
    made = plan_and_report(experiment, out, command, survive, step, years, growth, jobs)
    _show(made)
    if not made.reached:
        raise typer.Exit(FAILED)


def _show(made: Plan) -> None:
    from analysis.folder.files import REPORT
    from analysis.planning import answer, fixes, tables
    from analysis.planning.plan import PLAN_CSV, UPGRADES_CSV, WORKBOOK
    from analysis.statistics.wording import plain

    def show(table: TextTable) -> None:
        print_wrapped([plain(table.title)])
        if table.rows:
            header, *rows = (list(map(plain, row)) for row in (table.header, *table.rows))
            print_table(header, rows)
            print()
        print_wrapped([plain(" ".join(table.notes))])

    print_wrapped([plain(" ".join(answer.answer(made)))])
    sys.stdout.flush()
    for warning in made.doubts:
        warn(warning)
    print_wrapped([plain(answer.introduction(made))])
    if reasons := answer.reasons(made, made.first_to_grow, _MOST_REASONS):
        print_wrapped([f"Under {made.first_to_grow}:"] * (len(made.entries) > 1) + reasons)
    print_wrapped([*map(plain, fixes.full_sites(made))])
    if made.network.has_capacity.any():
        show(tables.purchases(made))
    print_wrapped([*map(plain, fixes.changed_sites(made))])
    for table in (*fixes.changed_costs(made, 2 * _MOST_ROWS), *fixes.delays(made)):
        show(table)
    if made.sites.filter(policy=made.first_to_grow)["capacity_mbps"].count():
        show(next(fixes.sites(made, made.first_to_grow, _MOST_ROWS)))
    if made.network.has_capacity.any():
        for entry in made.entries:
            show(tables.upgrades(made, entry["policy"], _MOST_ROWS))
        if made.failure_count:
            show(tables.failures(made, made.manifest.baseline, _MOST_FAILURES))
    if (unknown := tables.unknown(made, _MOST_ROWS)).rows:
        show(unknown)
    if made.failure_count or len(made.losses):
        show(tables.single_points(made, _MOST_ROWS))
    print_wrapped([plain(verdict.text) for verdict in answer.verdicts(made)])
    tell_notes(made.notes, REPORT)
    print(printable(f"To buy: {made.path / UPGRADES_CSV}"))
    print(printable(f"Plan:   {made.path / PLAN_CSV}"))
    print(printable(f"Sheets: {made.path / WORKBOOK}"))
    for name in made.link_tables.values():
        print(printable(f"Links:  {made.path / name}"))
    print(printable(f"Report: {made.path / REPORT}"))

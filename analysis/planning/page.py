"""A plan's report.html."""

from pathlib import Path

import numpy as np

from analysis.figures.style import policy_looks
from analysis.folder import files
from analysis.planning import findings
from analysis.planning.map import map_data
from analysis.planning.plan import Plan
from analysis.report import provenance
from analysis.report.content import Section, Table, Widget
from analysis.report.rendering import templates
from analysis.statistics.tables import TextTable
from analysis.statistics.wording import counted, percent
from simnet.quoting import without_quotes

_MOST_ROWS, _MOST_FAILURES = 200, 5


def write_page(plan: Plan, folder: Path) -> None:
    manifest, network = plan.manifest, plan.network
    sections = [
        Section(
            "capacity",
            "Where capacity is needed",
            "What each direction of each link needs, background and demands included.",
            widget=Widget("plan_map.html", map_data(plan)),
        ),
        _section("upgrades", "Links to upgrade", findings.upgrades(plan, _MOST_ROWS)),
        _failures(plan),
    ]
    if plan.failure_count:
        single_points = findings.single_points(plan, _MOST_ROWS)
        sections.append(_section("single-points", "What capacity cannot fix", single_points))
    sections.append(_section("totals", "Totals", findings.totals(plan)))
    links = int(np.sum(network.opposite < np.arange(len(network.tail))))
    facts = [
        (counted(len(network.nodes), "node"), counted(links, "link")),
        (counted(plan.failure_count, "failure"), "one at a time"),
    ]
    if runs := sum(plan.confirmations["runs"]):
        facts.append((percent(manifest.target_blocking), "may go unserved"))
        facts.append((counted(runs, "run"), "on the planned capacities"))
    page = (
        templates(policy_looks(manifest.policies))
        .get_template("plan.html")
        .render(
            manifest=manifest,
            introduction=findings.introduction(plan),
            answer=findings.answer(plan),
            facts=facts,
            warnings=without_quotes(plan.warnings),
            findings=findings.verdicts(plan),
            purchases=_table(findings.purchases(plan)),
            sections=sections,
            assumptions=without_quotes(plan.notes),
            record=[("Seed", str(manifest.seed)), *provenance.origins(manifest)],
            settings=provenance.settings(manifest),
        )
    )
    (folder / files.REPORT).write_bytes(page.encode())


def _failures(plan: Plan) -> Section:
    worst, every = (
        [
            Table(table.title, table.header, table.rows, table.notes)
            for table in (findings.failures(plan, p, most) for p in plan.manifest.policies)
        ]
        for most in (_MOST_FAILURES, _MOST_ROWS)
    )
    folded = every * (plan.failure_count >= _MOST_FAILURES)
    return Section(
        "failures", "If nothing is added", "The worst first.", worst, folded, "More failures"
    )


def _section(anchor: str, title: str, table: TextTable) -> Section:
    """The table's title is the lead, so it can also say that there are no rows."""
    return Section(anchor, title, f"{table.title}.", [_table(table)] if table.rows else [])


def _table(table: TextTable) -> Table:
    return Table("", table.header, table.rows, table.notes)

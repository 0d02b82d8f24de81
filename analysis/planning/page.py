"""A plan's report.html."""

from pathlib import Path

import numpy as np

from analysis.figures.style import policy_looks
from analysis.folder import files
from analysis.planning import answer, fixes, tables
from analysis.planning.map import PlanMap
from analysis.planning.plan import Plan
from analysis.report import provenance
from analysis.report.content import Section, Widget
from analysis.report.rendering import templates
from analysis.statistics.tables import TextTable
from analysis.statistics.wording import Finding, counted, name, some
from simnet.quoting import without_quotes

_MOST_ROWS, _MOST_FAILURES, _MOST_REASONS, _ROWS_IN_FRONT = 200, 5, 3, 8
_MOST_SITES = 20


def write_page(plan: Plan, folder: Path) -> None:
    manifest, network, explained = plan.manifest, plan.network, plan.first_to_grow
    drawn = PlanMap(plan)
    upgrades = [tables.upgrades(plan, each["policy"], _MOST_ROWS) for each in plan.entries]
    sections = [
        Section(
            "capacity",
            "Where capacity is needed",
            "How full each link gets with today's capacity, and which links have to grow.",
            widget=Widget("plan_map.html", drawn.data()),
        ),
        _section(drawn, "upgrades", "Links to upgrade", [*upgrades, *_unknown(plan, _MOST_ROWS)]),
    ]
    if len(plan.changes):
        found = [*fixes.changed_costs(plan, _MOST_ROWS), *fixes.delays(plan)]
        lead = " ".join(fixes.changed_sites(plan))
        sections.insert(
            0, Section("changes", "What to change instead", lead, [*map(drawn.table, found)])
        )
    if len(plan.sites):
        found = [t for each in plan.entries for t in fixes.sites(plan, each["policy"], _MOST_SITES)]
        sections.append(
            Section("sites", "Sites", " ".join(fixes.full_sites(plan)), [*map(drawn.table, found)])
        )
    if network.has_capacity.any():
        sections.append(_failures(plan, drawn))
    if plan.failure_count or len(plan.losses):
        single_points = [tables.single_points(plan)]
        sections.append(_section(drawn, "single-points", "What capacity cannot fix", single_points))
    front = [tables.purchases(plan)] * (len(plan.entries) > 1 or plan.years > 0)
    front += [tables.upgrades(plan, explained, _ROWS_IN_FRONT), *_unknown(plan, _ROWS_IN_FRONT)]
    links = int(np.sum(network.opposite < np.arange(len(network.tail))))
    facts = [
        (counted(len(network.nodes), "node"), counted(links, "link")),
        (counted(plan.failure_count, "failure"), "one at a time"),
    ]
    if runs := sum(plan.confirmations["runs"]):
        facts.append((counted(runs, "run"), "on the planned capacities"))
    page = (
        templates(policy_looks(manifest.policies))
        .get_template("plan.html")
        .render(
            manifest=manifest,
            introduction=answer.introduction(plan),
            answer=answer.answer(plan),
            why="Why links are full" + f" under {name(explained)}" * (len(plan.entries) > 1),
            reasons=answer.reasons(plan, explained, _MOST_REASONS),
            facts=facts,
            warnings=without_quotes(plan.warnings),
            findings=[*_full_sites(plan), *_beyond_capacity(plan), *answer.verdicts(plan)],
            front=[drawn.table(table) for table in front if table.rows],
            sections=sections,
            assumptions=without_quotes(plan.notes),
            record=[("Seed", str(manifest.seed)), *provenance.origins(manifest)],
            settings=provenance.settings(manifest),
        )
    )
    (folder / files.REPORT).write_bytes(page.encode())


def _unknown(plan: Plan, most: int) -> list[TextTable]:
    return [table for table in [tables.unknown(plan, most)] if table.rows]


def _full_sites(plan: Plan) -> list[Finding]:
    return [Finding("Full sites", text) for text in fixes.full_sites(plan)][:1]


def _beyond_capacity(plan: Plan) -> list[Finding]:
    failures = plan.losses["failure"].unique(maintain_order=True).to_list()
    if not failures:
        return []
    worst = answer.lost(plan.losses.row(0, named=True))
    text = (
        f"No capacity on links helps with {some(failures)}. {'The first' if failures[1:] else 'It'}"
    )
    return [Finding("Single points", f"{text} cuts off {worst}.")]


def _failures(plan: Plan, drawn: PlanMap) -> Section:
    worst, every = (
        [drawn.table(tables.failures(plan, each["policy"], most)) for each in plan.entries]
        for most in (_MOST_FAILURES, _MOST_ROWS)
    )
    folded = every * (plan.failure_count >= _MOST_FAILURES)
    return Section(
        "failures", "If nothing is added", "The worst first.", worst, folded, "More failures"
    )


def _section(drawn: PlanMap, anchor: str, title: str, found: list[TextTable]) -> Section:
    """The title of a table without rows says so, and leads the section."""
    lead = " ".join(f"{table.title}." for table in found if not table.rows)
    return Section(anchor, title, lead, [drawn.table(table) for table in found if table.rows])

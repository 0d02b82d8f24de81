"""A plan's report.html."""

from pathlib import Path

import polars as pl

from analysis.figures.style import policy_looks
from analysis.folder import files
from analysis.planning import answer, fixes, tables
from analysis.planning.map import PlanMap
from analysis.planning.plan import Plan
from analysis.report import provenance
from analysis.report.content import Section, Widget
from analysis.report.rendering import templates
from analysis.statistics.tables import TextTable
from analysis.statistics.wording import Finding, counted, joined, name, some
from simnet.quoting import without_quotes

_MOST_ROWS, _MOST_FAILURES, _MOST_REASONS, _ROWS_IN_FRONT = 200, 5, 3, 8
_MOST_SITES, _MOST_CONFIRMATIONS = 20, 2


def write_page(plan: Plan, folder: Path) -> None:
    manifest, network, explained = plan.manifest, plan.network, plan.first_to_grow
    drawn = PlanMap(plan)
    sections = [
        Section(
            "capacity",
            "Where capacity is needed",
            "How full each link gets with today's capacity, and which links have to grow.",
            widget=Widget("plan_map.html", drawn.data()),
        ),
        _upgrades(plan, drawn),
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
    front = [tables.purchases(plan)] * (
        len(plan.upgrades) > 0 and (len(plan.entries) > 1 or plan.years > 0)
    )
    front += [tables.upgrades(plan, explained, _ROWS_IN_FRONT), *_unknown(plan, _ROWS_IN_FRONT)]
    facts = [
        (counted(len(network.nodes), "node"), counted(int(network.is_link.sum()), "link")),
        (counted(plan.failure_count, "failure"), "one at a time"),
    ]
    if runs := sum(plan.confirmations["runs"]):
        facts.append((counted(runs, "run"), "on the planned capacities"))
    verdicts, folded = _verdicts(plan)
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
            findings=[*_full_sites(plan), *_beyond_capacity(plan), *verdicts],
            confirmations=folded,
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


def _verdicts(plan: Plan) -> tuple[list[Finding], list[Finding]]:
    """Those for the first sheet, and those to fold away. Many confirmations would fill it."""
    found = answer.verdicts(plan)
    good = [each for each in found if each.topic == answer.CONFIRMED]
    if len(good) <= _MOST_CONFIRMATIONS:
        return found, []
    tried = plan.summary.filter(pl.col("policy").is_in(plan.confirmations["policy"].to_list()))
    labels = [*map(name, tried.filter("confirmed")["policy"])]
    together = f"Runs on the planned networks kept the target under {joined(labels)}."
    missed = [each for each in found if each not in good]
    return [*missed, Finding(answer.CONFIRMED, together)], good


def _upgrades(plan: Plan, drawn: PlanMap) -> Section:
    """Several entries that need nothing share one sentence."""
    found = {e["policy"]: tables.upgrades(plan, e["policy"], _MOST_ROWS) for e in plan.entries}
    shown = list(found.values())
    if len(idle := [name(policy) for policy, table in found.items() if not table.rows]) > 1:
        together = TextTable(f"{tables.nothing_to_upgrade(plan)} under {joined(idle)}", [], [])
        shown = [together, *(table for table in shown if table.rows)]
    return _section(drawn, "upgrades", "Links to upgrade", [*shown, *_unknown(plan, _MOST_ROWS)])


def _failures(plan: Plan, drawn: PlanMap) -> Section:
    """Of several entries, only those that have to grow get a table of their own."""
    policies = [each["policy"] for each in plan.entries]
    growing = [each["policy"] for each in plan.entries if each["links"] or len(policies) == 1]
    worst = [tables.worst_failures(plan)] * (len(policies) > 1)
    worst += [tables.failures(plan, policy, _MOST_FAILURES) for policy in growing]
    has_more = plan.failure_count >= (_MOST_FAILURES if growing == policies else 1)
    every = [tables.failures(plan, policy, _MOST_ROWS) for policy in policies if has_more]
    shown, folded = ([*map(drawn.table, each)] for each in (worst, every))
    return Section(
        "failures", "If nothing is added", "The worst first.", shown, folded, "More failures"
    )


def _section(drawn: PlanMap, anchor: str, title: str, found: list[TextTable]) -> Section:
    """The title of a table without rows says so, and leads the section."""
    lead = " ".join(f"{table.title}." for table in found if not table.rows)
    return Section(anchor, title, lead, [drawn.table(table) for table in found if table.rows])

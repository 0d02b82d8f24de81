"""A plan's report.html."""

from pathlib import Path

import numpy as np
import polars as pl

from analysis.figures.network import NetworkMap
from analysis.figures.style import house_style, policy_looks
from analysis.figures.upgrades import upgrade_map
from analysis.folder import files
from analysis.planning import findings
from analysis.planning.plan import Plan
from analysis.report import provenance
from analysis.report.content import Picture, Section, Table
from analysis.report.rendering import saved, templates
from analysis.statistics.tables import TextTable
from analysis.statistics.wording import counted, name, percent

_MOST_ROWS = 200


def write_page(plan: Plan, folder: Path) -> None:
    manifest, network = plan.manifest, plan.network
    with house_style():
        maps = _maps(plan)
        images = {each.name: saved(each, folder / files.FIGURES) for each in maps}
    upgrades = [findings.upgrades(plan, policy, _MOST_ROWS) for policy in manifest.policies]
    sections = [Section("maps", "Where capacity is needed", "", maps)]
    if plan.failure_count:
        sections.append(
            _section(
                "single-points",
                "What capacity cannot fix",
                "These viewers need another link, origin or controller, and are not planned for.",
                [findings.single_points(plan, _MOST_ROWS)],
            )
        )
    lead = "Each arc that has less than it needs, background included."
    sections.append(_section("upgrades", "Links to upgrade", lead, upgrades))
    links = int(np.sum(network.opposite < np.arange(len(network.tail))))
    page = (
        templates(policy_looks(manifest.policies))
        .get_template("plan.html")
        .render(
            manifest=manifest,
            introduction=findings.introduction(plan),
            facts=[
                (counted(len(network.nodes), "node"), counted(links, "link")),
                (counted(plan.failure_count, "failure"), "one at a time"),
                (percent(manifest.target_blocking), "may go unserved"),
                (counted(sum(plan.confirmations["runs"]), "run"), "on the planned capacities"),
            ],
            warnings=plan.warnings,
            findings=findings.verdicts(plan),
            comparison=_table(findings.totals(plan)),
            sections=sections,
            images=images,
            assumptions=plan.notes,
            record=[("Seed", str(manifest.seed)), *provenance.origins(manifest)],
            settings=provenance.settings(manifest),
        )
    )
    (folder / files.REPORT).write_bytes(page.encode())


def _maps(plan: Plan) -> list[Picture]:
    network = plan.network
    drawn = NetworkMap.of(
        network.nodes, network.tail, network.head, network.position, network.geographic
    )
    top = float(plan.links["needed_under_failure_mbps"].to_numpy().max())
    pictures = []
    for number, policy in enumerate(plan.manifest.policies, 1):
        needed = plan.links.filter(policy=policy)["needed_under_failure_mbps"].to_numpy()
        # Every node is lost by its own failure, which says nothing.
        cut_off = {
            node
            for failure, nodes in plan.losses.filter(policy=policy)["failure", "cut_off"].rows()
            for node in nodes
            if failure != f"node {node}"
        }
        exposed = pl.Series(network.nodes).is_in(cut_off).to_numpy()
        figure = upgrade_map(drawn, needed, network.capacity_mbps, top, exposed)
        caption = (
            f"An arrow's width follows the capacity that its direction needs, up to {top:,.12g} "
            f"Mbit/s. {plan.link_tables[policy]} is this network as a link table."
        )
        pictures.append(Picture(f"upgrades-{number}", name(policy), caption, figure))
    return pictures


def _section(anchor: str, title: str, lead: str, tables: list[TextTable]) -> Section:
    """The title of a table without rows says so, and goes into the lead."""
    lead = " ".join([lead, *(f"{table.title}." for table in tables if not table.rows)])
    return Section(anchor, title, lead, [_table(table) for table in tables if table.rows])


def _table(table: TextTable) -> Table:
    return Table(table.title, table.header, table.rows, table.notes)

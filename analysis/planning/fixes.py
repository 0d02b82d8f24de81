"""A plan's other fixes, as text: the sites and costs that entries change, and full sites."""

from collections.abc import Iterator

import polars as pl

from analysis.planning.answer import arc_name
from analysis.planning.plan import CHANGES_CSV, SITES_CSV, Plan
from analysis.planning.tables import LinkTable
from analysis.statistics.sites import changed_links, full_sites_in_words
from analysis.statistics.tables import TextTable
from analysis.statistics.wording import MISSING, counted, joined, name, number, rate, rate_unit

_NEEDED = "needed_under_failure_mbps"


def changed_sites(plan: Plan) -> Iterator[str]:
    for (policy,), rows in plan.changes.filter(pl.col("change") != "cost").group_by(
        "policy", maintain_order=True
    ):
        steps = [
            f"{verb} {counted(len(nodes), kind)} ({joined(nodes)})"
            for change, nodes in rows.group_by("change", maintain_order=True).agg("from").rows()
            for verb, kind in [change.split(maxsplit=1)]
        ]
        yield f"For {name(policy)}, {joined(steps)}."


def changed_costs(plan: Plan, most: int) -> Iterator[TextTable]:
    for (policy,), rows in plan.changes.filter(change="cost").group_by(
        "policy", maintain_order=True
    ):
        cells = changed_links(rows["from", "to", "member", "before", "after"].rows())
        notes = [f"{CHANGES_CSV} has {len(cells) - most:,} more."] * (len(cells) > most)
        title = f"{counted(len(cells), 'cost')} to change for {name(policy)}"
        yield TextTable(title, ["Link", "Cost today", "New cost"], cells[:most], notes)


def delays(plan: Plan) -> Iterator[TextTable]:
    titles = {
        "video_mean_ms": "Video, mean (ms)",
        "video_worst_ms": "Video, worst (ms)",
        "demands_mean_ms": "Demands, mean (ms)",
        "demands_worst_ms": "Demands, worst (ms)",
    }
    columns = [column for column in titles if plan.delays[column].count()]
    rows = [
        [name(policy), *map(number, row)] for policy, *row in plan.delays["policy", *columns].rows()
    ]
    if columns:
        note = "With all links up, for the mean audience. Video counts from its origin or sender."
        yield TextTable(
            "What the changes do to delay",
            ["Policy", *map(titles.__getitem__, columns)],
            rows,
            [note],
        )


def full_sites(plan: Plan) -> Iterator[str]:
    """A sentence for each entry that has any, with no failure or under one."""
    for policy in (entry["policy"] for entry in plan.entries):
        sites = plan.sites.filter(pl.col("capacity_mbps").is_not_null(), policy=policy)
        under = f"Under {name(policy)}, " if len(plan.entries) > 1 else ""
        arcs = plan.links.filter(pl.col("spill_mbps") > 0, policy=policy).top_k(1, by="spill_mbps")
        onto = [(arc_name(arc), arc["spill_mbps"]) for arc in arcs.rows(named=True)]
        figures = sites["site", "capacity_mbps", "peak_mbps", "needed_mbps"].rows()
        if text := full_sites_in_words(figures, onto):
            yield under + text
        elif len(short := sites.filter(pl.col(_NEEDED) > pl.col("capacity_mbps"))):
            worst = short.top_k(1, by=pl.col(_NEEDED) - pl.col("capacity_mbps")).row(0, named=True)
            yield (
                f"{under}{counted(len(short), 'site')} can fill up under a failure. "
                f"{worst['site']} has {rate(worst['capacity_mbps'])}, and needs "
                f"{rate(worst[_NEEDED])} when {worst['worst_failure']} fails."
            )


def sites(plan: Plan, policy: str, most: int) -> Iterator[TextTable]:
    """What each site needs; and where their overflow goes, if there is any."""
    table, under = (
        plan.sites.filter(policy=policy),
        f" under {name(policy)}" * (len(plan.entries) > 1),
    )
    if table.is_empty():
        return
    size, unit = rate_unit(min(max(table[_NEEDED]), 1e3))
    titles = (
        {"capacity_mbps": "Limit", "peak_mbps": "Sends"} if table["capacity_mbps"].count() else {}
    )
    titles |= {"needed_mbps": "Needs"} | ({_NEEDED: "Under failure"} if plan.failure_count else {})
    rows = [
        [
            row["site"],
            *(MISSING if row[column] is None else number(row[column] / size) for column in titles),
            *[row["worst_failure"] or "no failure"] * bool(plan.failure_count),
        ]
        for row in table[:most].rows(named=True)
    ]
    header = [
        "Site",
        *(f"{each} ({unit})" for each in titles.values()),
        *["Decided by"] * bool(plan.failure_count),
    ]
    notes = ["A site needs its peak if no site had a limit. These are one day's loads."]
    notes += [f"{SITES_CSV} has {len(table) - most:,} more."] * (len(table) > most)
    yield TextTable(f"What the sites need{under}", header, rows, notes)
    arcs = plan.links.filter(pl.col("spill_mbps") > 0, policy=policy).sort(
        "spill_mbps", descending=True
    )
    if len(arcs):
        shown = arcs[:most].rows(named=True)
        rows = [[arc_name(arc), rate(arc["spill_mbps"])] for arc in shown]
        notes = ["What the limits add to each peak, with no failure."]
        notes += [f"The column spill_mbps of plan.csv has {len(arcs) - most:,} more."] * (
            len(arcs) > most
        )
        yield LinkTable(f"Where the overflow goes{under}", ["Arc", "Overflow"], rows, notes, shown)

"""A plan's tables as text, for the terminal and the page alike."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from analysis.planning.answer import Row, amount, arc_name, exact, port
from analysis.planning.plan import FAILURES_CSV, PLAN_CSV, UPGRADES_CSV, Plan
from analysis.statistics.tables import TextTable
from analysis.statistics.wording import (
    MISSING,
    counted,
    name,
    number,
    percent,
    rate,
    rate_unit,
    some,
)

_CAUSES = {
    "disconnected": "no path",
    "controller": "controller cut off",
    "delay": "delay bound",
    "full": "sites are full",
}
_NO_FAILURE = "no failure"
_MOST_NAMED = 20

Columns = dict[str, Callable[[Row], str]]
_OF_A_FAILURE: Columns = {
    "Failure": lambda row: row["failure"] or _NO_FAILURE,
    "Fullest arc": arc_name,
    "Its peak": lambda row: percent(row["utilization_peak"]),
    "Arcs overloaded": lambda row: f"{row['overloaded_arcs']:,}",
}


@dataclass(frozen=True)
class LinkTable(TextTable):
    """A table whose rows lead to the page's map."""

    links: list[Row] = field(default_factory=list)
    """For each row, the `from`, `to` and `member` of an arc, and any `policy` that it is of."""


def purchases(plan: Plan) -> TextTable:
    """A row for each entry, or for each year if there are several."""
    note = 'To count ports, give their rate, as in --step "100 Gbps".'
    if plan.counts_ports:
        rates = plan.port_rates
        note = f"A port adds {port(*rates) if len(rates) == 1 else 'its rate'} in both directions."
    if plan.network.bundles:
        note += (
            " What is added enlarges the link that is named, as in a LAG. As a further parallel "
            "link, it would change how traffic splits."
        )
    if plan.years:
        return _by_year(plan, note)
    size, unit = rate_unit(min(max(plan.summary["add_mbps"]), 1e3))
    columns: Columns = {
        "Policy": lambda entry: name(entry["policy"]),
        f"To add ({unit})": lambda entry: exact(entry["add_mbps"] / size),
        "Links": lambda entry: f"{entry['links']:,}",
    }
    if plan.counts_ports:
        columns["Ports"] = lambda entry: f"{entry['ports']:,}"
    if plan.summary["blocking"].count():
        columns["Not served"] = lambda entry: percent(entry["blocking"])
    return _table("", columns, plan.entries, [note])


def _by_year(plan: Plan, note: str) -> TextTable:
    def bought(policy: str, year: int) -> str:
        upgrades = plan.upgrades.filter(policy=policy, year=year)
        return amount(plan, upgrades) if len(upgrades) else MISSING

    policies = [entry["policy"] for entry in plan.entries]
    rows = [
        [str(year or "0 (today)"), *(bought(policy, year) for policy in policies)]
        for year in range(plan.years + 1)
    ]
    return TextTable("", ["Year", *map(name, policies)], rows, [note])


def upgrades(plan: Plan, policy: str, most: int) -> TextTable:
    table, under = plan.upgrades.filter(policy=policy), _under(plan, policy)
    if table.is_empty():
        return TextTable(nothing_to_upgrade(plan) + under + _fullest(plan, policy), [], [], [])
    size, unit = rate_unit(min(max(table["need_mbps"]), 1e3))
    columns: Columns = {"Link": lambda row: arc_name(row, "-")}
    if plan.years:
        columns["Year"] = lambda row: str(row["year"])
    columns[f"Has ({unit})"] = lambda row: exact(row["capacity_mbps"] / size)
    columns[f"Peak load ({unit})"] = lambda row: number(row["load_mbps"] / size)
    columns[f"Add ({unit})"] = lambda row: (
        f"{row['ports']:,} x {exact(row['port_mbps'] / size)}"
        if row["port_mbps"] > 1
        else exact(row["add_mbps"] / size)
    )
    if plan.failure_count:
        columns["Decided by"] = lambda row: row["worst_failure"] or _NO_FAILURE
    links = counted(plan.summary.filter(policy=policy)["links"].item(), "link")
    notes = [f"{UPGRADES_CSV} has {len(table) - most:,} more."] * (len(table) > most)
    rows = table[:most].rows(named=True)
    return LinkTable(
        f"{links} to upgrade{under}", list(columns), _cells(columns, rows), notes, rows
    )


def _fullest(plan: Plan, policy: str) -> str:
    """A clause. A fresh day may be busier than the first, whose loads are those of `failures`."""
    columns = "from", "to", "member", "utilization_peak"
    both = (table.filter(policy=policy).select(columns) for table in (plan.links, plan.failures))
    peaks = pl.concat(both)
    if (place := peaks["utilization_peak"].arg_max()) is None:
        return ""
    arc = peaks.row(place, named=True)
    # What does not fit a link that need not grow is refused, or takes a detour.
    verb = "is offered" if arc["utilization_peak"] > 1 else "peaks at"
    return f"; the fullest, {arc_name(arc)}, {verb} {percent(arc['utilization_peak'])}"


def nothing_to_upgrade(plan: Plan) -> str:
    return f"No link{'' if plan.network.has_capacity.all() else ' of known capacity'} to upgrade"


def unknown(plan: Plan, most: int) -> TextTable:
    """The needs of the arcs whose capacity nobody has stated."""
    arcs = plan.links.filter(pl.col("capacity_mbps").is_null())
    needs = arcs.group_by("from", "to", "member", maintain_order=True).agg(
        needs="needed_under_failure_mbps", most=pl.max("needed_under_failure_mbps")
    )
    needs = needs.filter(pl.col("most") > 0).sort("most", descending=True, maintain_order=True)
    shown = needs[:most].rows(named=True)
    rows = [[arc_name(row), *map(rate, row["needs"])] for row in shown]
    header = ["Arc", *map(name, plan.manifest.policies)]
    notes = [f"{PLAN_CSV} has {len(needs) - most:,} more."] * (len(needs) > most)
    return LinkTable("What the links of unknown capacity need", header, rows, notes, shown)


def failures(plan: Plan, policy: str, most: int) -> TextTable:
    table = plan.failures.filter(policy=policy)
    usual = table.filter(pl.col("failure").is_null())["utilization_peak"].item()
    note = (
        f"With no failure, the fullest arc peaks at {percent(usual)}. These are one day's loads, "
        f"with nothing refused. {FAILURES_CSV} has every failure, and names the overloaded arcs."
    )
    rows = table.drop_nulls("from")[:most].rows(named=True)
    return _table(_on_todays(plan) + _under(plan, policy), _OF_A_FAILURE, rows, [note])


def worst_failures(plan: Plan) -> TextTable:
    """The first row of each entry's `failures`."""
    known = plan.failures.drop_nulls("from")
    rows = [
        row
        for entry in plan.entries
        for row in known.filter(policy=entry["policy"])[:1].rows(named=True)
    ]
    columns: Columns = {"Policy": lambda row: name(row["policy"]), **_OF_A_FAILURE}
    return _table(f"{_on_todays(plan)}, each policy's worst case", columns, rows, [])


def _on_todays(plan: Plan) -> str:
    return "On today's capacities" + f" in year {plan.years}" * bool(plan.years)


def single_points(plan: Plan, most: int | None = None) -> TextTable:
    """Entries that lose to a failure for the same cause share a row. Those after `most` are only
    named."""
    losses = plan.losses.group_by("failure", "cause", maintain_order=True).agg(
        "policy", pl.col("cut_off").first(), pl.col("viewers", "share", "demands_mbps").max()
    )

    def cause(row: Row) -> str:
        losers = [policy for policy in plan.manifest.policies if policy in row["policy"]]
        is_shared = losers == plan.manifest.policies
        return _CAUSES[row["cause"]] + ("" if is_shared else f" ({some(losers)})")

    columns: Columns = {
        "Failure": lambda row: row["failure"],
        "Cause": cause,
        "Nodes cut off": lambda row: some(row["cut_off"]) if row["cut_off"] else MISSING,
    }
    note = "No capacity on links helps with these."
    if losses["viewers"].sum():
        columns["Viewers lost"] = lambda row: number(row["viewers"])
        columns["Share of audience"] = lambda row: percent(row["share"])
        note += " Viewers are people, counted as a mean over the window."
    if losses["demands_mbps"].sum():
        columns["Demands lost"] = lambda row: rate(row["demands_mbps"])
    shown = losses[:most]
    if rest := losses[len(shown) :]["failure"].unique(maintain_order=True).to_list():
        note += f" Less is lost to {some(rest, _MOST_NAMED)}. {FAILURES_CSV} has each."
    title = "Single points of failure" if len(losses) else "No single point of failure"
    title += f" in year {plan.years}" * bool(plan.years)
    return _table(title, columns, shown.rows(named=True), [note] * bool(len(losses)))


def _under(plan: Plan, policy: str) -> str:
    return f" under {name(policy)}" * (len(plan.entries) > 1)


def _table(title: str, columns: Columns, rows: list[Row], notes: list[str]) -> TextTable:
    return TextTable(title, list(columns), _cells(columns, rows), notes)


def _cells(columns: Columns, rows: list[Row]) -> list[list[str]]:
    return [[cell(row) for cell in columns.values()] for row in rows]

"""What a capacity plan holds."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from analysis.folder.manifest import Manifest
from analysis.planning.upgrades import by_link
from simnet.network.model import Network

PLAN_CSV, DEMANDS_CSV, FAILURES_CSV = "plan.csv", "planned-demands.csv", "plan-failures.csv"
UPGRADES_CSV = "upgrades.csv"
_REAL, _WHOLE, _TEXT, _FLAG = pl.Float64(), pl.Int64(), pl.String(), pl.Boolean()

LINKS: dict[str, pl.DataType] = {
    **dict.fromkeys(("policy", "from", "to"), _TEXT),
    **dict.fromkeys(("capacity_mbps", "needed_mbps", "needed_under_failure_mbps"), _REAL),
    "worst_failure": _TEXT,
    "member": _WHOLE,
    "load_mbps": _REAL,
}
FAILURES: dict[str, pl.DataType] = {
    "policy": _TEXT,
    "failure": _TEXT,  # Null with all links up.
    "from": _TEXT,  # The fullest arc.
    "to": _TEXT,
    "member": _WHOLE,
    "utilization_peak": _REAL,
    "overloaded_arcs": _WHOLE,
    "overloaded": pl.List(_TEXT),  # The fullest first.
}
CONFIRMATIONS: dict[str, pl.DataType] = {
    "policy": _TEXT,
    "capacities": _TEXT,  # The column of LINKS that the runs were given.
    "failure": _TEXT,  # Null with all links up.
    "at_s": _REAL,
    "runs": _WHOLE,
    "joins": _WHOLE,
    "blocking": _REAL,
    "protected_share": _REAL,
    "confirmed": _FLAG,  # Null if tighter cases stood in for this one, which then has no runs.
}
LOSSES: dict[str, pl.DataType] = {
    "policy": _TEXT,
    "failure": _TEXT,
    "cause": _TEXT,  # disconnected, controller or delay
    "cut_off": pl.List(_TEXT),
    "viewers": _REAL,
    "share": _REAL,
}


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `scenarios.plan` returns. `path`, `reached` and its tables are public."""

    path: Path
    links: pl.DataFrame
    """As in plan.csv: for each policy a row per arc, in the network's order."""
    failures: pl.DataFrame
    """For each policy a row per failure, the worst first: its loads on today's capacities."""
    confirmations: pl.DataFrame
    """A row for each case, with the share not served, `blocking`, on the planned capacities."""
    losses: pl.DataFrame
    """A row for each failure that costs viewers whom no capacity would serve."""
    manifest: Manifest
    network: Network
    step_mbps: float
    failure_count: int
    targets: dict[str, float | None]
    """By policy, its target utilization; None if it is planned for blocking."""
    link_tables: dict[str, str]
    """By policy, the name of its file."""
    premises: list[str]
    cautions: list[str]
    """The warnings that were known before planning began."""
    doubts: list[str]
    """The warnings that planning itself found."""
    notes: list[str]

    @property
    def warnings(self) -> list[str]:
        return self.cautions + self.doubts

    @property
    def reached(self) -> bool:
        """Whether no confirmation missed the target."""
        return bool(self.confirmations["confirmed"].all())

    @cached_property
    def upgrades(self) -> pl.DataFrame:
        """A row for each policy and each link or bundle that has to grow, the largest first."""
        return by_link(self.links, self.network, self.step_mbps).filter(pl.col("add_mbps") > 0)

    @cached_property
    def summary(self) -> pl.DataFrame:
        """A row per policy. `total_all_up`, `total` and `to_add` are of Mbit/s x cost, and the
        last three columns sum up the table `upgrades`. `blocking` is the worst case's."""
        cost = pl.lit(pl.Series(self.network.cost.tolist() * len(self.manifest.policies)))
        needed, present = pl.col("needed_under_failure_mbps"), pl.col("capacity_mbps")
        totals = (
            self.links.with_columns(cost=cost)
            .group_by("policy", maintain_order=True)
            .agg(
                total_all_up=pl.col("needed_mbps").dot("cost"),
                total=needed.dot("cost"),
                to_add=(needed - present).clip(0).dot("cost"),
                upgrades=(needed > present).sum().cast(_WHOLE),
            )
        )
        reached = self.confirmations.group_by("policy").agg(
            pl.col("blocking").max(), pl.col("confirmed").all()
        )
        to_buy = self.upgrades.group_by("policy").agg(
            pl.col("add_mbps").sum().round(6), links=pl.len().cast(_WHOLE), ports=pl.sum("ports")
        )
        for more in (reached, to_buy):
            totals = totals.join(more, "policy", "left", maintain_order="left")
        totals = totals.with_columns(
            pl.col("confirmed").fill_null(True), pl.col("add_mbps", "links", "ports").fill_null(0)
        )
        # An entry whose plan serves fewer people is not said to save capacity.
        total = pl.when("confirmed").then("total")
        baseline = total.filter(pl.col("policy") == self.manifest.baseline).first()
        saving = pl.when(baseline > 0).then(1 - total / baseline).alias("saving")
        return totals.insert_column(totals.get_column_index("blocking"), saving)

    def __repr__(self) -> str:
        return f"<Plan for {self.manifest.name!r} in {self.path}>"

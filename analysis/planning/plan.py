"""What a capacity plan holds."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from analysis.folder.manifest import Manifest
from simnet.network.model import Network

PLAN_CSV, DEMANDS_CSV, FAILURES_CSV = "plan.csv", "planned-demands.csv", "plan-failures.csv"
UPGRADES_CSV, CAUSES_CSV, WORKBOOK = "upgrades.csv", "causes.csv", "plan.xlsx"
CHANGES_CSV, SITES_CSV = "changes.csv", "sites.csv"
_REAL, _WHOLE, _TEXT, _FLAG = pl.Float64(), pl.Int64(), pl.String(), pl.Boolean()
LINK = pl.struct(pl.min_horizontal("from", "to"), pl.max_horizontal("to", "from"), "member")
"""The same for both directions of a link."""

UPGRADES: dict[str, pl.DataType] = {
    **dict.fromkeys(("policy", "from", "to"), _TEXT),
    **dict.fromkeys(("member", "members"), _WHOLE),
    **dict.fromkeys(("capacity_mbps", "need_mbps", "add_mbps"), _REAL),
    "ports": _WHOLE,
    "worst_failure": _TEXT,
    "port_mbps": _REAL,
    "year": _WHOLE,
    "load_mbps": _REAL,
}
CAUSES: dict[str, pl.DataType] = {
    **dict.fromkeys(("policy", "from", "to", "failure", "kind", "source"), _TEXT),
    "mbps": _REAL,
    "member": _WHOLE,
    "utilization_peak": _REAL,  # That of the whole arc, on today's working ports.
}
LINKS: dict[str, pl.DataType] = {
    **dict.fromkeys(("policy", "from", "to"), _TEXT),
    **dict.fromkeys(("capacity_mbps", "needed_mbps", "needed_under_failure_mbps"), _REAL),
    "worst_failure": _TEXT,
    "member": _WHOLE,
    "load_mbps": _REAL,
    "spill_mbps": _REAL,  # What the limits of sites add to its peak, with no failure.
    "utilization_peak": _REAL,  # That load, on today's ports that work under the worst failure.
}
SITES: dict[str, pl.DataType] = {
    **dict.fromkeys(("policy", "site"), _TEXT),
    **dict.fromkeys(
        ("capacity_mbps", "peak_mbps", "needed_mbps", "needed_under_failure_mbps"), _REAL
    ),
    "worst_failure": _TEXT,
}
CHANGES: dict[str, pl.DataType] = {
    **dict.fromkeys(("policy", "change", "from", "to"), _TEXT),  # A site's node is in `from`.
    "member": _WHOLE,
    **dict.fromkeys(("before", "after"), _REAL),
}
DELAYS: dict[str, pl.DataType] = {
    "policy": _TEXT,
    **dict.fromkeys(
        ("video_mean_ms", "video_worst_ms", "demands_mean_ms", "demands_worst_ms"), _REAL
    ),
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
    "demands_lost_mbps": _REAL,
    "viewers_lost": _REAL,
}
CONFIRMATIONS: dict[str, pl.DataType] = {
    "policy": _TEXT,
    "capacities": _TEXT,  # The column of LINKS that the runs had at least.
    "failure": _TEXT,  # Null with all links up.
    "at_s": _REAL,  # The failure's time in the worst run.
    "runs": _WHOLE,
    "joins": _WHOLE,
    "blocking": _REAL,
    "protected_share": _REAL,
    "confirmed": _FLAG,  # Null if tighter cases stood in for this one, which then has no runs.
    "utilization_peak": _REAL,
}
LOSSES: dict[str, pl.DataType] = {
    "policy": _TEXT,
    "failure": _TEXT,
    "cause": _TEXT,  # disconnected, controller, delay or full
    "cut_off": pl.List(_TEXT),
    "viewers": _REAL,
    "share": _REAL,
    "demands_mbps": _REAL,
}


class Target(NamedTuple):
    """An entry is planned for `blocking` if it has no `utilization`."""

    utilization: float | None
    blocking: float


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `scenarios.plan` returns. `path`, `reached` and its tables are public."""

    path: Path
    upgrades: pl.DataFrame
    """A row for each policy, year and link that has to grow, the most ports first."""
    links: pl.DataFrame
    """As in plan.csv: for each policy a row per arc, in the network's order."""
    failures: pl.DataFrame
    """For each policy a row per failure, the worst first: its loads on today's capacities."""
    causes: pl.DataFrame
    """What is on each arc that has to grow, the fullest first."""
    confirmations: pl.DataFrame
    """A row for each policy and failure, with its runs on the planned network."""
    losses: pl.DataFrame
    """A row for each failure that cuts off viewers or demands, which no capacity helps."""
    sites: pl.DataFrame
    """A row for each policy and cache or SFU, with what it needs."""
    changes: pl.DataFrame
    """The sites and costs that each policy changes."""
    delays: pl.DataFrame
    """A row for each policy that has changes, and for the baseline."""
    manifest: Manifest
    networks: dict[str, Network]
    turned_away: dict[str, bool]
    """By policy, whether people are not served even without a failure, since all sites are full."""
    step_mbps: float
    years: int
    growth: float
    maintenance: str | None
    """What is down throughout."""
    failure_kinds: dict[str, int]
    """How many failures of each kind the plan survives."""
    targets: dict[str, Target]
    caches: dict[str, list[str]]
    link_tables: dict[str, str]
    """These three are by policy."""
    premises: list[str]
    cautions: list[str]
    """The warnings that were known before planning began."""
    doubts: list[str]
    """The warnings that planning itself found."""
    notes: list[str]

    @property
    def network(self) -> Network:
        """The baseline's. All have the same nodes and other traffic."""
        return self.networks[self.manifest.baseline]

    @property
    def warnings(self) -> list[str]:
        return self.cautions + self.doubts

    @property
    def reached(self) -> bool:
        """Whether no confirmation missed the target."""
        return bool(self.confirmations["confirmed"].all())

    @property
    def failure_count(self) -> int:
        return sum(self.failure_kinds.values())

    @property
    def port_rates(self) -> set[float]:
        return set(self.upgrades["port_mbps"]) or {self.step_mbps}

    @property
    def counts_ports(self) -> bool:
        """The default step is smaller than any real port."""
        return min(self.port_rates) > 1

    @property
    def entries(self) -> list[dict[str, Any]]:
        """The summary's rows, the baseline first."""
        rows = self.summary.rows(named=True)
        return sorted(rows, key=lambda row: row["policy"] != self.manifest.baseline)

    @property
    def first_to_grow(self) -> str:
        """The entry that the first screen explains."""
        return str(max(self.entries, key=lambda row: row["links"] > 0)["policy"])

    @cached_property
    def summary(self) -> pl.DataFrame:
        """A row per policy. `total_all_up`, `total` and `to_add` are of Mbit/s x cost, and the
        last three columns sum up the table `upgrades`. `blocking` is the worst case's."""
        # Tuned costs are no prices, so a link counts with the scenario's cost.
        costs = ((each.unchanged or each).cost for each in self.networks.values())
        own = (
            [*usual, *each.cost[len(usual) :]]
            for usual, each in zip(costs, self.networks.values(), strict=True)
        )
        cost = pl.lit(pl.Series([each for arcs in own for each in arcs], dtype=_REAL))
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
            pl.col("add_mbps").sum().round(6),
            links=LINK.n_unique().cast(_WHOLE),
            ports=pl.sum("ports"),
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

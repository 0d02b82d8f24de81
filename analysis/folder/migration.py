"""Brings what earlier releases stored up to today's form. No other module knows about them."""

import re
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import polars as pl

from analysis.folder import files
from analysis.folder.manifest import Manifest
from analysis.folder.runs import Run

_IMPLIED = {
    "arcs": {
        "demands_mbps": pl.lit(0.0),
        "overload_s": pl.lit(0.0),
        "load_peak_mbps": pl.col("peak_mbps") + pl.col("background_mbps"),
    },
    "joins": {"unicast": pl.lit(False)},
    "sessions": {"unicast": pl.lit(False)},
}
"""Those releases had no demands and no unicast viewers, and admitted nothing past capacity."""
_IMPLIED_BEFORE_4 = {
    "arcs": {
        "utilization_peak": (pl.col("load_peak_mbps") / pl.col("capacity_mbps")).fill_nan(0),
        "ports": pl.lit(1),
        "moved_mbps": pl.lit(0.0),
        "spill_mbps": pl.lit(0.0),
    },
    "nodes": {"egress_needed_mbps": pl.col("egress_peak_mbps"), "spill_mbps": pl.lit(0.0)},
    "failures": {"site": pl.lit(False)},
}
"""No link lost a port, no background moved, and no site filled up or failed."""
_FIGURE = re.compile(
    r"(verdict|blocking|cost|bandwidth|tradeoff|gaps|delays|setup-(distribution|parts)|map-\d"
    r"|(bandwidth|unicast|viewers|blocking|setup|outage|utilization|link-\d)-over-time"
    r"|sweep-(fullest|overload|blocking|outage|cost|bandwidth|setup)-\d)"
    r"\.(png|pdf)"
)
_PLAN_HEADER = b"policy,from,to,capacity_mbps,needed_mbps,needed_under_failure_mbps,worst_failure"
_PLAN_FILES = {
    "plan.csv": _PLAN_HEADER,
    "report.html": b"",
    "plan-failures.csv": b"policy,failure,",
    "planned-demands.csv": b'"from","to","rate_mbps"',
    "upgrades.csv": b"policy,from,to,",
    "causes.csv": b"policy,from,to,",
    "plan.xlsx": b"PK",
    "figures/upgrades-[0-9]*.png": b"",
    "figures/upgrades-[0-9]*.pdf": b"",
}
"""The files of a plan, apart from its link tables, and how each begins."""


class _MigratedRun(Run):
    """A run that may lack the columns which release 4 added."""

    def _scan(self, paths: list[Path], table: str) -> pl.LazyFrame:
        rows = self._as_of_release_3(super()._scan(paths, table), table)
        implied = _IMPLIED_BEFORE_4.get(table, {})
        return rows.with_columns(pl.coalesce(*each) for each in implied.items())

    def _as_of_release_3(self, rows: pl.LazyFrame, table: str) -> pl.LazyFrame:
        return rows


class EarlierRun(_MigratedRun):
    """A run of release 1 or 2. What it did not record follows from its other columns."""

    def _as_of_release_3(self, rows: pl.LazyFrame, table: str) -> pl.LazyFrame:
        return rows.with_columns(pl.coalesce(*each) for each in _IMPLIED.get(table, {}).items())

    @cached_property
    def people(self) -> float:
        return float(self._outcomes().select(pl.len()).collect().item())

    @cached_property
    def not_served(self) -> float | None:
        share = self._outcomes().select((pl.col("outcome") != "served").mean()).collect().item()
        return None if share is None else float(share)

    def _outcomes(self) -> pl.LazyFrame:
        stays = pl.col("end_s").ne_missing(pl.col("time_s"))
        viewers = self.scan("joins").filter(pl.col("participant").is_null(), stays)
        tables = viewers, self.scan("participants")
        return pl.concat(table.filter("counted").select("outcome") for table in tables)


def migrated(manifest: Manifest, runs: list[Run]) -> tuple[Manifest, list[Run]]:
    """The folder itself is not changed."""
    if "searching" not in manifest.model_fields_set:
        # Release 1, which lacks that key, wrote `speakers` for a relay but took no notice of it.
        manifest = manifest.model_copy(deep=True)
        for workload in manifest.scenario.get("workload", ()):
            if (workload.get("kind"), workload.get("mode")) == ("conference", "relay"):
                workload["speakers"] = None
    return manifest, [_migrated_run(manifest, run) for run in runs]


def _migrated_run(manifest: Manifest, run: Run) -> Run:
    if "not_served" in run.summary:  # Release 3 added it.
        return _MigratedRun(run.key, run.summary, run.facts, run.files)
    facts = replace(run.facts, sites=_sites(manifest, run))
    return EarlierRun(run.key, run.summary, facts, run.files)


def _sites(manifest: Manifest, run: Run) -> dict[str, list[str]]:
    """Release 2 has `replicate_at` only in its scenario. A sweep over whole tables hides it."""
    scenario, label = manifest.scenario, run.key.policy
    entry = {each["label"]: each for each in scenario.get("policies", [])}.get(label, {})
    shared, own = (
        control.get("replicate_at") if isinstance(control := table.get("control"), dict) else None
        for table in (scenario, entry)
    )
    ways = ("policies", f"policies.{label}", f"policies.{manifest.policies.index(label) + 1}")
    values = manifest.values_at(run.key.point)
    for swept in manifest.sweep:
        if swept.key == "control.replicate_at":
            shared = values[swept.key].written
        elif swept.key in (f"{way}.control.replicate_at" for way in ways):
            own = values[swept.key].written
        elif any("replicate_at" in each.text for each in swept.values):
            return {}
    nodes = shared if own is None else own
    if nodes in (None, "all"):
        return {}
    return {"replicate_at": list(map(str, nodes)) if isinstance(nodes, list) else []}


def list_figures(folder: Path, manifest: Manifest) -> None:
    """Write the list of the report's own figures, which releases 1 and 2 did not keep.

    A manifest with `paths` is later than those.
    """
    is_listed = "paths" in manifest.model_fields_set or (folder / files.FIGURE_LIST).exists()
    if not is_listed and (folder / files.REPORT).exists():
        present = (path.name for path in (folder / files.FIGURES).glob("*"))
        files.write_list(folder / files.FIGURE_LIST, filter(_FIGURE.fullmatch, present))


def list_plan_files(folder: Path) -> None:
    """Write the list of a plan's own files, which releases 2 and 3 lack, as may a copy."""
    from analysis.planning.folder import link_table_names

    def matching(pattern: str, start: bytes) -> list[Path]:
        paths = sorted(folder.glob(pattern))
        return [path for path in paths if path.is_file() and path.read_bytes().startswith(start)]

    if (folder / files.PLAN_LIST).exists() or not matching("plan.csv", _PLAN_HEADER):
        return
    policies = pl.read_csv(folder / "plan.csv", columns=["policy"], infer_schema=False)["policy"]
    labels = policies.unique(maintain_order=True).str.strip_prefix("'")
    own = [path.relative_to(folder) for each in _PLAN_FILES.items() for path in matching(*each)]
    names = [*map(Path.as_posix, own), *link_table_names(labels).values()]
    files.write_list(folder / files.PLAN_LIST, names)

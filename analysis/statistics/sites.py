"""Where a run's streams were copied and served from."""

import polars as pl

from analysis.folder.manifest import Manifest
from analysis.folder.runs import Run


def replicate_at(manifest: Manifest, run: Run) -> list[str] | None:
    """The nodes that copy beside the source; None if every router does."""
    if "replicate_at" in run.facts.sites:
        return run.facts.sites["replicate_at"]
    # A folder of release 2 has it only in its scenario, where a sweep over whole tables hides it.
    scenario, label = manifest.scenario, run.key.policy
    entry = {each["label"]: each for each in scenario.get("policies", [])}.get(label, {})
    shared, own = (
        control.get("replicate_at") if isinstance(control := table.get("control"), dict) else None
        for table in (scenario, entry)
    )
    ways = ("policies", f"policies.{label}", f"policies.{manifest.policies.index(label) + 1}")
    for swept, value in zip(
        manifest.sweep, manifest.values_at(run.key.point).values(), strict=True
    ):
        if swept.key == "control.replicate_at":
            shared = value.written
        elif swept.key in (f"{way}.control.replicate_at" for way in ways):
            own = value.written
        elif any("replicate_at" in each.text for each in swept.values):
            return None
    nodes = shared if own is None else own
    return list(map(str, nodes)) if isinstance(nodes, list) else [] if nodes == "source" else None


def egress_peaks(run: Run) -> dict[str, float]:
    """In Mbit/s, of each cache and SFU, and of the origins that sent unicast."""
    sites = [*run.facts.sites.get("caches", ()), *run.facts.sites.get("relay", ())]
    channels = run.scan("sessions").join(run.scan("participants"), "workload", how="anti")
    origins = channels.filter("unicast").select("source").collect()["source"]
    # The table names only a stream's first origin. Without meetings, any node that sends is one.
    sends = (pl.col("egress_peak_mbps") > 0) & (not run.summary.get("participants"))
    nodes = run.read("nodes").filter(pl.col("node").is_in({*sites, *origins}) | sends)
    return dict(nodes["node", "egress_peak_mbps"].rows()) if run.facts.unicast else {}

"""How much a run's caches, SFUs and origins had to send."""

import polars as pl

from analysis.folder.runs import Run


def egress_peaks(run: Run) -> dict[str, float]:
    """In Mbit/s, of each cache and SFU, and of the origins that sent unicast."""
    sites = [*run.facts.sites.get("caches", ()), *run.facts.sites.get("relay", ())]
    channels = run.scan("sessions").join(run.scan("participants"), "workload", how="anti")
    origins = channels.filter("unicast").select("source").collect()["source"]
    # The table names only a stream's first origin. Without meetings, any node that sends is one.
    sends = (pl.col("egress_peak_mbps") > 0) & (not run.summary.get("participants"))
    nodes = run.read("nodes").filter(pl.col("node").is_in({*sites, *origins}) | sends)
    return dict(nodes["node", "egress_peak_mbps"].rows()) if run.facts.unicast else {}

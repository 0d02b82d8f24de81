"""One replication from start to end."""

import polars as pl
from matplotlib.figure import Figure

from analysis.figures import over_time
from analysis.report.content import Picture, Section, Study
from analysis.statistics.overload import direction
from analysis.statistics.wording import counted, name


def time_section(study: Study) -> Section | None:
    runs, looks = study.shown, study.looks
    blocks = []

    def add(stem: str, title: str, figure: Figure, caption: str) -> None:
        blocks.append(Picture(f"{stem}-over-time", title, caption, figure))

    def happened(column: str) -> bool:
        return any(run.summary.get(column) for run in runs.values())

    means, rival = "Means over short intervals.", study.pair[-1]
    if happened("overload_s") or study.example.read("arcs")["demands_mbps"].sum():
        caption = "The highest load of any link in each interval, as a share of its capacity."
        add("utilization", "Fullest link", over_time.fullest(runs, looks), caption)
        for place, policy in enumerate(study.pair, 1):
            arcs = runs[policy].read("arcs")
            fullest_last = arcs.sort("utilization_peak", "mean_mbps", maintain_order=True)
            arc = fullest_last.row(-1, named=True)
            title = f"{direction(arc, arcs)}, the fullest under {name(policy)}"
            add(f"link-{place}", title, over_time.link(runs[policy], arc, looks), means)
    if happened("bandwidth_mbps"):
        add("bandwidth", "Bandwidth", over_time.bandwidth(runs, looks), means)
        caption = f"What {name(rival)} reserved, and what a copy for each viewer would take."
        add("unicast", "Against unicast", over_time.unicast(runs[rival], looks), caption)
    if happened("delivered_mbps"):
        caption = "Viewers who were getting data." + " Equal lines hide each other." * (
            len(runs) > 1
        )
        add("viewers", "Audience", over_time.viewers(runs, looks), caption)
    by_join = "By the time of the join."
    if happened("blocked"):
        add("blocking", "Blocking", over_time.blocking(runs, study.digests, looks), by_join)
    if happened("branch_joins"):
        add("setup", "Setup latency", over_time.setup(runs, study.digests, looks), by_join)
    if happened("outage_s"):
        caption = f"{means} A brief outage looks smaller than its peak."
        add("outage", "Outage", over_time.outage(runs, looks), caption)
    if not blocks:
        return None
    lead = "From the start of the run to its end."
    if failures := study.example.scan("failures").select(pl.len()).collect().item():
        lead += f" Red marks {counted(failures, 'failure')}."
    return Section("time", "Over time", lead + study.one_replication, blocks)

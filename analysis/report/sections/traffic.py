"""Where the traffic went, and where it was refused."""

import numpy as np
import polars as pl

from analysis.figures.utilization import has_capacities, traffic_map
from analysis.folder.runs import Run
from analysis.report.content import Picture, Section, Study, Table
from analysis.report.overview import metric_table
from analysis.statistics.tables import Metric
from analysis.statistics.wording import MISSING, name, number, rate_unit

_ROWS = 8


def traffic_section(study: Study) -> Section:
    arcs = {policy: study.shown[policy].read("arcs").sort("arc") for policy in study.pair}
    top_mbps = max(table["mean_mbps"].to_numpy().max(initial=0) for table in arcs.values())
    blocked = {policy: study.digests[policy].blocked_at for policy in study.pair}
    most = max(max(counts.values(), default=0) for counts in blocked.values())
    blocks: list[Picture | Table] = []
    for place, policy in enumerate(study.pair, 1):
        caption = "Each arrow is one direction of a link; idle ones are grey."
        if blocked[policy]:
            caption += " A circle's area grows with the joins blocked at its node."
        figure = traffic_map(study.network, arcs[policy], top_mbps, blocked[policy], most)
        blocks.append(Picture(f"map-{place}", f"Links under {name(policy)}", caption, figure))
    blocks += [_busiest_links(study.shown[policy], arcs[policy]) for policy in study.pair]
    groups = "meetings" if study.at.occurs("participants") else "channels"
    blocks += [_busiest_groups(study.shown[policy], groups) for policy in study.pair]
    lead = "Which links and which streams carried the load."
    if len(study.shown) > 2:
        lead += " The baseline stands beside its strongest rival on blocking and cost."
    return Section("traffic", "Traffic", lead + study.one_replication, blocks)


def _share(part: float, whole: float | None) -> str:
    return number(100 * part / whole) if whole else MISSING


def _busiest_links(run: Run, arcs: pl.DataFrame) -> Table:
    order = ["utilization", "mean_mbps"] if has_capacities(arcs) else ["mean_mbps"]
    used = arcs.filter(pl.col("peak_mbps") > 0)
    busiest = used.sort(order, descending=True, nulls_last=True, maintain_order=True).head(_ROWS)
    size, unit = rate_unit(busiest["mean_mbps"].to_numpy().min(initial=np.inf) if len(used) else 0)
    high = load_percentiles(run, busiest["arc"].to_list(), 95)
    rows = [
        [
            f"{arc['tail']} → {arc['head']}",
            _share(arc["utilization"], 1) if np.isfinite(arc["capacity_mbps"]) else MISSING,
            *(
                number(mbps / size)
                for mbps in (arc["mean_mbps"], high[arc["arc"]], arc["peak_mbps"])
            ),
        ]
        for arc in busiest.iter_rows(named=True)
    ]
    notes = ["The 95th percentile is that of the intervals' means; the peak is exact."]
    if arcs["background_mbps"].sum():
        notes.append("Utilization includes background traffic; the rates do not.")
    header = [
        "Direction",
        "Used (mean, %)",
        f"Mean ({unit})",
        f"95th pct. ({unit})",
        f"Peak ({unit})",
    ]
    return Table(f"Busiest links under {name(run.key.policy)}", header, rows, notes, wide=False)


def load_percentiles(run: Run, arcs: list[int], percentile: float) -> dict[int, float]:
    """Over the window's intervals, of which those without a row carried nothing."""
    in_window = pl.col("start_s") >= run.facts.warmup_s
    intervals = run.scan("timeline").filter(in_window).select(pl.len()).collect().item()
    wanted = run.scan("load").filter(in_window, pl.col("arc").is_in(arcs))
    load = wanted.select("arc", "mean_mbps").collect(engine="streaming")
    percentiles = {}
    for arc in arcs:
        means = load.filter(arc=arc)["mean_mbps"].to_numpy()
        padded = np.pad(means, (max(intervals, len(means), 1) - len(means), 0))
        percentiles[arc] = float(np.percentile(padded, percentile))
    return percentiles


def _busiest_groups(run: Run, groups: str) -> Table:
    figures = pl.col("joins", "blocked", "bandwidth_mbps", "delivered_mbps")
    totals = run.scan("sessions").group_by("workload", "group").agg(figures.sum())
    order = ["bandwidth_mbps", "joins", "workload", "group"]
    top = totals.top_k(_ROWS, by=order).collect(engine="streaming").sort(order, descending=True)
    whole = run.summary.get("bandwidth_mbps")
    several = top["workload"].n_unique() > 1
    rows = [
        [
            f"{group} (workload {workload})" if several else group,
            f"{joins:,}",
            _share(blocked, joins),
            number(delivered),
            number(bandwidth),
            _share(bandwidth, whole),
        ]
        for workload, group, joins, blocked, bandwidth, delivered in top.iter_rows()
    ]
    header = [
        "Name",
        "Joins",
        "Blocked (%)",
        "Delivered (Mbit/s)",
        "Reserved (Mbit/s)",
        "Share (%)",
    ]
    note = (
        "Joins and mean rates are over the measured window. The share is of all that was reserved."
    )
    return Table(f"Largest {groups} under {name(run.key.policy)}", header, rows, [note], wide=False)


def refusal_section(study: Study) -> Section | None:
    at = study.at
    if not at.occurs("blocked"):
        return None
    reasons = [
        Metric("blocked_capacity", "No capacity", "joins per run"),
        Metric("blocked_delay", "Too much delay", "joins per run"),
        Metric("blocked_unreachable", "No path", "joins per run"),
    ]
    blocks = [metric_table(at, "Why joins were blocked", reasons, [])]
    if any(study.digests[policy].blocked_at for policy in study.pair):
        blocks += [_worst_nodes(study, policy) for policy in study.pair]
    return Section("blocked", "Blocked joins", "A blocked join reserves nothing.", blocks)


def _worst_nodes(study: Study, policy: str) -> Table:
    digest = study.digests[policy]
    worst = sorted(digest.blocked_at.items(), key=lambda item: (-item[1], item[0]))[:_ROWS]
    total = digest.blocked_at.total()
    rows = [
        [node, f"{count:,}", _share(count, digest.joins_at[node]), _share(count, total)]
        for node, count in worst
    ]
    header = ["Node", "Blocked (joins)", "Share (% of its joins)", "Share (% of all blocked)"]
    title = f"Most blocked nodes under {name(policy)}"
    return Table(title, header, rows, [study.one_replication], wide=False)

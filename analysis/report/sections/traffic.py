"""Where the traffic went, and where it was refused."""

from collections.abc import Mapping

import numpy as np
import polars as pl
import polars.selectors as cs

from analysis.figures.utilization import has_capacities, traffic_map
from analysis.folder.runs import Run
from analysis.report.content import Picture, Section, Study, Table, Widget
from analysis.report.sections.rows import LINK, cut, on_map, which_setting
from analysis.report.sections.traffic_map import audience_by_node, map_data
from analysis.statistics.overload import direction
from analysis.statistics.wording import MISSING, name, number, rate_unit

_ROWS = 8


def traffic_section(study: Study) -> Section:
    arcs = study.arcs
    audiences = {policy: audience_by_node(run) for policy, run in study.shown.items()}
    in_meetings = study.at.occurs("participants")
    groups = "meetings" if in_meetings else "channels"
    any_blocked = any(audience["blocked"].sum() for audience in audiences.values())
    tables = [
        [
            _busiest_links(study, run, arcs[policy]),
            *([_worst_nodes(policy, audiences[policy])] if any_blocked else []),
            *([_busiest_groups(study, run, groups)] if study.manifest.has_workload else []),
        ]
        for policy, run in study.shown.items()
    ]
    lead = "Which links and which streams carried the load, over the measured window."
    if in_meetings:
        lead += " Each stream that a person in a meeting receives counts as a viewer."
    lead += which_setting(study) + study.one_replication
    # An entry has no cost, and no load, on the links that only others have added.
    arcs = {
        p: study.all_arcs.widened(p, own).with_columns(
            (cs.numeric() - cs.by_name("cost")).fill_null(0)
        )
        for p, own in arcs.items()
    }
    widget = Widget("map.html", map_data(study, arcs, audiences), tables)
    stills = _still_maps(study, arcs, audiences)
    return Section("traffic", "Traffic", lead, stills, widget=widget)


def _still_maps(
    study: Study, arcs: Mapping[str, pl.DataFrame], audiences: Mapping[str, pl.DataFrame]
) -> list[Picture]:
    """For papers: the baseline and its strongest rival, on one scale."""
    top_mbps = max(arcs[policy]["mean_mbps"].to_numpy().max(initial=0) for policy in study.pair)
    blocked = {policy: dict(audiences[policy]["node", "blocked"].rows()) for policy in study.pair}
    at_peak = study.at.occurs("overload_s")
    most = max(max(counts.values(), default=0) for counts in blocked.values())
    return [
        Picture(
            f"map-{place}",
            f"Links under {name(policy)}",
            "",
            traffic_map(study.network, arcs[policy], top_mbps, blocked[policy], most, at_peak),
        )
        for place, policy in enumerate(study.pair, 1)
    ]


def _share(part: float, whole: float | None) -> str:
    return number(100 * part / whole) if whole else MISSING


def _busiest_links(study: Study, run: Run, arcs: pl.DataFrame) -> Table:
    order = ["utilization", "mean_mbps"] if has_capacities(arcs) else ["mean_mbps"]
    used = arcs.filter(pl.col("load_peak_mbps") > 0)
    busiest = used.sort(order, descending=True, nulls_last=True, maintain_order=True).head(_ROWS)
    size, unit = rate_unit(busiest["mean_mbps"].to_numpy().min(initial=np.inf) if len(used) else 0)
    high = load_percentiles(run, busiest["arc"].to_list(), 95)
    rows = [
        [
            direction(arc, arcs),
            _share(arc["utilization"], 1) if np.isfinite(arc["capacity_mbps"]) else MISSING,
            *(
                number(mbps / size)
                for mbps in (arc["mean_mbps"], high[arc["arc"]], arc["peak_mbps"])
            ),
        ]
        for arc in busiest.iter_rows(named=True)
    ]
    notes = ["The 95th percentile is that of the intervals' means; the peak is exact."]
    if (arcs["background_mbps"] + arcs["demands_mbps"]).sum():
        notes.append("Utilization includes other traffic; the rates are the video alone.")
    header = [
        "Direction",
        "Used (mean, %)",
        f"Mean ({unit})",
        f"95th pct. ({unit})",
        f"Peak ({unit})",
    ]
    table = Table(f"Busiest links under {name(run.key.policy)}", header, rows, notes, wide=False)
    return on_map(cut(table, len(used), "arcs"), busiest[LINK].rows(), study, run.key.policy)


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


def _busiest_groups(study: Study, run: Run, groups: str) -> Table:
    figures = pl.col("joins", "blocked", "bandwidth_mbps", "delivered_mbps")
    totals = run.scan("sessions").group_by("workload", "group").agg(figures.sum())
    order = ["bandwidth_mbps", "joins", "workload", "group"]
    top = totals.top_k(_ROWS, by=order).collect(engine="streaming").sort(order, descending=True)
    whole = run.summary.get("bandwidth_mbps")
    several = top["workload"].n_unique() > 1
    rows = [
        [
            study.stream_name(workload, group) + f" (workload {workload})" * several,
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
        "Carried (Mbit/s)",
        "Share (%)",
    ]
    note = (
        "Joins and mean rates are over the measured window. The share is of all that was carried."
    )
    title = f"Largest {groups} under {name(run.key.policy)}"
    count = totals.select(pl.len()).collect(engine="streaming").item()
    return cut(Table(title, header, rows, [note], wide=False), count, "sessions")


def _worst_nodes(policy: str, audience: pl.DataFrame) -> Table:
    blocking = audience.filter(pl.col("blocked") > 0)
    worst = blocking.sort("blocked", "node", descending=[True, False]).head(_ROWS)
    total = blocking["blocked"].to_numpy().sum()
    rows = [
        [node, f"{blocked:,}", _share(blocked, joins), _share(blocked, total)]
        for node, blocked, joins in worst["node", "blocked", "joins"].rows()
    ]
    header = ["Node", "Blocked (joins)", "Share (% of its joins)", "Share (% of all blocked)"]
    table = Table(f"Most blocked nodes under {name(policy)}", header, rows, wide=False)
    return cut(table, len(blocking), "joins")

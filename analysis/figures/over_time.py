"""Charts of one replication over time, with its warm-up and failures marked."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from analysis.figures.charts import Looks, add_legend, chart, from_zero, policy_keys
from analysis.figures.style import ALERT, INK, MUTED, Look
from analysis.folder.runs import Run
from analysis.statistics.joins import JoinDigest
from analysis.statistics.wording import rate_unit, time_unit
from routing.arrays import Floats

Steps = tuple[Floats, Floats]
"""The edges of intervals in seconds, and a value for each interval."""

_MOST_STEPS = 400
_JOINS_PER_PERIOD = 100
_MOST_FAILURES = 2_000
_FEW_FAILURES = 8
_WARM_UP, _OTHER_TRAFFIC = "#eceff3", "#a9b4c2"


def bandwidth(runs: Mapping[str, Run], looks: Looks) -> Figure:
    curves = {
        policy: _steps(run.scan("timeline"), "bandwidth_mbps") for policy, run in runs.items()
    }
    size, unit = rate_unit(max(values.max(initial=0) for _, values in curves.values()))
    scaled = {policy: (edges, values / size) for policy, (edges, values) in curves.items()}
    return _chart(scaled, f"Reserved on all links ({unit})", runs, looks)


def fullest(runs: Mapping[str, Run], looks: Looks) -> Figure:
    curves = {}
    for policy, run in runs.items():
        edges, peaks = _steps(run.scan("timeline"), "utilization_peak", highest=True)
        curves[policy] = edges, np.where(np.isfinite(peaks), 100 * peaks, np.nan)
    return _chart(curves, "Load (% of capacity)", runs, looks, capacity=100)


def link(run: Run, arc: Mapping[str, Any], looks: Looks) -> Figure:
    """One row of `arcs`: each kind of traffic on top of the others, against its capacity."""
    load = run.scan("timeline").join(run.scan("load").filter(arc=arc["arc"]), "start_s", "left")
    other = arc["background_mbps"] + pl.col("moved_mbps") + pl.col("demands_mbps")
    load = load.fill_null(0).with_columns(other=other)
    size, unit = rate_unit(max(arc["capacity_mbps"], arc["load_peak_mbps"]))
    kinds = {
        "other traffic": ("other", _OTHER_TRAFFIC),
        "video": ("mean_mbps", looks[run.key.policy].colour),
    }
    stack = {}
    for kind, (column, colour) in kinds.items():
        edges, means = _steps(load, column)
        stack[kind] = colour, (edges, means / size)
    edges, peaks = _steps(load, "load_peak_mbps", highest=True)
    curves = {"peak": (edges, np.maximum(peaks / size, stack["other traffic"][1][1]))}
    looks, capacity = {"peak": Look(INK, "", ":")}, arc["capacity_mbps"] / size
    edges, failed = _steps(load, "failed_ports_mbps", highest=True)
    if failed.any():
        curves["working ports"] = edges, capacity - failed / size
        looks["working ports"] = Look(ALERT, "", "--")
    return _chart(curves, f"Load ({unit})", {"": run}, looks, capacity, stack)


def viewers(runs: Mapping[str, Run], looks: Looks) -> Figure:
    curves = {policy: _steps(run.scan("timeline"), "viewers") for policy, run in runs.items()}
    return _chart(curves, "Viewers", runs, looks)


def outage(runs: Mapping[str, Run], looks: Looks) -> Figure:
    curves = {
        policy: _steps(run.scan("timeline"), "viewers_in_outage") for policy, run in runs.items()
    }
    return _chart(curves, "Viewers without data", runs, looks)


def unicast(run: Run, looks: Looks) -> Figure:
    policy = run.key.policy
    edges, copies = _steps(run.scan("timeline"), "unicast_mbps")
    _, shared = _steps(run.scan("timeline"), "bandwidth_mbps")
    size, unit = rate_unit(max(copies.max(initial=0), shared.max(initial=0)))
    other = "unicast" if policy != "unicast" else "a copy each"
    curves = {other: (edges, copies / size), policy: (edges, shared / size)}
    looks = {policy: looks[policy], other: Look(MUTED, "", "--")}
    return _chart(curves, f"Summed over all links ({unit})", {policy: run}, looks)


def blocking(runs: Mapping[str, Run], digests: Mapping[str, JoinDigest], looks: Looks) -> Figure:
    totals = {p: (100 * digests[p].blocked_in, digests[p].joins_in) for p in runs}
    return _chart(_per_join(totals, digests), "Blocked (% of joins)", runs, looks)


def setup(runs: Mapping[str, Run], digests: Mapping[str, JoinDigest], looks: Looks) -> Figure:
    totals = {p: (digests[p].branch_setup_ms_in, digests[p].branches_in) for p in runs}
    return _chart(_per_join(totals, digests), "Branch setup (mean, ms)", runs, looks)


def _per_join(
    totals: Mapping[str, tuple[Floats, Floats]], digests: Mapping[str, JoinDigest]
) -> dict[str, Steps]:
    """Each policy's total over its joins, in periods that are merged until they have enough."""
    typical = max(joins.mean() for _, joins in totals.values())
    merged = next((n for n in (2, 3, 4) if n * typical >= _JOINS_PER_PERIOD), 6)
    curves = {}
    for policy, pair in totals.items():
        total, joins = (each.reshape(-1, merged).sum(axis=1) for each in pair)
        edges = digests[policy].period_edges[::merged]
        curves[policy] = (edges, total / np.where(joins > 0, joins, np.nan))
    return curves


def _steps(intervals: pl.LazyFrame, column: str, highest: bool = False) -> Steps:
    """Neighbouring intervals are merged where there are more than can be seen."""
    table = intervals.select("start_s", "end_s", column).sort("start_s").collect()
    start, end, values = table.to_numpy().T
    if not len(start):
        return np.zeros(1), np.zeros(0)
    firsts = np.arange(0, len(start), -(-len(start) // _MOST_STEPS))
    means = np.add.reduceat(values * (end - start), firsts) / np.add.reduceat(end - start, firsts)
    merged = np.maximum.reduceat(values, firsts) if highest else means
    return np.append(start[firsts], end[-1]), merged


def _chart(
    curves: Mapping[str, Steps],
    label: str,
    runs: Mapping[str, Run],
    looks: Looks,
    capacity: float | None = None,
    stack: Mapping[str, tuple[str, Steps]] | None = None,
) -> Figure:
    """`stack` has areas to draw on top of each other, each with its colour."""
    run = next(iter(runs.values()))
    size, unit = time_unit(run.facts.duration_s)
    figure, axes = chart(f"Time ({unit})", label)
    for policy, (edges, values) in curves.items():
        middles, look = (edges[:-1] + edges[1:]) / 2 / size, looks[policy]
        marker = (
            "." if len(values) < 10 or np.isnan(values).any() else ""
        )  # A marker shows a value that has no neighbour to draw a line to.
        axes.plot(middles, values, marker=marker, color=look.colour, ls=look.dashes, lw=1.2)
    keys = policy_keys(list(curves), looks, marker="")
    below: Floats | float = 0.0
    for kind, (colour, (edges, values)) in (stack or {}).items():
        if values.any():
            top = below + values
            area = axes.stairs(top, edges / size, baseline=below, fill=True, color=colour)
            keys.append((kind, area))
            below = top
    if capacity is not None:
        keys.append(("capacity", axes.axhline(capacity, color=ALERT, lw=1)))
        axes.update_datalim([(0, capacity)])
    from_zero(axes)
    if run.facts.warmup_s:
        axes.axvspan(0, run.facts.warmup_s / size, color=_WARM_UP, linewidth=0, zorder=0)
        keys.append(("warm-up", Patch(color=_WARM_UP)))
    if spans := _failure_spans(run):
        # Failures are a strip, since they may cover the whole run. Its edge shows brief ones.
        strip = [(start / size, (end - start) / size) for start, end in spans]
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
        where = axes.get_xaxis_transform()
        axes.broken_barh(strip, (0.965, 0.035), transform=where, color=ALERT, lw=0.7, alpha=0.6)
        if len(spans) <= _FEW_FAILURES:
            axes.broken_barh(strip, (0, 1), transform=where, color=ALERT, lw=0.7, alpha=0.1)
        keys.append(("failure", Patch(color=ALERT, alpha=0.6)))
    axes.set_xlim(0, run.facts.duration_s / size)
    add_legend(figure, keys)
    return figure


def _failure_spans(run: Run) -> list[tuple[float, float]]:
    """Failures that overlap, or all but touch, are one span."""
    duration = run.facts.duration_s
    failures = run.scan("failures").select("start_s", "end_s").fill_null(duration).sort("start_s")
    spans: list[tuple[float, float]] = []
    for start, end in failures.collect().iter_rows():
        if spans and start <= spans[-1][1] + duration / _MOST_FAILURES:
            spans[-1] = (spans[-1][0], max(spans[-1][1], min(end, duration)))
        elif start < duration:
            spans.append((start, min(end, duration)))
    return spans

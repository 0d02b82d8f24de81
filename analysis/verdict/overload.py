"""What the first screen says where links overload, or pass the target utilization."""

import math
from collections.abc import Iterable, Iterator

import polars as pl

from analysis.folder.manifest import Manifest
from analysis.folder.runs import Run
from analysis.statistics.comparison import Comparison
from analysis.statistics.overload import (
    direction,
    overloaded_links,
    time_overloaded,
)
from analysis.statistics.wording import counted, joined, name, percent, rough_percent, some

_MOST_NAMED = 3


def overload_sentence(at: Comparison) -> str:
    """The worst policy first, each in its worst replication. Empty if none overloads."""
    worst = {
        policy: max(runs, key=peak_of) for policy, runs in at.runs.items() if at.overloads(policy)
    }
    excess, clauses = at.means("excess_mbps"), list[str]()
    for policy in sorted(worst, key=excess.__getitem__, reverse=True)[:_MOST_NAMED]:
        run = worst[policy]
        over = peak_of(run) - 1
        by = f"by up to {rough_percent(over)}" if over < math.inf else "some without any capacity"
        links, time = counted(overloaded_links(run), "link"), rough_percent(time_overloaded(run))
        clauses.append(f"{name(policy)} overloads {links}, {by}, for {time} of the time")
    if len(worst) > _MOST_NAMED:
        clauses.append(f"{len(worst) - _MOST_NAMED} more overload less")
    varies = worst and at.varies(*worst)
    return "; ".join(clauses) + (" (in the worst replication)" if varies else "")


def fullest_links(at: Comparison, name_links: bool) -> Iterator[str]:
    """Of the policies that overload links, or pass the target."""
    target, policies_of = at.targets.utilization, dict[str, list[str]]()
    above = []
    for policy, runs in at.runs.items():
        run = max(runs, key=peak_of)
        if target and peak_of(run) > target and not at.overloads(policy):
            above.append(f"{percent(peak_of(run))} under {name(policy)}")
        elif not at.overloads(policy):
            continue
        arcs = run.read("arcs")
        for arc in arcs.top_k(1, by=["utilization_peak", -pl.col("arc")]).iter_rows(named=True):
            policies_of.setdefault(direction(arc, arcs), []).append(name(policy))
    if above:
        yield f"Links peak at {some(above)}, above the target of {percent(target)}."
    if not name_links:
        return
    if len(policies_of) > 1:
        places = [f"{arc} under {some(policies)}" for arc, policies in policies_of.items()]
        yield f"The fullest link is {joined(places[:_MOST_NAMED])}."
    elif policies_of:
        yield f"The fullest link is {min(policies_of)}."


def overloaded_settings(manifest: Manifest, points: Iterable[Comparison], noun: str) -> str:
    """At how many of the settings links overload, and at which the most. Empty if at none."""
    overloaded = [at for at in points if at.occurs("overload_s")]
    if not overloaded:
        return ""
    worst = max((run for at in overloaded for run in at.all_runs), key=peak_of)
    return (
        f"Links overload at {counted(len(overloaded), noun)}, most with "
        f"{manifest.in_words(worst.key.point)}: {percent(peak_of(worst))} full under "
        f"{name(worst.key.policy)}."
    )


def peak_of(run: Run) -> float:
    return run.summary.get("utilization_peak") or 0

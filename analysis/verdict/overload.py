"""What the first screen says where links overload, or pass the target utilization."""

import math
from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from analysis.folder.manifest import Manifest
from analysis.folder.runs import Run
from analysis.statistics.comparison import Comparison
from analysis.statistics.metrics import BEHIND_OVERLOAD
from analysis.statistics.overload import (
    direction,
    overloaded_links,
    peak_of,
    time_overloaded,
)
from analysis.statistics.wording import (
    at_most,
    counted,
    name,
    percent,
    rough,
    rough_percent,
    some,
)

_MOST_NAMED = 3


def overload_sentences(at: Comparison) -> list[str]:
    """One for the baseline, or else the worst policy, and one for any others. Each figure is the
    highest of any replication."""
    excess = at.means("excess_mbps")
    policies = sorted(filter(at.overloads, at.runs), key=lambda p: (p != at.baseline, -excess[p]))
    clauses = [_overload_of(policy, at.runs[policy]) for policy in policies[:_MOST_NAMED]]
    if len(policies) > _MOST_NAMED:
        clauses.append(f"so do {len(policies) - _MOST_NAMED} more")
    if clauses and at.varies(*policies):
        clauses[0] += " (each figure from its worst replication)"
    return list(filter(None, [*clauses[:1], "; ".join(clauses[1:])]))


def _overload_of(policy: str, runs: Sequence[Run]) -> str:
    links, over = max(map(overloaded_links, runs)), max(map(peak_of, runs)) - 1
    by = f"by up to {at_most(over)}" if over < math.inf else "some without any capacity"
    time = rough_percent(max(map(time_overloaded, runs)))
    told = f"{name(policy)} overloads {counted(links, 'link')}, {by}, for {time} of the time"
    return told + _behind(runs, "it" if links == 1 else "them")


def _behind(runs: Sequence[Run], links: str) -> str:
    """Empty for runs that did not record it."""
    counts = [run.summary.get(BEHIND_OVERLOAD.column) for run in runs]
    if None in counts:
        return ""
    count = max(filter(None, counts), default=0)
    viewers = counted(count, "viewer") if count == round(count) < 100 else f"{rough(count)} viewers"
    return f", with {viewers} behind {links}"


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
        start = "In the worst replication, links" if at.varies() else "Links"
        yield f"{start} peak at {some(above)}, above the target of {percent(target)}."
    if not name_links:
        return
    if len(policies_of) > 1:
        places = [f"{arc} under {some(policies)}" for arc, policies in policies_of.items()]
        yield f"The fullest link is {'; '.join(places[:_MOST_NAMED])}."
    elif policies_of:
        yield f"The fullest link is {min(policies_of)}."


def overloaded_settings(manifest: Manifest, points: Iterable[Comparison], noun: str) -> str:
    """At how many of the settings links overload, and at which the most. Empty if at none."""
    overloaded = [at for at in points if at.occurs("overload_s")]
    if not overloaded:
        return ""
    worst = max((run for at in overloaded for run in at.all_runs), key=peak_of)
    peak = peak_of(worst)
    how = f"{at_most(peak)} full" if peak < math.inf else "some without any capacity"
    return (
        f"Links overload at {counted(len(overloaded), noun)}, most with "
        f"{manifest.in_words(worst.key.point)}: {how} under "
        f"{name(worst.key.policy)}{_behind([worst], 'the overloaded links')}."
    )

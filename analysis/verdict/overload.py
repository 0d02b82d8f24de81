"""The sentence that opens the verdict where links overload."""

import math

from analysis.statistics.comparison import Comparison
from analysis.statistics.overload import (
    direction,
    overloaded_links,
    time_overloaded,
    with_peak_utilization,
)
from analysis.statistics.wording import counted, name, rough_percent

_MOST_NAMED = 3


def overload_sentence(at: Comparison) -> str:
    """The worst policy first, each in its worst replication. Empty if none overloads."""
    worst = {
        policy: max(runs, key=lambda run: run.summary.get("utilization_peak") or 0)
        for policy, runs in at.runs.items()
        if at.overloads(policy)
    }
    excess, clauses = at.means("excess_mbps"), list[str]()
    for policy in sorted(worst, key=excess.__getitem__, reverse=True)[:_MOST_NAMED]:
        run = worst[policy]
        over = (run.summary["utilization_peak"] or 0) - 1
        by = f"by up to {rough_percent(over)}" if over < math.inf else "some without any capacity"
        links, time = counted(overloaded_links(run), "link"), rough_percent(time_overloaded(run))
        arcs = with_peak_utilization(run.read("arcs"))
        fullest = direction(arcs.row(arcs["utilization_peak"].arg_max() or 0, named=True), arcs)
        clauses.append(
            f"{name(policy)} overloads {links}, {by}, for {time} of the time, most on {fullest}"
        )
    if len(worst) > _MOST_NAMED:
        clauses.append(f"{len(worst) - _MOST_NAMED} more overload less")
    varies = worst and at.varies(*worst)
    return "; ".join(clauses) + (" (in the worst replication)" if varies else "")

"""The load that each policy carries, as tables."""

import math
from collections.abc import Mapping

from analysis.folder.manifest import Manifest
from analysis.statistics.audience import delivered_mbps, mean_meetings, mean_viewers
from analysis.statistics.capacity import CarriedLoad, carried_loads, load_axis, load_lines
from analysis.statistics.comparison import Comparison
from analysis.statistics.overload import Targets
from analysis.statistics.tables import TextTable
from analysis.statistics.wording import MISSING, brief, number, rate

AUDIENCES = {"viewers": mean_viewers, "meetings": mean_meetings}
_NOTE = "The audience and the rate delivered to it are time averages at the load carried."


def load_tables(manifest: Manifest, points: Mapping[int, Comparison]) -> list[TextTable]:
    """One for each setting of the other swept keys."""
    axis = load_axis(manifest)
    if axis is None:
        return []
    swept, tables = manifest.sweep[axis], []
    for start, *_ in load_lines(manifest):
        title = f"Load carried at {Targets.of(manifest).words}"
        if held := manifest.in_words(start, without=swept.key):
            title += f", with {held}"
        if carried := carried_loads(manifest, points, start):
            columns = _columns(carried, swept.heading, manifest.baseline)
            rows = [list(row) for row in zip(*columns.values(), strict=True)]
            tables.append(TextTable(title, list(columns), rows, [_NOTE]))
    return tables


def _columns(
    carried: Mapping[str, CarriedLoad], heading: str, baseline: str
) -> dict[str, list[str]]:
    loads = carried.values()
    columns = {
        "Policy": list(carried),
        heading: [load_text(each) for each in loads],
        "95% interval": [_interval_text(each) for each in loads],
    }
    for audience, figure in AUDIENCES.items():
        if any(counts := [each.at_target(figure) for each in loads]):
            columns[audience.capitalize()] = list(map(number, counts))
    columns["Delivered"] = [rate(each.at_target(delivered_mbps)) for each in loads]
    if baseline in carried and len(carried) > 1:
        columns["Ratio to baseline (95% interval)"] = [
            "1" if policy == baseline else _ratio_text(each, carried[baseline])
            for policy, each in carried.items()
        ]
    return columns


def _ratio_text(ours: CarriedLoad, theirs: CarriedLoad) -> str:
    interval = ours.ratio_interval(theirs)
    ends = "" if interval is None else f" ({' to '.join(map(number, interval))})"
    return number(ours.ratio(theirs)) + ends


def load_text(carried: CarriedLoad, load: float | None = None) -> str:
    load = carried.load if load is None else load
    if math.isfinite(load):
        return number(load)
    return f"above {brief(carried.loads[-1])}" if load > 0 else f"below {brief(carried.loads[0])}"


def _interval_text(carried: CarriedLoad) -> str:
    if carried.interval is None:
        return MISSING
    if carried.interval in ((-math.inf, carried.loads[0]), (carried.loads[-1], math.inf)):
        return load_text(carried)
    return " to ".join(dict.fromkeys(load_text(carried, end) for end in carried.interval))

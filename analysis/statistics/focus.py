"""Which setting, and which policies, to describe in detail."""

from collections.abc import Mapping

from analysis.folder.manifest import Manifest
from analysis.statistics.capacity import line_through, load_axis
from analysis.statistics.comparison import Comparison
from analysis.statistics.tables import COST


def focus(manifest: Manifest, points: Mapping[int, Comparison]) -> Comparison:
    """The point to describe in detail: the last, or the first load that blocks above the target."""
    most = max(len(at.runs) for at in points.values())
    complete = {point: at for point, at in points.items() if len(at.runs) == most}
    last, axis = max(complete), load_axis(manifest)
    if axis is None:
        return complete[last]
    line = [complete[point] for point in line_through(manifest, last, axis) if point in complete]
    for at in line:
        if min(at.means("blocking").values(), default=0.0) > manifest.target_blocking:
            return at
    return line[-1]


def contenders(at: Comparison) -> list[str]:
    """The policies that did not clearly block more than the one that blocked least."""
    ranking = at.rank("blocking")
    return [policy for policy in at.policies if ranking is None or policy not in ranking.higher]


def leader(at: Comparison) -> str:
    """The contender with the lowest mean cost. It need not be a clear winner."""
    ranking = at.rank(COST.column, contenders(at))
    return ranking.lowest if ranking else contenders(at)[0]

"""One policy's figure against another's: who leads, and whether that is clear."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from statistics import fmean

from analysis.statistics import metrics
from analysis.statistics.comparison import Comparison
from analysis.statistics.overload import time_overloaded
from analysis.verdict.measures import Measure, delivery

_TRIFLE = 1e-4
"""A smaller change is shown as none."""
_COSTS = {metrics.COST, "cost_rate"}
_FALL_WITH_DELIVERY = _COSTS | {
    each.column for each in (metrics.BANDWIDTH, metrics.STATE, metrics.STATE_MAX, metrics.BRANCHING)
}
"""A policy can lower these columns by delivering less."""


class Lead(IntEnum):
    """The widest of a measure's margins that a difference passes."""

    NONE = 0
    NOTABLE = 1
    DECISIVE = 2
    LARGE = 3


@dataclass(frozen=True)
class Finding:
    measure: Measure
    policy: str
    rival: str
    ours: float
    theirs: float
    lead: int
    """A `Lead`, which is negative if the policy is the worse."""
    is_sure: bool
    """Chance does not explain the lead. One replication cannot tell, and the verdict says so."""
    is_tested: bool
    """Replications or networks that vary have put it to the test."""
    is_relative: bool
    """Its change is given as a share of the rival's figure, and not in the figure's unit."""
    proof: str = ""
    """What makes the lead sure, where its interval does not."""
    is_whole: bool = True
    """No network is left out of it."""

    @property
    def is_clear(self) -> bool:
        return bool(self.lead) and self.is_sure

    @property
    def is_sure_loss(self) -> bool:
        return self.is_sure and self.lead < 0

    @property
    def is_decisive(self) -> bool:
        return abs(self.lead) >= Lead.DECISIVE

    @property
    def decides(self) -> bool:
        """The worse of the two is out of the running."""
        return abs(self.lead) == Lead.LARGE or (self.is_decisive and self.is_sure)

    @property
    def puts_rival_out(self) -> bool:
        return self.decides and self.lead > 0

    @property
    def is_better(self) -> bool:
        """By any amount."""
        return self.lead > 0 if self.lead else side(self.measure, self.ours, self.theirs) > 0

    @property
    def mark(self) -> int:
        """1 or -1 if tables mark the figure as clearly above or below the rival's; else 0."""
        if not (self.is_clear and self.is_tested):
            return 0
        return 1 if self.is_better == self.measure.metric.more_is_better else -1


def side(measure: Measure, ours: float, theirs: float) -> int:
    """1 if ours is the better, and -1 if it is the worse."""
    return ((ours > theirs) - (ours < theirs)) * (1 if measure.metric.more_is_better else -1)


def lead_of(measure: Measure, ours: float, theirs: float) -> int:
    margins = enumerate((measure.notable, measure.decisive, measure.large), Lead.NOTABLE)
    passed = [lead for lead, margin in margins if margin and margin.separates(ours, theirs)]
    if measure.target and max(ours, theirs) <= measure.target:
        passed = passed[:1]
    return side(measure, ours, theirs) * max(passed, default=Lead.NONE)


def changes(found: Sequence[Finding]) -> tuple[list[float], bool]:
    """Each one's change on a common scale, and whether that is percent or the figure's unit."""
    in_percent, scale = all(each.is_relative for each in found), found[0].measure.metric.scale
    sizes = []
    for each in found:
        size = (
            100 * (each.ours / each.theirs - 1) if in_percent else scale * (each.ours - each.theirs)
        )
        sizes.append(0 if math.isclose(each.ours, each.theirs, rel_tol=_TRIFLE) else size)
    return sizes, in_percent


def find(at: Comparison, measure: Measure, policy: str, rival: str) -> Finding | None:
    """Over paired replications. None if one lacks the figure, or it is unfair to compare them."""
    column = measure.column
    pair = at.paired_means(policy, rival, column)
    if pair is None or not is_comparable(at, policy, column, rival):
        return None
    lead, proof = lead_of(measure, *pair), ""
    better, worse = (policy, rival) if lead > 0 else (rival, policy)
    high, low = (better, worse) if measure.metric.more_is_better else (worse, better)
    is_sure = bool(lead) and (not at.replicated or at.above(high, column, low))
    if lead and measure.least_overload is not None:
        if fmean(map(time_overloaded, at.runs[worse])) <= measure.least_overload:
            lead = Lead.NONE
        # Overload comes in bursts, so the links' peaks may prove a lead where its mean cannot.
        elif not (is_sure or at.overloads(better)):
            is_sure = at.above(worse, metrics.FULLEST.column, better)
            proof = "one never overloads, and its peaks are clearly lower" * is_sure
    is_relative = column in metrics.IN_PERCENT and pair[1] > 0
    is_tested = at.varies(policy, rival)
    return Finding(measure, policy, rival, *pair, lead, is_sure, is_tested, is_relative, proof)


def delivers_more(at: Comparison, policy: str, other: str) -> bool:
    found = (find(at, measure, policy, other) for measure in delivery(at))
    return any(each and each.puts_rival_out for each in found)


def deliver_alike(at: Comparison, one: str, other: str) -> bool:
    if at.overloads(one) or at.overloads(other):
        return False
    return not (delivers_more(at, one, other) or delivers_more(at, other, one))


def is_comparable(at: Comparison, policy: str, column: str, other: str | None = None) -> bool:
    """Whether its figure may be called better or worse than the other's, or the baseline's."""
    other = at.baseline if other is None else other
    if column in _COSTS and not _same_costs(at, policy, other):
        return False
    return column not in _FALL_WITH_DELIVERY or deliver_alike(at, policy, other)


def _same_costs(at: Comparison, one: str, other: str) -> bool:
    ours, theirs = (
        {(*run.facts.changed_costs,) for run in at.runs.get(p, ())} for p in (one, other)
    )
    return ours == theirs or not (ours and theirs)


def can_be_drawn(at: Comparison, policy: str, column: str) -> bool:
    """As `is_comparable`. The baseline's own cost also misleads where it delivers less."""
    if policy == at.baseline and column in _FALL_WITH_DELIVERY:
        return not (at.overloads(policy) or any(delivers_more(at, p, policy) for p in at.policies))
    return is_comparable(at, policy, column)

"""The load carried at the target blocking, which decides a load sweep."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations
from typing import Self

from analysis.statistics.capacity import CarriedLoad
from analysis.statistics.comparison import Comparison
from analysis.statistics.intervals import Estimate
from analysis.statistics.load_tables import AUDIENCES
from analysis.statistics.metrics import LOAD_CARRIED
from analysis.statistics.overload import time_overloaded
from analysis.statistics.wording import apart, brief, joined, percent, rough, rough_percent
from analysis.verdict.criteria import Figure, Margin, settling


@dataclass(frozen=True)
class LoadFigure(Figure):
    """A load beyond those that were run is known only to lie beyond them."""

    carried: Mapping[str, CarriedLoad] = field(kw_only=True)
    was_searched: bool = field(kw_only=True)

    @classmethod
    def of(cls, at: Comparison, carried: Mapping[str, CarriedLoad], was_searched: bool) -> Self:
        noun = f"the load carried at {at.targets.words}"
        return cls(at, LOAD_CARRIED, noun, Margin(0.01), carried=carried, was_searched=was_searched)

    @cached_property
    def means(self) -> dict[str, float]:
        return {policy: _nearest_run(each) for policy, each in self.carried.items()}

    @cached_property
    def scores(self) -> dict[str, float]:
        return {policy: -each.load for policy, each in self.carried.items()}

    @property
    def is_known(self) -> bool:
        """False if all loads lie on one side of those that were run, or cannot be ranked yet."""
        return set(self.scores.values()) not in ({math.inf}, {-math.inf}) and all(
            _nearest_run(ours) >= _nearest_run(theirs)
            for ours, theirs in permutations(self.carried.values(), 2)
            if ours.load > theirs.load
        )

    def is_found(self, policy: str) -> bool:
        return math.isfinite(self.carried[policy].load)

    def pair(self, policy: str, other: str) -> tuple[float, float] | None:
        if policy not in self.carried or other not in self.carried:
            return None
        are_untold = self.carried[policy].load == self.carried[other].load
        return self.means[other if are_untold else policy], self.means[other]

    def exceeds(self, margin: Margin, policy: str, other: str) -> bool:
        ours, theirs = self.carried[policy], self.carried[other]
        if ours.ratio(theirs) is None:
            return ours.load > theirs.load
        return margin.separates(theirs.load, ours.load)

    def proves(self, policy: str, other: str) -> bool:
        ours, theirs = self.carried[policy], self.carried[other]
        if paired := ours.ratio_interval(theirs):
            return paired[0] > 1
        return bool(ours.interval and theirs.interval and ours.interval[0] >= theirs.interval[1])

    def leads(self, policy: str, other: str) -> bool:
        is_single = self.carried[policy].intervals is None
        return self.matters(policy, other) and (is_single or self.proves(policy, other))

    def gain(self, policy: str, rival: str) -> str:
        ours, theirs = self.carried[policy], self.carried[rival]
        ratio = ours.ratio(theirs)
        if ratio is None:
            return f"{self.noun} is {roughly(ours)} instead of {roughly(theirs)}"
        more = f"{rough_percent(abs(ratio - 1))} {'higher' if ratio > 1 else 'lower'}"
        if ratio >= 2:
            more = f"{rough(ratio)} times as high"
        told, their_audiences = [], audiences(theirs)
        for audience, count in audiences(ours).items():
            one, other = apart(count, their_audiences.get(audience, 0))
            told.append(f"{one} {audience} instead of {other}")
        return f"{self.noun} is {more}{_aside(told)}"

    def fact(self, policy: str) -> str:
        ours = self.carried[policy]
        told = [f"{rough(count)} {audience}" for audience, count in audiences(ours).items()]
        return f"{self.noun} is {roughly(ours)}{_aside(told)}"

    @property
    def advice(self) -> str:
        """For a load that is not known."""
        target, fullest = percent(self.at.targets.blocking), self.at.targets.utilization
        missed, kept = f"Over {target} are not served", f"At most {target} are not served"
        if fullest:
            missed += f", or a link is over {percent(fullest)},"
            kept += f", and no link is over {percent(fullest)},"
        if set(self.scores.values()) == {math.inf}:
            if any(time_overloaded(each.runs[0][0]) for each in self.carried.values()):
                return "Links overload even at the lowest load, so no load is carried."
            return f"{missed} even at the lowest load: sweep lower loads."
        if set(self.scores.values()) == {-math.inf}:
            return f"{kept} at any load that was run: sweep higher loads."
        return "Too few loads have been run to rank the loads carried."

    def to_settle(self, policy: str, other: str) -> str:
        ours, theirs = self.carried[policy], self.carried[other]
        ratio, interval = ours.ratio(theirs), ours.ratio_interval(theirs)
        if ratio is None or interval is None or not interval[0]:
            return "More loads and more replications would settle it."
        count = min(len(each.samples[each.above]) for each in (ours, theirs))
        lead = Estimate(math.log(ratio), math.log(ratio / interval[0]), count)
        return settling(lead, "" if self.was_searched else ', or a sweep over "auto" loads,')


def audiences(carried: CarriedLoad) -> dict[str, float]:
    """The viewers and the meetings at the load carried, where there are any."""
    counts = {audience: carried.at_target(figure) for audience, figure in AUDIENCES.items()}
    return {audience: count for audience, count in counts.items() if count}


def _nearest_run(carried: CarriedLoad) -> float:
    """The load carried, or the end of the sweep beyond which it lies."""
    return min(max(carried.load, carried.loads[0]), carried.loads[-1])


def _aside(facts: list[str]) -> str:
    return f" ({joined(facts)})" if facts else ""


def roughly(carried: CarriedLoad) -> str:
    if math.isfinite(carried.load):
        return rough(carried.load)
    if carried.load > 0:
        return f"above {brief(carried.loads[-1])}"
    return f"below {brief(carried.loads[0])}"

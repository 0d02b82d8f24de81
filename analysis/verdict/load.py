"""The load carried at the target blocking, which decides a load sweep."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

from analysis.statistics.capacity import CarriedLoad
from analysis.statistics.intervals import Estimate
from analysis.statistics.load_tables import AUDIENCES
from analysis.statistics.overload import Targets, time_overloaded
from analysis.statistics.wording import apart, brief, joined, percent, rough, rough_percent
from analysis.verdict.criteria import Margin, settling

_NOTABLE = Margin(0.01)


@dataclass(frozen=True)
class Load:
    """A `Criterion`. A load beyond those that were run is known only to lie beyond them."""

    carried: Mapping[str, CarriedLoad]
    targets: Targets
    was_searched: bool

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

    @property
    def noun(self) -> str:
        return f"the load carried at {self.targets.words}"

    def matters(self, policy: str, other: str) -> bool:
        ours, theirs = self.carried[policy], self.carried[other]
        if ours.ratio(theirs) is None:
            return ours.load > theirs.load
        return _NOTABLE.separates(theirs.load, ours.load)

    def proves(self, policy: str, other: str) -> bool:
        ours, theirs = self.carried[policy], self.carried[other]
        if paired := ours.ratio_interval(theirs):
            return paired[0] > 1
        return bool(ours.interval and theirs.interval and ours.interval[0] >= theirs.interval[1])

    def leads(self, policy: str, other: str) -> bool:
        is_single = self.carried[policy].intervals is None
        return self.matters(policy, other) and (is_single or self.proves(policy, other))

    def gain(self, chosen: Sequence[str], rival: str) -> str:
        ours = self.carried[max(chosen, key=self.scores.__getitem__)]
        theirs = self.carried[rival]
        ratio = ours.ratio(theirs)
        if ratio is None:
            return f"{self.noun} is {roughly(ours)} instead of {roughly(theirs)}"
        more = f"{rough_percent(ratio - 1)} higher"
        if ratio >= 2:
            more = f"{rough(ratio)} times as high"
        told, their_audiences = [], audiences(theirs)
        for audience, count in audiences(ours).items():
            one, other = apart(count, their_audiences.get(audience, 0))
            told.append(f"{one} {audience} instead of {other}")
        return f"{self.noun} is {'at least ' * (len(chosen) > 1)}{more}{_aside(told)}"

    def fact(self, policy: str) -> str:
        ours = self.carried[policy]
        told = [f"{rough(count)} {audience}" for audience, count in audiences(ours).items()]
        return f"{self.noun} is {roughly(ours)}{_aside(told)}"

    @property
    def advice(self) -> str:
        """For a load that is not known."""
        target, fullest = percent(self.targets.blocking), self.targets.utilization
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

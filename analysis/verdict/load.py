"""The findings along a sweep of the load, which the load carried at the target decides."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import permutations

from analysis.statistics.capacity import CarriedLoad
from analysis.statistics.intervals import Estimate
from analysis.statistics.load_tables import AUDIENCES, load_text
from analysis.statistics.metrics import LOAD_CARRIED
from analysis.statistics.overload import time_overloaded
from analysis.statistics.wording import apart, joined, percent, rough, rough_percent
from analysis.verdict.findings import Finding, Lead, lead_of
from analysis.verdict.judgement import Judgement, scaled, settling
from analysis.verdict.measures import Measure


@dataclass(frozen=True)
class LoadJudgement(Judgement):
    """A load beyond those that were run is known only to lie beyond them."""

    carried: Mapping[str, CarriedLoad] = field(kw_only=True)
    was_searched: bool = field(kw_only=True)

    @property
    def by_load(self) -> bool:
        return True

    @property
    def policies(self) -> list[str]:
        return list(self.carried)

    def value(self, measure: Measure, policy: str) -> float | None:
        if measure.metric != LOAD_CARRIED:
            return super().value(measure, policy)
        return _nearest_run(self.carried[policy])

    def is_untold(self, policy: str) -> bool:
        return math.isinf(self.carried[policy].load)

    def _find(self, measure: Measure, policy: str, rival: str) -> Finding | None:
        if measure.metric != LOAD_CARRIED:
            return super()._find(measure, policy, rival)
        ours, theirs = self.carried[policy], self.carried[rival]
        pair = _nearest_run(theirs if ours.load == theirs.load else ours), _nearest_run(theirs)
        lead = lead_of(measure, *pair)
        if ours.ratio(theirs) is None:
            lead = Lead.DECISIVE * ((ours.load > theirs.load) - (ours.load < theirs.load))
        more, less = (ours, theirs) if lead > 0 else (theirs, ours)
        is_tested = more.intervals is not None
        is_sure = bool(lead) and (not is_tested or _proves(more, less))
        return Finding(measure, policy, rival, *pair, lead, is_sure, is_tested, pair[1] > 0)

    def interval(self, found: Finding) -> tuple[float, float] | None:
        if found.measure.metric != LOAD_CARRIED:
            return super().interval(found)
        ratios = self.carried[found.policy].ratio_interval(self.carried[found.rival])
        return scaled(ratios and (ratios[0] - 1, ratios[1] - 1), 100)

    def describe(self, found: Finding) -> str:
        if found.measure.metric != LOAD_CARRIED:
            return super().describe(found)
        ours, theirs = self.carried[found.policy], self.carried[found.rival]
        ratio = ours.ratio(theirs)
        if ratio is None:
            return f"{load_text(ours)} instead of {load_text(theirs)}"
        more = f"{rough_percent(abs(ratio - 1))} {'higher' if ratio > 1 else 'lower'}"
        if ratio >= 2:
            more = f"{rough(ratio)} times as high"
        told, their_audiences = [], _audiences(theirs)
        for audience, count in _audiences(ours).items():
            one, other = apart(count, their_audiences.get(audience, 0))
            told.append(f"{one} {audience} instead of {other}")
        return more + _aside(told)

    def to_settle(self, found: Finding) -> str:
        if found.measure.metric != LOAD_CARRIED:
            return super().to_settle(found)
        ours, theirs = self.carried[found.policy], self.carried[found.rival]
        ratio, interval = ours.ratio(theirs), ours.ratio_interval(theirs)
        if ratio is None or interval is None or not interval[0]:
            return "More loads and more replications would settle it."
        count = min(len(each.samples[each.above]) for each in (ours, theirs))
        lead = Estimate(math.log(ratio), math.log(ratio / interval[0]), count)
        return settling(lead, "" if self.was_searched else ', or a sweep over "auto" loads,')

    def fact(self, policy: str) -> str:
        """A clause on the policy's own load."""
        ours = self.carried[policy]
        told = [f"{rough(count)} {audience}" for audience, count in _audiences(ours).items()]
        return f"{self.criteria[0].noun} is {load_text(ours)}{_aside(told)}"

    @property
    def why_unknown(self) -> str:
        """Empty, unless all loads lie on one side of those that were run, or cannot be ranked."""
        target, fullest = percent(self.at.targets.blocking), self.at.targets.utilization
        missed, kept = f"Over {target} are not served", f"At most {target} are not served"
        if fullest:
            missed += f", or a link is over {percent(fullest)},"
            kept += f", and no link is over {percent(fullest)},"
        loads = {each.load for each in self.carried.values()}
        if loads == {-math.inf}:
            if any(time_overloaded(each.runs[0][0]) for each in self.carried.values()):
                return "Links overload even at the lowest load, so no load is carried."
            return f"{missed} even at the lowest load: sweep lower loads."
        if loads == {math.inf}:
            return f"{kept} at any load that was run: sweep higher loads."
        is_ranked = all(
            _nearest_run(ours) >= _nearest_run(theirs)
            for ours, theirs in permutations(self.carried.values(), 2)
            if ours.load > theirs.load
        )
        return "" if is_ranked else "Too few loads have been run to rank the loads carried."


def _proves(more: CarriedLoad, less: CarriedLoad) -> bool:
    if paired := more.ratio_interval(less):
        return paired[0] > 1
    return bool(more.interval and less.interval and more.interval[0] >= less.interval[1])


def _audiences(carried: CarriedLoad) -> dict[str, float]:
    """The viewers and the meetings at the load carried, where there are any."""
    counts = {audience: carried.at_target(figure) for audience, figure in AUDIENCES.items()}
    return {audience: count for audience, count in counts.items() if count}


def _nearest_run(carried: CarriedLoad) -> float:
    """The load carried, or the end of the sweep beyond which it lies."""
    return min(max(carried.load, carried.loads[0]), carried.loads[-1])


def _aside(facts: list[str]) -> str:
    return f" ({joined(facts)})" if facts else ""

"""What the planner asks of a target, and the rule for `target_utilization`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from routing.arrays import Floats
from scenarios.planning.contingencies import Case
from scenarios.planning.survey import Day, Survey
from scenarios.planning.trials import Trials
from simnet.network.model import Network
from simnet.survey import Peaks
from simnet.tables.measurement import Measurement
from simnet.tables.traffic import utilization

TOLERANCE = 0.02
"""On another day, utilization may pass its target by this share of it."""


class Need(NamedTuple):
    """What one run needs to keep the target. Arrays are in Mbit/s by arc."""

    day: Day
    case: Case
    capacity: Floats
    load: Floats
    """What that capacity is for."""
    video: Floats
    """The peak of all but demands and background: the part that varies from day to day."""
    is_estimate: bool
    """Whether a run on less might keep the target too."""

    def within(self, capacity: Floats) -> "Need":
        return self._replace(capacity=np.minimum(self.capacity, capacity))


class Outcome(NamedTuple):
    """One run on a planned network."""

    case: Case
    holds: bool
    """False if it missed the target for lack of capacity."""
    figure: float
    """What is held to the target."""
    need: Need
    run: Measurement | None = None


class Rule(Protocol):
    """A target. It has no say in which runs are made, or in what is bought."""

    @property
    def utilization(self) -> float:
        """The share of its capacity that an arc may carry."""

    @property
    def tolerance(self) -> float:
        """The share by which a run's need may pass the capacity, if its audience is drawn."""

    def needs(self, survey: Survey) -> Trials[tuple[list[Need], float]]:
        """Those of the first day's cases, and the work that trying one case takes."""

    def tried(self, day: Day, cases: Sequence[Case], is_drawn: bool) -> Trials[list[Outcome]]: ...


@dataclass(frozen=True)
class UtilizationRule:
    """An arc needs the capacity of whose working ports its peak is the target share. No arc is then
    full, so a run in which nothing is refused is the real one."""

    network: Network
    utilization: float
    takes_detours: bool
    """Whether a controller goes round an arc that a stream does not fit. If that stream is large,
    the arc and the detour may both keep the target."""
    tolerance: float = TOLERANCE

    def needs(self, survey: Survey) -> Trials[tuple[list[Need], float]]:
        yield from ()
        needs = [self._need(survey.day, case, peaks) for case, peaks in survey.peaks.items()]
        works = [each.work for each in survey.peaks.values()]
        is_rough = any(each.is_rough for each in survey.peaks.values())
        return needs, max(works) if is_rough else float(np.mean(works))

    def tried(self, day: Day, cases: Sequence[Case], is_drawn: bool) -> Trials[list[Outcome]]:
        (answer,) = yield [day.trial("peaks", cases)]
        found = dict(zip(cases, answer["Peaks"], strict=True))
        most = self.utilization * (1 + self.tolerance * is_drawn + 1e-9)
        if doubtful := [c for c in cases if self._may_be_avoided(day, c, found[c])]:
            (answer,) = yield [day.trial("admitted peaks", doubtful)]
            for case, peaks in zip(doubtful, answer["Peaks"], strict=True):
                if not peaks.has_refused and self._fullness(day, case, peaks.load).max() <= most:
                    found[case] = peaks
        outcomes = []
        for case, peaks in found.items():
            fullest = self._fullness(day, case, peaks.load).max()
            outcomes.append(Outcome(case, fullest <= most, fullest, self._need(day, case, peaks)))
        return outcomes

    def _fullness(self, day: Day, case: Case, load: Floats) -> Floats:
        return utilization(load, day.capacity_mbps - case.contingency.lost_mbps(self.network))

    def _may_be_avoided(self, day: Day, case: Case, peaks: Peaks) -> bool:
        """Whether one stream can overload an arc that was within the target, and one has."""
        room = (1 - self.utilization) * day.capacity_mbps
        is_over = self._fullness(day, case, peaks.load) > 1
        return self.takes_detours and bool((is_over & (peaks.top_rate_mbps > room)).any())

    def _need(self, day: Day, case: Case, peaks: Peaks) -> Need:
        spare = case.contingency.lost_mbps(self.network) * (peaks.load > 0)
        capacity = peaks.load / self.utilization + spare
        is_estimate = peaks.is_rough or self._may_be_avoided(day, case, peaks)
        return Need(day, case, capacity, peaks.load, peaks.video, is_estimate)

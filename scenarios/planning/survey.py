"""An entry of a plan, and its loads on the first day: under each failure, with nothing refused."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from routing.arrays import Floats
from scenarios.planning.contingencies import Case, Contingency
from scenarios.planning.trials import Trial, Trials
from simnet.measuring import Question, Wanted
from simnet.network.model import Network
from simnet.spec import RunSpec
from simnet.survey import Peaks
from simnet.tables.levels import Levels

_CALCULATED_AT_ONCE, _SIMULATED_AT_ONCE = 100, 5
"""Cases in one task. Tasks go to any core, and each is kept if the plan is interrupted."""
_MOST_OVERSTATED = 0.02


@dataclass(frozen=True)
class Entry:
    """An entry of `policies`, on today's network."""

    label: str
    spec: RunSpec
    network: Network
    contingencies: Sequence[Contingency]
    kinds: Sequence[str]
    """Those of `survive`."""
    utilization: float | None
    """The target. With None, the entry is planned for `blocking`."""
    blocking: float

    @property
    def takes_decisions(self) -> bool:
        return self.utilization is None or self.spec.takes_decisions

    @cached_property
    def first_cases(self) -> list[Case]:
        """Repaired trees can differ from those built around a failure. Drawn viewers of channels
        are alike at all times, so for them that is left to the later days."""
        spec = self.spec
        is_even = all(w.is_scheduled and w.starts_steady for w in spec.workloads)
        later = [] if is_even or not self.takes_decisions else self.contingencies[1:]
        middle = min(sum(spec.window) / 2, self.last_failure_s)
        cases = [*map(Case, self.contingencies), *(Case(each, middle) for each in later)]
        return list(dict.fromkeys(cases))

    @property
    def last_failure_s(self) -> float:
        """After a later failure, too little of the run would be left to measure."""
        return max(self.spec.duration_s - 2 * self.spec.control.repair_s, 0)


class Day(NamedTuple):
    """One draw of an entry's audience and hashes, on some capacities."""

    label: str
    replication: int
    capacity_mbps: Floats
    growth: float
    roughly: bool = False
    factor: float = 1.0
    """What its loads are multiplied by, where they stand in for those of a later year."""

    def trial(self, wanted: Wanted, cases: Iterable[Case], arcs: Any = ()) -> Trial:
        failures = tuple(case.failures for case in cases)
        question = Question(wanted, failures, self.capacity_mbps, self.growth, self.roughly, arcs)
        return Trial(self.label, self.replication, question)


@dataclass(frozen=True)
class Survey:
    """The first day, on today's capacities."""

    day: Day
    peaks: dict[Case, Peaks]
    levels: dict[Case, Levels]
    """Empty unless the entry is planned for blocking."""
    all_up: Peaks
    """Without maintenance too."""

    def times(self, factor: float) -> "Survey":
        def grown(peaks: Peaks) -> Peaks:
            fields = ("load", "video", "service", "lost_mbps", "egress", "egress_needed")
            return replace(peaks, **{name: getattr(peaks, name) * factor for name in fields})

        peaks = {case: grown(each) for case, each in self.peaks.items()}
        return Survey(self.day._replace(factor=factor), peaks, {}, grown(self.all_up))


def survey(entry: Entry, growth: float) -> Trials[Survey]:
    day = Day(entry.label, 0, entry.network.capacity_mbps, growth, roughly=True)
    usual, cases = entry.contingencies[0], entry.first_cases
    all_up = [Case(replace(usual, maintenance=()))] * bool(usual.maintenance)
    wanted: Wanted = "peaks" if entry.utilization else "levels"
    answers = yield _in_batches(entry, day, wanted, [*all_up, *cases])
    peaks, levels = ([r for a in answers for r in a.get(kind, ())] for kind in ("Peaks", "Levels"))
    by_case = (dict(zip(cases, each[len(all_up) :], strict=False)) for each in (peaks, levels))
    return Survey(day, next(by_case), next(by_case), peaks[0])


def may_be_scaled(entry: Entry, today: Survey, growth: float) -> Trials[bool]:
    """Whether today's loads times the growth can stand in for those of a larger audience.

    Trees and caches' feeds grow less than their audience, so that overstates the load. It may do
    so by 2% of an arc's capacity, or of the highest load if that is less.
    """
    is_replayed = any(each.is_replayed for each in entry.spec.workloads)
    if entry.takes_decisions or is_replayed or entry.spec.has_limits:
        return False
    if not entry.spec.workloads:
        return True
    answers = yield _in_batches(entry, today.day, "shared", entry.first_cases)
    shared = np.max([each.mbps for answer in answers for each in answer["Shared"]], axis=0)
    highest = max(each.load.max() for each in today.peaks.values())
    most = _MOST_OVERSTATED * np.minimum(entry.network.capacity_mbps, highest)
    return bool(((growth - 1) * shared <= most).all())


def _in_batches(entry: Entry, day: Day, wanted: Wanted, cases: Sequence[Case]) -> list[Trial]:
    size = _SIMULATED_AT_ONCE if entry.takes_decisions else _CALCULATED_AT_ONCE
    return [day.trial(wanted, cases[first : first + size]) for first in range(0, len(cases), size)]

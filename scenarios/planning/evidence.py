"""The runs of one policy's plan, and what they say about some capacities."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

import numpy as np
from scipy.special import stdtrit

from routing.arrays import Floats
from scenarios.planning.contingencies import Case
from scenarios.planning.trials import Trial, Trials
from simnet.measuring import Conditions
from simnet.tables.measurement import Measurement
from simnet.workloads.outcomes import BLOCKED, EARLIER, JOINS, PEOPLE, SERVED, WAITED, Group, count

_FIRST_CONFIRMING_REPLICATION = 1_000_000
"""Confirmations use seeds that neither the sizing nor any `simnet run` has used."""
_FEWEST_FOR_AN_INTERVAL = 4
_MARGIN_OF_ONE_RUN = 0.45
"""The share of the target that stands in for an interval where runs are too few for one."""
_SLIGHT_OUTAGE = 0.02
"""Up to this share of the target, an outage is not worth a run to tell what caused it."""

_WITH_A_PATH = (*SERVED, "capacity")
"""The outcomes that count under a failure. Capacity cannot help viewers without a path in time, so
they are listed under single points of failure instead."""


@dataclass(frozen=True)
class Confirmation:
    """Runs of one case on given capacities."""

    replications: Sequence[int]
    runs: Sequence[Measurement]
    not_served: float
    """The share not served, plus the time shares in outage for lack of capacity and in overload."""
    confirmed: bool

    @property
    def joins(self) -> int:
        return sum(count(run.outcomes, JOINS + EARLIER, _WITH_A_PATH) for run in self.runs)


def protected_share(runs: Sequence[Measurement]) -> float:
    with_data = sum(run.viewer_s - run.outage_s for run in runs)
    return min(sum(run.protected_s for run in runs) / with_data, 1) if with_data else 0


class Evidence:
    """One policy's runs. Those on ample capacity are cached, and confirmations get new seeds."""

    def __init__(self, policy: str, target: float, same_audience_every_seed: bool) -> None:
        self._policy, self._target = policy, target
        self._fresh = itertools.count(_FIRST_CONFIRMING_REPLICATION)
        self.ample_runs = defaultdict[Case, dict[int, Measurement]](dict)
        """By case and replication."""
        self.same_audience_every_seed = same_audience_every_seed
        """True if all replications have the same viewers, as with a trace: one run is enough."""

    def ample(self, case: Case, replications: Iterable[int]) -> Trials[list[Measurement]]:
        """Runs with ample capacity."""
        known = self.ample_runs[case]
        wanted = [0] if self.same_audience_every_seed else list(replications)
        if missing := [each for each in wanted if each not in known]:
            known.update(zip(missing, (yield from self._run(case, missing, None)), strict=True))
        return [known[each] for each in wanted]

    def confirm(self, case: Case, capacity: Floats, first: int) -> Trials[Confirmation]:
        """Run a case with `first` new seeds, and double them up to twice while in doubt."""
        replications: list[int] = []
        runs: list[Measurement] = []
        excused: list[float] = []
        for total in [1] if self.same_audience_every_seed else [first, 2 * first, 4 * first]:
            new = list(itertools.islice(self._fresh, total - len(runs)))
            measured = yield from self._run(case, new, capacity)
            excused += yield from self._unavoidable_outages(case, new, measured)
            replications += new
            runs += measured
            share = not_served(case, runs, sum(excused))
            each = [not_served(case, [run], s) for run, s in zip(runs, excused, strict=True)]
            confirmed = share + self._margin(each) <= self._target
            if confirmed or share > self._target:
                break
        return Confirmation(replications, runs, share, confirmed)

    def _margin(self, blockings: list[float]) -> float:
        """How far the true blocking may lie above the mean of these runs."""
        runs = len(blockings)
        if self.same_audience_every_seed:
            return 0.0
        if runs < _FEWEST_FOR_AN_INTERVAL:
            return _MARGIN_OF_ONE_RUN * self._target / math.sqrt(runs)
        return float(stdtrit(runs - 1, 0.95)) * stdev(blockings) / math.sqrt(runs)

    def _unavoidable_outages(
        self, case: Case, replications: list[int], runs: list[Measurement]
    ) -> Trials[list[float]]:
        """Each run's outage that also occurs on ample capacity, and so is not the plan's fault."""
        slight = 0.0 if self.same_audience_every_seed else _SLIGHT_OUTAGE * self._target
        doubtful = [
            replication
            for replication, run in zip(replications, runs, strict=True)
            if run.outage_s > slight * run.viewer_s
        ]
        ample = (yield from self.ample(case, doubtful)) if doubtful else []
        anyway = {each: run.outage_s for each, run in zip(doubtful, ample, strict=True)}
        return [
            min(anyway.get(n, 0), run.outage_s) for n, run in zip(replications, runs, strict=True)
        ]

    def _run(
        self, case: Case, replications: list[int], capacity: Floats | None
    ) -> Trials[list[Measurement]]:
        conditions = Conditions(capacity, case.failure)
        name = case.contingency.name if case.contingency else "all links up"
        answers = yield [Trial(self._policy, each, conditions, name) for each in replications]
        return [run for (run,) in answers]


def not_served(case: Case, runs: Sequence[Measurement], excused_s: float) -> float:
    """The share not served at the rate that they asked for, plus the shares of the time in outage
    and in overload. Always-on streams, and the streams within meetings, are each held to the
    target too, so that a crowd cannot hide them."""
    table = np.sum([run.outcomes for run in runs], axis=0)

    def refused(who: Sequence[Group], fates: Sequence[str]) -> float:
        decided = count(table, who, fates)
        return 1 - count(table, who, ["served"]) / decided if decided else 0

    # The streams of passing speakers are often left before any data.
    shares = [refused([Group.STREAMS], _WITH_A_PATH)]
    fates = _WITH_A_PATH if case.contingency else SERVED + BLOCKED
    for who in (PEOPLE, EARLIER):
        # This is a share of all who came, since those who waited may have had no path.
        waited = count(table, who, WAITED) / max(count(table, who), 1)
        shares.append(waited + (1 - waited) * refused(who, fates))
    watched_s = sum(run.viewer_s for run in runs) - excused_s
    outage = (sum(run.outage_s for run in runs) - excused_s) / watched_s if watched_s > 0 else 0
    # Rounded, since the difference of two outages is rarely exactly zero.
    return round(min(max(shares) + outage + fmean(run.overloaded for run in runs), 1.0), 12)

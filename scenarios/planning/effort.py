"""How many runs a plan spends, and how far below the target it aims in return."""

import math
from dataclasses import dataclass

import numpy as np

from routing.registry import find_policy
from simnet.run import RunSpec

# A sample's size is the number of refusals that it would hold at the target. Samples shrink as
# failures grow in number, so that the time for a plan grows more slowly than that number.
_ALL_UP_LEAST, _ALL_UP_FIRST, _ALL_UP_MOST = 70, 300, 2000
_PER_FAILURE_LEAST, _PER_FAILURE_MOST, _ALL_FAILURES = 15, 100, 800
_FEWEST_RUNS_ALL_UP, _MOST_RUNS_ALL_UP, _MOST_RUNS_PER_FAILURE = 4, 100, 12
_FEWEST_CONFIRMED = 10
_BUSY = 500
"""The requests per run from which trees come and go too often to remember when a link failed."""

# Shares of the target.
_STANDARD_ERROR = 0.08
_AIM_UNDER_FAILURE = 0.3
_AIM_BY_REFUSALS_PER_ARC = {2: 0.45, 10: 0.75}
"""Capacities fitted to a thin sample fit its accidents too, and block more on other seeds."""


@dataclass(frozen=True)
class Effort:
    """For one policy, from the size of its runs and the number of failures."""

    spec: RunSpec
    target: float
    failures: int
    requests: float
    """In one run."""
    is_repeating: bool

    @property
    def failure_times(self) -> list[float]:
        """Trees that are repaired can differ from trees that are built around a failure."""
        warmup = self.spec.warmup_s
        halfway = (warmup + self.spec.duration_s) / 2
        if self.requests < _BUSY or self.is_repeating:
            return sorted({0.0, warmup, halfway})
        return [0.0, warmup or halfway] if self._trees_have_history else [warmup]

    @property
    def _trees_have_history(self) -> bool:
        control, policy = self.spec.control, find_policy(self.spec.policy)
        grafts = policy.plane == "controller" and control.update != "rebuild"
        return grafts or control.protection != "none"

    @property
    def runs_per_failure(self) -> int:
        """At each of its times."""
        share = _ALL_FAILURES / max(self.failures, 1)
        refusals = min(max(share, _PER_FAILURE_LEAST), _PER_FAILURE_MOST) / len(self.failure_times)
        return min(self._runs_for(refusals), _MOST_RUNS_PER_FAILURE)

    @property
    def cases_confirmed_first(self) -> int | None:
        """Where runs are large, the sample of all failures is spent on a few cases. None is all."""
        if self.is_repeating or self.runs_per_failure > 1:
            return None
        return max(self._runs_for(_ALL_FAILURES), _FEWEST_CONFIRMED)

    def runs_all_up(self, deviation: float = 0.0) -> int:
        """More where blocking is known to vary from run to run, by this standard deviation."""
        most = max(_ALL_UP_LEAST, _ALL_UP_MOST / max(self.failures, 1))
        precise = math.ceil((deviation / (_STANDARD_ERROR * self.target)) ** 2)
        runs = min(max(precise, self._runs_for(_ALL_UP_FIRST)), self._runs_for(most))
        return max(min(runs, _MOST_RUNS_ALL_UP), _FEWEST_RUNS_ALL_UP, self.runs_per_failure)

    def aim_all_up(self, runs: int, used_arcs: int) -> float:
        per_arc = runs * self.requests * self.target / max(used_arcs, 1)
        sizes, aims = zip(*_AIM_BY_REFUSALS_PER_ARC.items(), strict=True)
        return self.target * float(np.interp(per_arc, sizes, aims))

    @property
    def aim_under_failure(self) -> float:
        """Low, so that a short confirmation can show that the target is kept."""
        return self.target * _AIM_UNDER_FAILURE

    def _runs_for(self, refusals: float) -> int:
        return math.ceil(refusals / self.target / max(self.requests, 1))

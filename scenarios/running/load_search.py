"""Choosing the loads at which to run one policy, until they bracket the target blocking.

1. Single runs (the pilot) double or halve the load until blocking crosses the target.
2. All replications run near that crossing, until two neighbouring loads lie on either side of it.
3. Further loads, clearly below and above the target, give the confidence interval its ends.

The loads are rungs of a fixed ladder (`scenarios.sweep`). Each choice depends only on the runs
that the search itself has asked for, so it is the same after an interruption and on any workers.
"""

import bisect
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from analysis.statistics.comparison import NOT_SERVED, PEOPLE, SHORTFALL, Comparison
from analysis.statistics.wording import brief, percent
from scenarios.sweep import RUNGS_PER_DECADE

_DOUBLING = round(RUNGS_PER_DECADE * math.log10(2))
_PILOT_GAP = 3
_FARTHEST_INTERVAL_END = 2 * _DOUBLING
# With fewer people than this over the target, seeing nobody blocked would prove nothing.
_FEWEST_BLOCKED = 3


class Probe(NamedTuple):
    """A request for the first replications at one load."""

    rung: int
    replications: int


class LoadSearch:
    """One policy's search. Its generators yield probes, and go on once those have been run.

    `read` gives the runs of a probe, or None if one of them failed, which ends the search.
    """

    def __init__(
        self,
        policy: str,
        loads: Sequence[float],
        start: int,
        target: float,
        read: Callable[[Probe], Comparison | None],
    ) -> None:
        self.policy = policy
        self.failed = False
        self.rung = start
        """The rung that is nearest to the crossing, as far as is known."""
        self._loads = loads
        self._target = target
        self._read = read
        self._seen: dict[int, Comparison] = {}

    def pilot(self, replications: int) -> Iterator[Probe]:
        """Find the crossing roughly, with one run at each load. `replications` will follow."""
        return self._follow(1, lambda: self._towards_crossing(_DOUBLING, _PILOT_GAP, replications))

    def measure(self, replications: int) -> Iterator[Probe]:
        """Bracket the crossing between neighbouring rungs, and then find its interval's ends."""

        def choose() -> int | None:
            rung = self._towards_crossing(1, 1, replications)
            return self._towards_interval_ends(replications) if rung is None else rung

        return self._follow(replications, choose)

    @property
    def bracket(self) -> dict[int, Comparison]:
        """The rungs on either side of the crossing, with their runs. Empty if it was not found."""
        rungs = sorted(self._seen)
        above = next((at for at, rung in enumerate(rungs) if self._exceeds(rung)), 0)
        return {rung: self._seen[rung] for rung in rungs[above - 1 : above + 1]} if above else {}

    def _follow(self, replications: int, choose: Callable[[], int | None]) -> Iterator[Probe]:
        self._seen = {}
        rung: int | None = self.rung
        while rung is not None and not self.failed:
            probe = Probe(rung, replications)
            yield probe
            runs = self._read(probe)
            if runs is None:
                self.failed = True
            else:
                self._seen[rung] = runs
                self.rung = self._nearest()
                rung = choose()

    def _nearest(self) -> int:
        if not self.bracket:
            return min(self._seen) if self._exceeds(min(self._seen)) else max(self._seen)
        lower, upper = self.bracket
        before, after = math.sqrt(self._blocking(lower)), math.sqrt(self._blocking(upper))
        return lower + round(
            (upper - lower) * (math.sqrt(self._target) - before) / (after - before)
        )

    def _towards_crossing(self, least_stride: int, gap: int, replications: int) -> int | None:
        if self.bracket:
            lower, upper = self.bracket
            return (lower + upper) // 2 if upper - lower > gap else None
        stride = max(least_stride, max(self._seen) - min(self._seen))
        if self._exceeds(min(self._seen)):
            return self._lower(stride, replications)
        return self._higher(stride)

    def _towards_interval_ends(self, replications: int) -> int | None:
        """The interval has ends once the outermost loads are clearly below and above the target."""
        if replications == 1 or not self.bracket:
            return None
        lowest, highest = min(self._seen), max(self._seen)
        down, up = self.rung - lowest, highest - self.rung
        rung = None
        if self._interval(lowest)[1] > self._target and down < _FARTHEST_INTERVAL_END:
            rung = self._lower(max(2, down), replications)
        open_above = self._interval(highest)[0] <= self._target
        if rung is None and open_above and up < _FARTHEST_INTERVAL_END:
            rung = self._higher(max(2, up))
        return rung

    def _higher(self, stride: int) -> int | None:
        rung = min(max(self._seen) + min(stride, _DOUBLING), len(self._loads) - 1)
        return None if rung in self._seen else rung

    def _lower(self, stride: int, replications: int) -> int | None:
        lowest = min(self._seen)
        rung = max(lowest - min(stride, _DOUBLING), self._lowest_measurable(replications))
        return rung if rung < lowest else None

    def _lowest_measurable(self, replications: int) -> int:
        """The lowest rung at which enough people come to measure the target."""
        highest = max(self._seen)
        if self._is_too_full(min(self._seen)):
            return 0
        people = self._seen[highest].means(PEOPLE)[self.policy] * replications
        needed = _FEWEST_BLOCKED / self._target
        return bisect.bisect_left(self._loads, self._loads[highest] * needed / max(people, 1))

    def _blocking(self, rung: int) -> float:
        return self._seen[rung].means(SHORTFALL).get(self.policy, 0.0)

    def _exceeds(self, rung: int) -> bool:
        return self._blocking(rung) > self._target

    def _is_too_full(self, rung: int) -> bool:
        """Whether this load misses the target utilization, but keeps the target for blocking."""
        at = self._seen[rung]
        is_served = at.means(NOT_SERVED).get(self.policy, 0) <= self._target
        return bool(at.targets.utilization) and is_served and self._exceeds(rung)

    def _interval(self, rung: int) -> tuple[float, float]:
        return self._seen[rung].interval(self.policy, SHORTFALL) or (0.0, 1.0)

    def step_down_warning(self) -> str:
        """A warning if adaptive viewers lose quality below the load carried. Needs a bracket."""
        below = self._seen[min(self.bracket)]
        share = below.means("downgraded_share").get(self.policy, 0.0)
        if not share:
            return ""
        return (
            f"{percent(share)} of the served joins step down to a lower rate just below the load "
            "carried. They count as served, so the load at full quality is lower."
        )

    def why_not_found(self) -> str:
        """The warning for a search that has ended without a bracket."""
        at, target = self._seen[self.rung], percent(self._target)
        load, limit = brief(self._loads[self.rung]), percent(at.targets.utilization)
        fullest = percent(at.means("utilization_peak").get(self.policy))
        if self._is_too_full(self.rung):
            return f"the fullest link never falls to {limit}. It is still {fullest} at load {load}."
        shown = at.means(NOT_SERVED if at.targets.utilization else SHORTFALL).get(self.policy, 0)
        last = f"{percent(shown)} at load {load}"
        if self._exceeds(self.rung):
            limit = "the lowest that is tried"
            if self.rung:
                limit = "below which too few people come to measure it (a longer run has more)"
            causes = ["overload"] if at.overloads(self.policy) else at.causes()
            cause = "".join(f" The main cause is {each}." for each in causes[:1])
            return (
                f"the share not served never falls to {target}. It is still {last}, {limit}.{cause}"
            )
        if not at.occurs(PEOPLE):
            cause = "Nobody joined inside the measured window."
        else:
            busiest = percent(at.means("utilization_max").get(self.policy, 0.0))
            cause = (
                f"That is the highest load that is tried, and the busiest link is {busiest} full. "
                "Start from a higher load, unless every stream fits on every link already."
            )
        nor = f", nor any link {limit}" * bool(at.targets.utilization)
        return f"the share not served never reaches {target}{nor}. It is {last}. {cause}"

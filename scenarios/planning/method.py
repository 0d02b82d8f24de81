"""Planning one policy for a blocking target: size, confirm, add.

Each case runs with ample capacity, and gets the cheapest capacities that are estimated to block a
part of the target. An arc gets the most that any case needs. Each case then runs on the plan with
new seeds. One that is not confirmed is sized again for less blocking, and runs again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from routing.arrays import Floats
from scenarios.planning.bundles import rounded, spread
from scenarios.planning.contingencies import ALL_UP, Case, Contingency, failed_ports
from scenarios.planning.evidence import Confirmation, Evidence, not_served
from scenarios.planning.loads import BlockingEstimate
from scenarios.planning.needs import Needs, Sizing
from scenarios.planning.survey import survey
from scenarios.planning.trials import Trials, together
from simnet.network.model import Network
from simnet.run import RunSpec
from simnet.tables.levels import Levels
from simnet.tables.measurement import Measurement

_AIM_ALL_UP, _AIM_UNDER_FAILURE = 0.6, 0.3
"""Shares of the target. A failure gets fewer runs, so it needs more margin to be confirmed."""
_SAMPLE, _LEAST_SAMPLE = 800, 15
"""These set the number of runs: enough that, at the target, they would see this many refusals over
all failures together, and this many for each failure."""
_MOST_RUNS = 12
"""The most sizing runs of one failure at one time."""
_BUSY_REQUESTS = 500
"""From this many requests a run, trees change so often that a failure's time hardly matters."""
_FEWEST_CONFIRMED = 10
"""The fewest failures that are run, where only the tightest ones are."""
_ROUNDS = 8


@dataclass(frozen=True)
class BlockingSizing(Sizing):
    """A sizing for a blocking target, with the runs that confirm it."""

    all_up: Confirmation
    """The confirmation of the capacities for all links up."""
    confirmed: dict[Case, Confirmation]
    """The confirmations of the capacities for failures."""
    failures: list[Case]
    """Every failure case that was sized, whether or not it was run."""
    ample: list[Measurement]
    """The first sizing runs with all links up."""
    same_audience_every_seed: bool


class BlockingMethod:
    """The steps of one policy's plan."""

    def __init__(
        self,
        label: str,
        spec: RunSpec,
        network: Network,
        contingencies: Sequence[Contingency],
        target: float,
        step_mbps: float,
    ) -> None:
        self._spec, self._network, self._contingencies = spec, network, contingencies
        self._target, self._step_mbps = target, step_mbps
        self._label, self._evidence = label, Evidence(label, target, not spec.draws_traffic)
        self._needs: dict[Case, Floats] = {}
        self._surveyed: dict[Case, list[Levels]] = {}

    def plan(self) -> Trials[BlockingSizing]:
        requests = fmean(run.requests for run in (yield from self._evidence.ample(ALL_UP, [0, 1])))
        times = self._failure_times(requests)
        refusals = self._target * max(requests, 1)  # Of one run, at the target.
        sample = max(_SAMPLE / max(len(self._contingencies), 1), _LEAST_SAMPLE)
        runs_per_failure = min(math.ceil(sample / refusals / len(times)), _MOST_RUNS)
        runs_all_up = min(max(math.ceil(min(4 * sample, _SAMPLE) / refusals), 4), 4 * _MOST_RUNS)

        ample = yield from self._evidence.ample(ALL_UP, range(runs_all_up))
        self._size(ALL_UP)
        all_up = (yield from self._confirm_and_add([ALL_UP], runs_all_up))[ALL_UP]

        draws = min(runs_per_failure, len(ample))
        found = yield from survey(self._label, self._contingencies, times, draws, with_levels=True)
        self._surveyed = found.levels
        used = np.any([run.used for run in (*ample, *all_up.runs)], axis=0)
        cases = [
            Case(each, at)
            for each in self._contingencies
            if self._network.demands is not None or not each.is_harmless(used)
            for at in times
        ]
        for case in cases:
            self._size(case)
        tightest = max(math.ceil(_SAMPLE / refusals), _FEWEST_CONFIRMED)
        confirmed = yield from self._confirm_failures(cases, runs_per_failure, tightest)
        same_audience_every_seed = self._evidence.same_audience_every_seed
        loads = (
            need - failed_ports(self._network, c.contingency) for c, need in self._needs.items()
        )
        sizing = self._planned(), found, np.max(list(loads), axis=0)
        return BlockingSizing(*sizing, all_up, confirmed, cases, ample, same_audience_every_seed)

    def _failure_times(self, requests: float) -> list[float]:
        """When each failure starts: repaired trees can differ from trees built around it."""
        control, warmup = self._spec.control, self._spec.warmup_s
        halfway = (warmup + self._spec.duration_s) / 2
        if requests < _BUSY_REQUESTS or self._evidence.same_audience_every_seed:
            return sorted({0.0, warmup, halfway})
        grafts = self._spec.has_controller and control.update != "rebuild"
        return [0.0, warmup or halfway] if grafts or control.protection != "none" else [warmup]

    def _size(self, case: Case) -> None:
        def bought(need: Floats) -> Floats:
            whole = rounded(self._network, self._by_arc(case, need), self._step_mbps)
            return self._by_pool(case, whole)

        need = self._estimate(case).capacity_for(self._aim(case), bought)
        self._needs[case] = self._by_arc(case, need)

    def _confirm_failures(
        self, cases: list[Case], runs: int, tightest: int
    ) -> Trials[dict[Case, Confirmation]]:
        """Confirm the failures, or only the `tightest` if one run each is sample enough.

        The tightest are those that would block most with a tenth less capacity. The others are run
        too unless all of these block less than half the target, with no capacity added.
        """
        all_up, capacity, _ = self._planned()
        ranked = sorted(
            cases,
            key=lambda case: -self._estimate(case).blocking(self._by_pool(case, 0.9 * capacity)),
        )
        first = ranked if runs > 1 or self._evidence.same_audience_every_seed else ranked[:tightest]
        again = [ALL_UP] if (capacity > all_up).any() else []
        confirmed = yield from self._confirm_and_add(again + first, runs)
        is_clear = np.array_equal(self._planned().under_failure_mbps, capacity) and all(
            each.confirmed and each.not_served < self._target / 2 for each in confirmed.values()
        )
        others = [] if is_clear else ranked[len(first) :]
        return confirmed | (yield from self._confirm_and_add(others, runs))

    def _confirm_and_add(self, cases: list[Case], runs: int) -> Trials[dict[Case, Confirmation]]:
        found: dict[Case, Confirmation] = {}
        pending = cases
        for rounds_left in reversed(range(_ROUNDS)):
            capacity = self._planned().under_failure_mbps
            tried = yield from together(self._evidence.confirm(c, capacity, runs) for c in pending)
            found.update(zip(pending, tried, strict=True))
            pending = [case for case in cases if not found[case].confirmed]
            if rounds_left:
                yield from together(self._add(case, capacity, found[case]) for case in pending)
            if np.array_equal(self._planned().under_failure_mbps, capacity):
                break
            if (
                self._evidence.same_audience_every_seed
            ):  # One run is exact, so redo all on the new capacities.
                pending = cases
        return found

    def _add(self, case: Case, capacity: Floats, failed: Confirmation) -> Trials[None]:
        """Size the case again, with the seeds on which it failed, for half the blocking or less."""
        runs = yield from self._evidence.ample(case, failed.replications)
        if not_served(case, runs, sum(run.outage_s for run in runs)) > self._target:
            return  # No capacity helps.
        estimate, has = self._estimate(case), self._by_pool(case, capacity)
        cut = self._aim(case) / max(failed.not_served, 2 * self._aim(case))
        more = estimate.capacity_for(
            cut * estimate.blocking(has), lambda need: np.maximum(need, has)
        )
        if not (more > has).any():
            more = self._beyond_the_estimate(case, runs, failed, has)
        self._needs[case] = np.maximum(self._needs[case], self._by_arc(case, more * (more > has)))

    def _beyond_the_estimate(
        self, case: Case, runs: list[Measurement], failed: Confirmation, has: Floats
    ) -> Floats:
        """More capacity where the estimate asks for none: the peak, plus spare streams if need be.

        The estimate does not see refusals in the warm-up, routes that scarcity changes, or that a
        stream cannot be split over members. What is there today is used up before anything grows.
        """
        stream = max(run.top_rate_mbps for run in runs)
        peak, carried = (np.max([run.peak for run in each], axis=0) for each in (runs, failed.runs))
        members = np.bincount(runs[0].pool, minlength=len(has))
        used = np.any([run.used for run in runs], axis=0) & (members > 0)
        for spare in range(_ROUNDS):
            more = np.round(used * (peak + stream * (spare + (members - 1) * (carried < peak))), 6)
            if (more > has).any():
                break
        today = self._by_pool(case, self._network.capacity_mbps)
        return np.asarray(np.minimum(more, np.where(has < today, today, np.inf)))

    def _aim(self, case: Case) -> float:
        return self._target * (_AIM_UNDER_FAILURE if case.contingency else _AIM_ALL_UP)

    def _runs(self, case: Case) -> list[Levels]:
        return [*self._surveyed.get(case, []), *self._evidence.ample_runs[case].values()]

    def _estimate(self, case: Case) -> BlockingEstimate:
        """The survey counts no joins, so its runs take those of the same seed with all links up."""
        whole, surveyed = self._evidence.ample_runs, len(self._surveyed.get(case, []))
        runs = [*(whole[ALL_UP][number] for number in range(surveyed)), *whole[case].values()]
        admissions = fmean(run.admissions for run in runs)
        return BlockingEstimate(self._runs(case), admissions, self._network.cost, self._target)

    def _by_arc(self, case: Case, by_pool: Floats) -> Floats:
        least, down = (
            np.max([run.min_capacity_mbps for run in self._runs(case)], axis=0),
            self._down(case),
        )
        if not self._spec.has_controller:
            return np.asarray(np.maximum(by_pool, least))
        least[down] = self._network.background_mbps[down]
        return spread(self._network, by_pool, least, down)

    def _by_pool(self, case: Case, by_arc: Floats) -> Floats:
        usable, down = by_arc.copy(), self._down(case)
        usable[down] = self._network.background_mbps[down]
        return np.round(np.bincount(self._runs(case)[0].pool, usable, len(usable)), 6)

    def _down(self, case: Case) -> list[int]:
        """The failed members of bundles in which another member is still up."""
        pool = self._runs(case)[0].pool
        failed: list[int] = case.contingency.arcs.tolist() if case.contingency else []
        return [arc for arc in failed if pool[arc] in np.delete(pool, failed)]

    def _planned(self) -> Needs:
        return Needs.of(self._network, self._needs.items(), self._step_mbps)

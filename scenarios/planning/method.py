"""Planning for one policy: size from runs with ample capacity, confirm, and add where that fails.

Capacities are arrays of levels, each a `LEVELS_PER_STEP`th of a step.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

import numpy as np

from routing.arrays import Bools, Floats, Ints
from scenarios.planning.contingencies import ALL_UP, Case, Contingency
from scenarios.planning.effort import Effort
from scenarios.planning.evidence import Confirmation, Evidence, lost_share
from scenarios.planning.loads import Loads, whole_steps
from scenarios.planning.trials import Trials, together
from simnet.log.load_meter import Measurement
from simnet.log.outcomes import EARLIER, FATES, count
from simnet.network import Network
from simnet.run import RunSpec

_ROUNDS = 8
_GENEROUS = 0.7
"""Blocking below this share of the aim makes a plan worth trying with less."""
_LEAST_CUT = 0.9
"""What a failed case gets cuts its estimated blocking to this share, or lower."""
_WORTH_TRYING = 0.98
"""A leaner plan gets runs only if it costs less than this share."""
_CUTS = (0.06, 0.12, 0.18, 0.24, 0.3)
"""The shares of each arc's standing load that a generous plan tries to do without."""
_CLEAR = 0.5
"""If the tightest failures block less than this share of the target, they vouch for the others."""
_SQUEEZE = 0.9
"""A failure is the tighter, the more it would block on this share of the capacity."""
_MOST_CORRECTION = 4
"""The factor by which a confirmation may correct the estimate, either way."""


@dataclass(frozen=True)
class Sizing:
    """What the method found for one policy."""

    needed_mbps: Floats
    needed_under_failure_mbps: Floats
    worst: list[Contingency | None]
    """By arc, the one that decides its capacity."""
    all_up: Confirmation
    """On `needed_mbps`."""
    confirmed: dict[Case, Confirmation]
    """On `needed_under_failure_mbps`; harmless cases are left out."""
    unlimited: dict[Case, list[Measurement]]
    """Runs with ample capacity. Each failure's have the replications of the first all-up ones."""
    is_repeating: bool


class Method:
    """The steps of one policy's plan."""

    _effort: Effort
    _aim_all_up: float

    def __init__(
        self,
        spec: RunSpec,
        evidence: Evidence,
        network: Network,
        target: float,
        contingencies: Sequence[Contingency],
    ) -> None:
        self._spec, self._evidence, self._target = spec, evidence, target
        self._network, self._cost, self._contingencies = network, network.cost, contingencies
        self._needs: dict[Case, Ints] = {}

    def plan(self) -> Trials[Sizing]:
        evidence = self._evidence
        runs = yield from self._sample_all_up()
        sized = self._harmful_cases(runs)
        replications = range(self._effort.runs_per_failure)
        found = yield from together(evidence.unlimited(case, replications) for case in sized)
        under_failure = dict(zip(sized, found, strict=True))

        all_up = yield from self._plan_all_up(runs)
        self._size_failures(runs, under_failure)
        confirmed = yield from self._confirm_failures(under_failure, all_up)

        needed, capacity, cases = self._needs[ALL_UP], self._capacity(), list(self._needs)
        deciding = np.where(capacity > needed, np.argmax(list(self._needs.values()), axis=0), 0)
        return Sizing(
            evidence.mbps(needed),
            evidence.mbps(capacity),
            [cases[place].contingency for place in deciding],
            all_up,
            confirmed,
            {ALL_UP: runs, **under_failure},
            evidence.is_repeating,
        )

    def _sample_all_up(self) -> Trials[list[Measurement]]:
        """Two runs show how large a run is, and the next ones how much runs vary."""
        evidence, target = self._evidence, self._target
        requests = fmean(run.requests for run in (yield from evidence.unlimited(ALL_UP, range(2))))
        self._effort = effort = Effort(
            self._spec, target, len(self._contingencies), requests, evidence.is_repeating
        )
        runs = yield from evidence.unlimited(ALL_UP, range(effort.runs_all_up()))
        if not evidence.is_repeating:
            capacity = self._loads(runs).capacity_for(target)
            deviation = stdev(self._loads([run]).blocking(capacity) for run in runs)
            runs = yield from evidence.unlimited(ALL_UP, range(effort.runs_all_up(deviation)))
        evidence.is_hopeless = lost_share(runs, FATES) > target
        self._aim_all_up = effort.aim_all_up(len(runs), int(_used(runs).sum()))
        return runs

    def _plan_all_up(self, runs: list[Measurement]) -> Trials[Confirmation]:
        """Where the plan proves generous, it tries with less."""
        aim, samples = self._aim_all_up, len(runs)
        self._needs[ALL_UP] = self._loads(runs).capacity_for(aim)
        best = (yield from self._settle([ALL_UP], samples))[ALL_UP]
        leanest = self._loads(runs).capacity_for(aim * _MOST_CORRECTION)
        if self._is_worth_trying(leanest, best):
            loads, correction = yield from self._learn(ALL_UP, self._needs[ALL_UP], best)
            best = yield from self._try(loads.capacity_for(aim / correction), best, samples)
        if not (self._contingencies or self._evidence.is_repeating):
            for less in self._without_standing_streams(self._needs[ALL_UP], runs):
                if self._is_worth_trying(less, best):
                    best = yield from self._try(less, best, samples)
                    if self._needs[ALL_UP] is not less:
                        break
        return best

    def _is_worth_trying(self, less: Ints, best: Confirmation) -> bool:
        """Never under protection, which would give up second paths before it blocked anybody."""
        return bool(
            best.passed
            and best.blocking < _GENEROUS * self._aim_all_up
            and self._spec.control.protection == "none"
            and self._cost @ less < _WORTH_TRYING * (self._cost @ self._needs[ALL_UP])
        )

    def _try(self, less: Ints, best: Confirmation, samples: int) -> Trials[Confirmation]:
        """The leaner plan takes the place of the best, if it is confirmed."""
        if self._is_worth_trying(less, best):
            tried = yield from self._evidence.confirm(ALL_UP, less, samples)
            if tried.passed:
                self._needs[ALL_UP] = less
                return tried
        return best

    def _without_standing_streams(self, capacity: Ints, runs: list[Measurement]) -> Iterator[Ints]:
        """Ever leaner plans, for a crowd that keeps even its rarest channels on all the time.

        Runs with ample capacity cannot show what an arc would refuse below that load. Only whole
        streams are cut, so an arc with few keeps them all; and none if some stream is always on.
        """
        if any(count(run.outcomes, EARLIER) for run in runs):
            return
        stream = max(self._evidence.levels(run.top_rate_mbps) for run in runs) or 1
        standing = np.min([np.maximum(run.standing - run.firm, 0) for run in runs], axis=0)
        for share in _CUTS:
            yield whole_steps(capacity - stream * (share * standing // stream).astype(np.int64))

    def _size_failures(
        self, all_up: list[Measurement], under_failure: dict[Case, list[Measurement]]
    ) -> None:
        """Each arc gets its all-up need, and what the failure adds on the same replications.

        A failure has few runs, whose luck cancels in that difference.
        """
        loads = self._loads(all_up)
        penalty = loads.penalty_for(self._effort.aim_under_failure)
        usual = loads.sized(penalty)
        few = self._loads(all_up[: self._effort.runs_per_failure])
        paired = few.sized(penalty)
        for case, runs in under_failure.items():
            own = self._loads(runs)
            added = own.sized(penalty) - paired
            firm = np.where(own.firm > few.firm, own.firm + loads.peak - few.peak, 0)
            self._needs[case] = np.maximum(np.where(added > 0, usual + added, 0), firm)

    def _confirm_failures(
        self, sized: dict[Case, list[Measurement]], all_up: Confirmation
    ) -> Trials[dict[Case, Confirmation]]:
        """The tightest first, and the others too unless those all pass clearly.

        A failure that was harmless in the sizing is added if these runs use its links.
        """
        samples, capacity = self._effort.runs_per_failure, self._capacity()
        squeezed = (_SQUEEZE * capacity).astype(np.int64)
        ranked = sorted(sized, key=lambda case: -self._loads(sized[case]).blocking(squeezed))
        first = ranked[: self._effort.cases_confirmed_first]
        has_grown = (capacity > self._needs[ALL_UP]).any()
        confirmed = yield from self._settle([ALL_UP, *first] if has_grown else first, samples)
        is_clear = np.array_equal(self._capacity(), capacity) and all(
            each.passed and each.blocking < _CLEAR * self._target for each in confirmed.values()
        )
        harmful = self._harmful_cases(confirmed.get(ALL_UP, all_up).runs)
        others = [] if is_clear else [case for case in ranked if case not in confirmed]
        others += [case for case in harmful if case not in sized]
        return confirmed | (yield from self._settle(others, samples))

    def _settle(self, cases: list[Case], samples: int) -> Trials[dict[Case, Confirmation]]:
        """Confirm the cases, and add capacity for those that fail, while that helps."""
        confirmed: dict[Case, Confirmation] = {}
        pending = cases
        for rounds_left in reversed(range(_ROUNDS)):
            capacity = self._capacity()
            found = yield from together(
                self._evidence.confirm(case, capacity, samples) for case in pending
            )
            confirmed.update(zip(pending, found, strict=True))
            pending = [case for case in cases if not confirmed[case].passed]
            if rounds_left:
                yield from together(self._add(case, capacity, confirmed[case]) for case in pending)
            if np.array_equal(self._capacity(), capacity):
                break
            if self._evidence.is_repeating:  # Exact figures are worth keeping exact.
                pending = cases
        return confirmed

    def _add(self, case: Case, capacity: Ints, failed: Confirmation) -> Trials[None]:
        loads, correction = yield from self._learn(case, capacity, failed)
        aim = self._effort.aim_under_failure if case.contingency else self._aim_all_up
        wanted = min(aim / correction, _LEAST_CUT * loads.blocking(capacity))
        more = loads.capacity_for(wanted, capacity)
        runs = yield from self._evidence.unlimited(case, failed.replications)
        if np.array_equal(more, capacity) or any(
            count(run.outcomes, EARLIER, ["capacity"]) for run in failed.runs
        ):
            # The window's loads do not explain it, as when a tree cannot be built in the warm-up.
            more = np.maximum(more, np.max([run.peak for run in runs], axis=0))
        if np.array_equal(more, capacity):
            # Scarce capacity itself changes the routes. Each full arc gets one more stream.
            stream = self._evidence.levels(max(run.top_rate_mbps for run in runs))
            peak = np.max([run.peak * run.used for run in (*runs, *failed.runs)], axis=0)
            more = capacity + stream * ((peak > 0) & (peak + stream > capacity))
        more = np.where(more > capacity, whole_steps(more), 0)
        self._needs[case] = np.maximum(self._needs.get(case, 0), more)

    def _learn(self, case: Case, capacity: Ints, seen: Confirmation) -> Trials[tuple[Loads, float]]:
        """The case's loads, now with the confirmation's replications among them, and the factor by
        which their blocking exceeded its estimate. Their luck cancels in that."""
        runs = yield from self._evidence.unlimited(case, seen.replications)
        estimate = self._loads(runs).blocking(capacity)
        factor = seen.blocking / estimate if estimate else 1.0
        correction = min(max(factor, 1 / _MOST_CORRECTION), _MOST_CORRECTION)
        return self._loads(self._evidence.all_unlimited(case)), correction

    def _harmful_cases(self, all_up: Sequence[Measurement]) -> list[Case]:
        used, moves_demands = _used(all_up), self._network.demands is not None
        harmful = [c for c in self._contingencies if moves_demands or not c.is_harmless(used)]
        return [Case(each, at) for each in harmful for at in self._effort.failure_times]

    def _loads(self, runs: Sequence[Measurement]) -> Loads:
        return Loads(runs, self._cost, self._target)

    def _capacity(self) -> Ints:
        return whole_steps(np.max(list(self._needs.values()), axis=0))


def _used(runs: Sequence[Measurement]) -> Bools:
    return np.asarray(np.any([run.used for run in runs], axis=0))

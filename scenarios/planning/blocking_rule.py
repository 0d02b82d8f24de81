"""The rule for `target_blocking`. Needs are estimated from runs in which nothing is refused."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from routing.arrays import Floats
from scenarios.planning.blocking_estimate import BlockingEstimate
from scenarios.planning.contingencies import Case
from scenarios.planning.ports import Ports
from scenarios.planning.rule import Need, Outcome
from scenarios.planning.survey import Day, Entry, Survey
from scenarios.planning.trials import Trials
from simnet.tables.levels import Levels
from simnet.tables.measurement import Measurement
from simnet.workloads.outcomes import BLOCKED, EARLIER, PEOPLE, SERVED, WAITED, Group, count

WITH_A_PATH = (*SERVED, "capacity")
"""The outcomes that count under a failure. Capacity cannot help viewers without a path in time, so
they are listed under single points of failure instead."""
_MOST_SPARE_STREAMS = 8


@dataclass
class BlockingRule:
    """A run needs the cheapest capacities at which it is estimated to keep the target."""

    entry: Entry
    ports: Ports
    utilization: float = 1.0
    tolerance: float = 0.0
    unrefused: Measurement | None = None
    """The first day without a failure, as a whole run in which nothing is refused."""

    def needs(self, survey: Survey) -> Trials[tuple[list[Need], float]]:
        (answer,) = yield [survey.day.trial("overbooked run", self.entry.first_cases[:1])]
        (whole,) = answer["Measurement"]
        self.unrefused, cases = whole, survey.levels.items()
        return [self._need(survey.day, *each, whole.admissions) for each in cases], whole.work

    def tried(self, day: Day, cases: Sequence[Case], is_drawn: bool) -> Trials[list[Outcome]]:
        """A run that misses the target is repeated with nothing refused, to learn its need."""
        target, (answer,) = self.entry.blocking, (yield [day.trial("run", cases)])
        outcomes = {
            case: Outcome(case, True, not_served(case, run), self._need_within(day, case, run), run)
            for case, run in zip(cases, answer["Measurement"], strict=True)
        }
        if doubtful := [each for each in outcomes.values() if each.figure > target]:
            (answer,) = yield [day.trial("overbooked run", [each.case for each in doubtful])]
            for (case, *_, need, run), unrefused in zip(
                doubtful, answer["Measurement"], strict=True
            ):
                assert run is not None
                share = not_served(case, run, min(run.outage_s, unrefused.outage_s))
                holds = share <= max(target, not_served(case, unrefused, unrefused.outage_s))
                need = need if holds else self._need_after(day, case, run, unrefused, share)
                outcomes[case] = Outcome(case, holds, share, need, run)
        return list(outcomes.values())

    def _need(self, day: Day, case: Case, levels: Levels, admissions: int) -> Need:
        pools, estimate = (
            _Pools(self.entry, self.ports, case, levels),
            self._estimate(levels, admissions),
        )
        return pools.need(day, estimate.capacity_for(self.entry.blocking, pools.rounded))

    def _need_within(self, day: Day, case: Case, run: Measurement) -> Need:
        """Of a run that kept the target, and so needs no more than it had."""
        return self._need(day, case, run, run.admissions).within(day.capacity_mbps)

    def _need_after(
        self, day: Day, case: Case, run: Measurement, unrefused: Measurement, share: float
    ) -> Need:
        """The estimate is corrected by the `share` that the run has really left unserved."""
        pools = _Pools(self.entry, self.ports.on_top_of(day.capacity_mbps), case, unrefused)
        estimate, has = self._estimate(unrefused, unrefused.admissions), pools.of(day.capacity_mbps)
        aim = estimate.blocking(has) * self.entry.blocking / share
        more = estimate.capacity_for(aim, lambda need: np.maximum(pools.rounded(need), has))
        if self.entry.blocking and self.entry.spec.draws_traffic:
            # One day's estimate is noisy. A standard deviation more cuts refusals by e, or better.
            stream, steps = unrefused.top_rate_mbps, np.log(share / self.entry.blocking)
            more = np.minimum(more, has + stream + steps * np.sqrt(stream * unrefused.peak))
        # The estimate does not see refusals in the warm-up, routes that scarcity changes, or that a
        # stream cannot be split over members. So it may ask for nothing, and then the peak is next.
        members = np.bincount(unrefused.pool, minlength=len(has))
        unusable = (members - 1) * (run.peak < unrefused.peak)
        for spare in range(_MOST_SPARE_STREAMS):
            need = pools.need(day, more * (more > has))
            if pools.ports.lacking(need.capacity).any():
                break
            streams = unrefused.top_rate_mbps * (spare + unusable)
            more = np.where(unrefused.used & (members > 0), unrefused.peak + streams, 0).round(6)
        return need

    def _estimate(self, levels: Levels, admissions: int) -> BlockingEstimate:
        return BlockingEstimate(levels, admissions, self.entry.network.cost, self.entry.blocking)


class _Pools:
    """Converts between arcs and the pools of `Levels`, in one case."""

    def __init__(self, entry: Entry, ports: Ports, case: Case, levels: Levels) -> None:
        self.ports, self._entry, self._case, self._levels = ports, entry, case, levels
        failed, pool = case.contingency.arcs.tolist(), levels.pool
        self._down = [arc for arc in failed if pool[arc] in np.delete(pool, failed)]
        """The failed members of bundles in which another member is still up."""

    def of(self, by_arc: Floats) -> Floats:
        usable = by_arc.copy()
        usable[self._down] = self._levels.min_capacity_mbps[self._down]
        return np.round(np.bincount(self._levels.pool, usable, len(usable)), 6)

    def rounded(self, by_pool: Floats) -> Floats:
        return self.of(self.ports.rounded(self._by_arc(by_pool)))

    def need(self, day: Day, by_pool: Floats) -> Need:
        capacity, lost = (
            self._by_arc(by_pool),
            self._case.contingency.lost_mbps(self._entry.network),
        )
        load = np.maximum(capacity - lost, 0)
        # No run shows the return of a failed link, so none can prove that its room is not needed.
        is_estimate = not self.ports.lacking(self._levels.on_return).any()
        return Need(day, self._case, capacity * (load > 0), load, self._levels.video, is_estimate)

    def _by_arc(self, by_pool: Floats) -> Floats:
        least = self._levels.min_capacity_mbps
        if not self._entry.spec.has_controller:
            return np.asarray(np.maximum(by_pool, least))
        return self.ports.spread(by_pool, least, self._down)


def not_served(case: Case, run: Measurement, excused_s: float = 0.0) -> float:
    """The share not served at the rate that they asked for, plus the shares of the time in outage
    and in overload. Always-on streams, and the streams within meetings, are each held to the
    target too, so that a crowd cannot hide them."""
    table = run.outcomes

    def refused(who: Sequence[Group], fates: Sequence[str]) -> float:
        decided = count(table, who, fates)
        return 1 - count(table, who, ["served"]) / decided if decided else 0

    # The streams of passing speakers are often left before any data.
    shares = [refused([Group.STREAMS], WITH_A_PATH)]
    fates = WITH_A_PATH if case.failures else SERVED + BLOCKED
    for who in (PEOPLE, EARLIER):
        # This is a share of all who came, since those who waited may have had no path.
        waited = count(table, who, WAITED) / max(count(table, who), 1)
        shares.append(waited + (1 - waited) * refused(who, fates))
    watched_s = run.viewer_s - excused_s
    outage = (run.outage_s - excused_s) / watched_s if watched_s > 0 else 0
    # Rounded, since the difference of two outages is rarely exactly zero.
    return round(min(max(shares) + outage + run.overloaded, 1.0), 12)

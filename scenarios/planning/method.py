"""The planner's one method: size from the loads, try that on fresh days, and add until it holds.

Each arc gets the most that any run has needed, in whole ports. The planned network is then tried on
twenty days with fresh seeds, with failures at random times. If a run misses the target, its need
counts too. For a target utilization, all arcs then also get a reserve for a busier day: the least
with which each day would have been carried by the plan made from the others. That goes on until
twenty days in a row hold.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from routing.arrays import Floats, Ints
from scenarios.planning.contingencies import Case, Contingency
from scenarios.planning.ports import Ports
from scenarios.planning.rule import Need, Outcome, Rule
from scenarios.planning.survey import Day, Entry, Survey
from scenarios.planning.trials import Trials, together

DAYS, ROUNDS = 20, 12
_WORK_PER_DAY = 600_000
"""A day tries as many failures as take so many steps of the meter, and at least one."""
_POISSON_SPREADS = 3 * math.sqrt(2)
"""Three standard deviations of the difference between two days."""
_CHEAP_RESERVE = 0.05


def fresh_replications() -> Iterator[int]:
    """Numbers that neither the first day nor any `simnet run` has."""
    return itertools.count(1_000_000)


@dataclass(frozen=True)
class Sizing:
    """The plan for one entry in one year. Arrays are in Mbit/s by arc, and not rounded."""

    survey: Survey
    rule: Rule
    ports: Ports
    """On top of what earlier years have bought."""
    all_up_mbps: Floats
    needed_mbps: Floats
    load_mbps: Floats
    deciding: list[Need]
    """By arc, the run that needs most."""
    is_drawn: bool
    outcomes: list[Outcome]
    """The runs on the planned network. There are none where the loads are certain enough."""

    @property
    def bought(self) -> Ints:
        return self.ports.bought(self.needed_mbps)

    @property
    def planned_mbps(self) -> Floats:
        return self.ports.planned(self.needed_mbps)


class Method:
    """The steps of one entry's plan for one year."""

    def __init__(
        self, entry: Entry, rule: Rule, survey: Survey, ports: Ports, fresh: Iterator[int]
    ) -> None:
        self._entry, self._rule, self._survey, self._ports = entry, rule, survey, ports
        self._fresh, spec, peaks = fresh, entry.spec, survey.peaks.values()
        # A link of unknown capacity may end up so small that flows are hashed onto it whole.
        may_hash = spec.has_unicast and bool(entry.network.assumed_arcs)
        self._is_drawn = spec.draws_traffic or may_hash or any(each.has_hashed for each in peaks)
        # Who overflows after a failure depends on who had which server before it.
        self._overflows = any((each.egress != each.egress_needed).any() for each in peaks)
        self._needs: list[Need] = []
        self._stream_mbps = max(each.top_rate_mbps for each in peaks)
        self._reserve = np.zeros(len(ports.present))

    def plan(self) -> Trials[Sizing]:
        self._needs, work = yield from self._rule.needs(self._survey)
        is_certain = not (self._is_drawn or self._overflows)
        if not self._entry.takes_decisions and (
            is_certain or (self._is_drawn and self._reserve_by_theory())
        ):
            return self._sizing([])
        yield from self._try_without_buying()
        cases_per_day = max(int(_WORK_PER_DAY // work), 1)
        missed: list[Contingency] = []
        for rounds_left in reversed(range(ROUNDS)):
            capacity = self._ports.planned(self._needed())
            days = self._dealt([*missed, *self._tightest_first(capacity)], cases_per_day)
            outcomes = yield from self._tried(days, capacity)
            missed = [each.case.contingency for each in outcomes if not each.holds]
            if not (missed and rounds_left):
                self._needs += (each.need.within(capacity) for each in outcomes)
                break
            self._needs += (each.need for each in outcomes)
            if self._is_drawn and self._entry.utilization:  # Blocking is a mean, and varies less.
                self._reserve = np.maximum(self._reserve, self._reserve_by_days())
        return self._sizing(outcomes)

    def _reserve_by_theory(self) -> bool:
        """Take the reserve that a Poisson audience can need at most, if it costs next to nothing.
        So a large crowd is drawn only once, and so is one that has room to spare."""
        spec, need = self._entry.spec, self._needed()
        if not (all(each.is_scheduled for each in spec.workloads) and self._stream_mbps):
            return False
        # An arc with few streams, or none, may have more by a few whole ones.
        spread = self._spread(self._video() + _POISSON_SPREADS**2 * self._stream_mbps / 4)
        reserve = np.maximum(_POISSON_SPREADS * spread - self._rule.tolerance * need, 0)
        ports, most = self._ports, 1 + _CHEAP_RESERVE
        bought, with_reserve = (
            ports.planned(each) - ports.present for each in (need, need + reserve)
        )
        if (
            need + reserve > ports.planned(need * most)
        ).any() and with_reserve.sum() > most * bought.sum():
            return False
        self._reserve = reserve
        return True

    def _reserve_by_days(self) -> Floats:
        """The same number of spreads on every arc. It is the least with which each fresh day would
        have been carried by the plan made from the other days."""
        days: dict[int, Floats] = {}
        for need in self._needs:
            number = need.day.replication
            days[number] = np.maximum(days.get(number, 0), need.capacity)
        first, *fresh = days.values()
        second, highest = np.sort([first, *fresh], axis=0)[-2:]
        highest = np.where(highest > first, highest / (1 + self._rule.tolerance), 0)
        spread = self._spread(self._video())
        is_missed = (highest > self._ports.planned(second)) & (spread > 0)
        return np.asarray(
            spread * ((highest - second)[is_missed] / spread[is_missed]).max(initial=0)
        )

    def _spread(self, video: Floats) -> Floats:
        """The standard deviation of so much video, if each stream came by itself, as capacity."""
        stream = self._stream_mbps or video.max()  # The first day may have had nobody.
        return np.asarray(np.sqrt(stream * video) / self._rule.utilization)

    def _video(self) -> Floats:
        return _highest([need.video for need in self._needs])

    def _try_without_buying(self) -> Trials[None]:
        """Detours may carry what an estimate asks capacity for. If so, estimates are dropped."""
        ports = self._ports
        lacking = [need for need in self._needs if ports.bought(need.capacity).any()]
        if not (lacking and all(need.is_estimate for need in lacking)):
            return
        lacking.sort(key=lambda need: -(need.capacity - ports.present).max())
        most = np.where(self._entry.network.has_capacity, ports.present, np.inf)
        capacity = ports.planned(np.minimum(self._needed(), most))
        for some in (lacking[:1], lacking[1:]):
            outcomes = yield from self._tried([[need.case] for need in some], capacity)
            if not all(each.holds for each in outcomes):
                return
        self._needs = [need.within(most) for need in self._needs]

    def _tightest_first(self, capacity: Floats) -> list[Contingency]:
        """No failure, and then the failures by the least room that they left on the first day on an
        arc to which they added load."""
        usual, *others = self._needs[: len(self._entry.first_cases)]
        spread = np.maximum(self._spread(self._video()), 1e-9)

        def room(need: Need) -> float:
            left = (capacity - need.capacity) / spread
            return float(left[need.capacity > usual.capacity].min(initial=np.inf))

        return [need.case.contingency for need in (usual, *sorted(others, key=room))]

    def _dealt(self, ranked: Sequence[Contingency], per_day: int) -> list[list[Case]]:
        """Each day's cases. Half of the failures hold from the start, and half come at random."""
        entry, usual = self._entry, self._entry.contingencies[0]
        tried = list(dict.fromkeys([usual, *ranked]))[: DAYS * per_day]
        per_day, cases = min(per_day, len(tried)), []
        random = entry.spec.streams.stream(f"failure times {len(self._needs)}")
        for place, at in enumerate(
            random.uniform(0, entry.last_failure_s, DAYS * per_day).tolist()
        ):
            turn, rank = divmod(place, len(tried))
            is_timed = (entry.takes_decisions or self._overflows) and rank and (turn + rank) % 2
            cases.append(Case(tried[rank], at if is_timed else 0.0))
        if not self._is_drawn:  # Every day is the same, so no case needs a second.
            cases = list(dict.fromkeys([*cases, *(need.case for need in self._deciding())]))
        # Without the day's usual load, its failures would be blamed for a busy day.
        opening = [Case(usual)] * bool(entry.utilization and self._is_drawn)
        days = (cases[first : first + per_day] for first in range(0, len(cases), per_day))
        return [list(dict.fromkeys([*opening, *day])) for day in days]

    def _tried(self, days: Sequence[Sequence[Case]], capacity: Floats) -> Trials[list[Outcome]]:
        first = self._survey.day
        fresh = (Day(first.label, n, capacity, first.growth * first.factor) for n in self._fresh)
        trials = (self._rule.tried(next(fresh), cases, self._is_drawn) for cases in days)
        return [outcome for day in (yield from together(trials)) for outcome in day]

    def _needed(self, under_failure: bool = True) -> Floats:
        """An arc's need includes its reserve only where that adds capacity."""
        needs = [n for n in self._needs if under_failure or not n.case.contingency.own]
        need, ports, network = (
            _highest([n.capacity for n in needs]),
            self._ports,
            self._entry.network,
        )
        need = np.where(ports.lacking(need + self._reserve), need + self._reserve, need)
        if under_failure and "member" in self._entry.kinds:
            # A link with one port becomes a LAG when it grows, and then needs a spare one.
            usual = self._needed(under_failure=False)
            is_sole = network.has_ports & (network.ports == 1) & network.has_capacity
            grows = is_sole & (usual.round(6) > network.capacity_mbps)
            need = np.maximum(need, np.where(grows, usual + ports.rate, 0))
        return need

    def _deciding(self) -> list[Need]:
        """By arc, the first of the runs that need most."""
        highest, places = np.zeros(len(self._reserve)), np.zeros(len(self._reserve), np.int64)
        for place, need in enumerate(self._needs):
            is_higher = need.capacity > highest * (1 + 1e-9)
            highest[is_higher], places[is_higher] = need.capacity[is_higher], place
        return [self._needs[place] for place in places]

    def _sizing(self, outcomes: list[Outcome]) -> Sizing:
        needs = self._needed(under_failure=False), self._needed()
        load, deciding = _highest([need.load for need in self._needs]), self._deciding()
        found = self._survey, self._rule, self._ports, *needs, load, deciding
        return Sizing(*found, self._is_drawn, outcomes)


def _highest(arrays: Sequence[Floats]) -> Floats:
    highest = np.zeros(len(arrays[0]))
    for each in arrays:
        np.maximum(highest, each, out=highest)
    return highest

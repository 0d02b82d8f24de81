"""One entry's plan year by year, and what fills the links that it upgrades."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scenarios.planning.blocking_rule import BlockingRule
from scenarios.planning.contingencies import Case
from scenarios.planning.method import Method, Sizing, fresh_replications
from scenarios.planning.ports import Ports
from scenarios.planning.rule import Rule, UtilizationRule
from scenarios.planning.survey import Day, Entry, may_be_scaled, survey
from scenarios.planning.trials import Trials


class Cause(NamedTuple):
    """As in `simnet.load.causes`."""

    arc: int
    kind: int
    source: int
    mbps: float


@dataclass(frozen=True)
class EntryPlan:
    """All that was found for one entry."""

    entry: Entry
    years: list[Sizing]
    """From today on."""
    causes: list[Cause]
    """Those of the last year."""

    @property
    def last(self) -> Sizing:
        return self.years[-1]


def plan_entry(entry: Entry, step_mbps: float, years: int, growth: float) -> Trials[EntryPlan]:
    """`growth` is the factor from one year to the next."""
    today = yield from survey(entry, 1.0)
    is_scaled = years > 0 and (yield from may_be_scaled(entry, today, growth**years))
    sizings, ports, fresh = [], Ports.of(entry.network, step_mbps), fresh_replications()
    for year in range(years + 1):
        loads = today
        if year:
            factor = growth**year
            loads = today.times(factor) if is_scaled else (yield from survey(entry, factor))
        rule: Rule = BlockingRule(entry, ports)
        if entry.utilization:
            takes_detours = entry.spec.has_controller and entry.spec.has_admission
            rule = UtilizationRule(entry.network, entry.utilization, takes_detours)
        sizings.append((yield from Method(entry, rule, loads, ports, fresh).plan()))
        ports = ports.on_top_of(sizings[-1].planned_mbps)
    return EntryPlan(entry, sizings, (yield from _causes(entry, sizings)))


def _causes(entry: Entry, years: list[Sizing]) -> Trials[list[Cause]]:
    """For each arc that lacks capacity, in the run that decides it."""
    lacking = np.any([year.ports.lacking(year.needed_mbps) for year in years], axis=0)
    days: dict[int, Day] = {}
    arcs = defaultdict[int, defaultdict[Case, list[int]]](lambda: defaultdict(list))
    for arc in np.flatnonzero(lacking & entry.network.has_capacity).tolist():
        day, case, *_ = years[-1].deciding[arc]
        days[day.replication] = day
        arcs[day.replication][case].append(arc)
    answers = yield [
        day.trial("causes", arcs[number], tuple(map(tuple, arcs[number].values())))
        for number, day in days.items()
    ]
    return [
        Cause(arc, kind, source, mbps * day.factor)
        for day, answer in zip(days.values(), answers, strict=True)
        for found in answer["Causes"]
        for arc, kind, source, mbps in zip(*(c.tolist() for c in vars(found).values()), strict=True)
    ]

"""What was found for each entry, as the tables of a plan."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean

import numpy as np
import polars as pl

from routing.arrays import Floats
from scenarios.planning.blocking_rule import WITH_A_PATH
from scenarios.planning.contingencies import Case, Contingency, name_of
from scenarios.planning.ports import Ports
from scenarios.planning.rule import Outcome
from scenarios.planning.years import EntryPlan
from simnet.load.causes import KINDS, NO_SOURCE
from simnet.network.model import Network
from simnet.survey import Peaks
from simnet.tables.measurement import protected_share
from simnet.tables.traffic import utilization
from simnet.workloads.outcomes import EARLIER, JOINS, count

Rows = Iterator[tuple[object, ...]]


def table(
    rows_of: Callable[[EntryPlan], Rows], plans: Sequence[EntryPlan], schema: dict[str, pl.DataType]
) -> pl.DataFrame:
    rows = [(plan.entry.label, *row) for plan in plans for row in rows_of(plan)]
    return pl.DataFrame(rows, schema, orient="row")


def links(plan: EntryPlan) -> Rows:
    network, last = plan.entry.network, plan.last
    spill = last.survey.peaks[Case(plan.entry.contingencies[0])].spill.astype(float).round(3)
    today = Ports.of(network, last.ports.step_mbps)
    all_up, needed = (
        today.rounded(np.max([getattr(year, need) for year in plan.years], axis=0))
        for need in ("all_up_mbps", "needed_mbps")
    )
    for arc, (_, case, *_) in enumerate(last.deciding):
        capacity = network.capacity_mbps[arc] if network.has_capacity[arc] else None
        rates, member = (capacity, all_up[arc], needed[arc]), network.member[arc]
        loads = last.load_mbps[arc], spill.item(arc)
        peak = _fullness(network, arc, case.contingency, loads[0]) if capacity is not None else None
        yield *_ends(network, arc), *rates, case.contingency.name, member, *loads, peak


def _fullness(network: Network, arc: int, failure: Contingency, mbps: float) -> float:
    working = network.capacity_mbps[arc] - failure.failed_ports.get(arc, 0)
    return float(utilization(np.array(mbps), np.array(working)))


def upgrades(plan: EntryPlan) -> Rows:
    """By year, and the most ports first. A link has the figures of its needier direction."""
    network = plan.entry.network
    for year, sizing in enumerate(plan.years):
        ports, bought, need = sizing.ports, sizing.bought, sizing.needed_mbps
        lacking, rounded = ports.lacking(need) * network.has_capacity, ports.rounded(need)
        listed: set[int] = set()
        for arc in np.lexsort((-utilization(need, ports.present), -lacking)).tolist():
            if not lacking[arc] or ports.back[arc] in listed:
                continue
            listed.add(arc)
            link = *_ends(network, arc), network.member[arc], network.ports[arc]
            rates = ports.present[arc], rounded[arc], round(bought[arc] * ports.rate[arc], 6)
            failure = sizing.deciding[arc].case.contingency.name
            yield *link, *rates, bought[arc], failure, ports.rate[arc], year, sizing.load_mbps[arc]


def causes(plan: EntryPlan) -> Rows:
    """The fullest arc first."""
    network, load = plan.entry.network, defaultdict[int, float](float)
    for cause in plan.causes:
        load[cause.arc] += cause.mbps
    failures = {arc: plan.last.deciding[arc].case.contingency for arc in load}
    fullness = {arc: _fullness(network, arc, failures[arc], load[arc]) for arc in load}
    for arc, kind, source, mbps in sorted(plan.causes, key=lambda c: (-fullness[c.arc], c.arc)):
        what = KINDS[kind], None if source == NO_SOURCE else network.nodes[source], round(mbps, 6)
        yield *_ends(network, arc), failures[arc].name, *what, network.member[arc], fullness[arc]


def failures(plan: EntryPlan) -> Rows:
    """On today's capacities, the worst first."""
    network, survey, ranked = plan.entry.network, plan.last.survey, []
    highest: dict[Contingency, Floats] = {}
    for case, peaks in survey.peaks.items():
        highest[case.contingency] = np.maximum(highest.get(case.contingency, 0), peaks.load)
    for failure, load in highest.items():
        fullness = utilization(load.round(6), network.capacity_mbps - failure.lost_mbps(network))
        fullness[failure.arcs] = 0
        fullness[~network.has_capacity] = -1
        fullest, *_ = order = np.argsort(-fullness, kind="stable").tolist()
        over = [" > ".join(_ends(network, arc)) for arc in order[: np.sum(fullness > 1)]]
        where = *_ends(network, fullest), network.member[fullest], fullness[fullest]
        peaks = survey.peaks[Case(failure)]
        lost = round(peaks.lost_mbps, 6), _viewers_lost(peaks, survey.all_up)
        row = failure.name, *(where if fullness[fullest] >= 0 else [None] * 4), len(over), over
        ranked.append(((-fullness[fullest].round(9), -len(over)), (*row, *lost)))
    yield from (row for _, row in sorted(ranked, key=lambda each: each[0]))


def losses(plan: EntryPlan) -> Rows:
    """What the maintenance cuts off, and what each failure does beyond that."""
    spec, survey, usual = plan.entry.spec, plan.last.survey, plan.entry.contingencies[0]
    controller = spec.control.controller if spec.has_controller else None
    for failure in plan.entry.contingencies:
        peaks = survey.peaks[Case(failure)]
        before = survey.peaks[Case(usual)] if failure.own else survey.all_up
        viewers, demands = (
            _viewers_lost(peaks, before),
            round(peaks.lost_mbps - before.lost_mbps, 6),
        )
        if viewers or demands > 0:
            _, no_room, late, unreachable, no_controller = peaks.service - before.service
            why = "controller" if no_controller > 0 or controller in failure.cut_off else None
            cause = "delay" if late > unreachable else why
            cause = "full" if no_room > max(late, unreachable) else cause
            share = viewers and viewers / survey.all_up.service[0]
            name = name_of(failure.own or failure.maintenance)
            yield (
                name,
                (viewers and cause) or "disconnected",
                [*failure.cut_off],
                viewers,
                share,
                demands,
            )


def confirmations(plan: EntryPlan) -> Rows:
    """The last round of the last year, and any case that missed the target in an earlier year. A
    failure that was only sized has no runs."""
    if not plan.last.outcomes:
        return
    entry, by_failure = plan.entry, defaultdict[Contingency, list[Outcome]](list)
    for year in plan.years:
        for outcome in year.outcomes:
            if year is plan.last or not outcome.holds:
                by_failure[outcome.case.contingency].append(outcome)
    for failure in entry.contingencies:
        what = "needed_under_failure_mbps", failure.name
        if not (outcomes := by_failure[failure]):
            yield *what, None, 0, 0, *[None] * 4
            continue
        worst, holds = max(outcomes, key=lambda o: o.figure), all(o.holds for o in outcomes)
        at = worst.case.at if failure.own else None
        if entry.utilization:
            yield *what, at, len(outcomes), None, None, None, holds, worst.figure
            continue
        runs = [each.run for each in outcomes if each.run]
        joins = sum(count(run.outcomes, JOINS + EARLIER, WITH_A_PATH) for run in runs)
        blocking = fmean(each.figure for each in outcomes)
        # With a target of 0, only refusals for capacity count.
        holds &= blocking <= entry.blocking or not entry.blocking
        yield *what, at, len(runs), joins, blocking, protected_share(runs), holds, None


def _viewers_lost(peaks: Peaks, before: Peaks) -> float:
    """Setup times change a little with every detour, so someone must also have been refused."""
    gained, *refused, _ = peaks.service - before.service
    return float(max(-gained, 0)) if max(refused) > 1e-9 else 0.0


def _ends(network: Network, arc: int) -> tuple[str, str]:
    return network.nodes[network.tail[arc]], network.nodes[network.head[arc]]

"""What the method found for each policy, as the tables of a plan."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

import numpy as np
import polars as pl

from analysis.planning.plan import CONFIRMATIONS, FAILURES, LINKS, LOSSES
from scenarios.planning.by_load import LoadSizing
from scenarios.planning.contingencies import ALL_UP, Contingency
from scenarios.planning.evidence import protected_share
from scenarios.planning.method import Sizing
from scenarios.planning.needs import Needs
from simnet.log.load_meter import Measurement
from simnet.log.outcomes import EARLIER, FATES, PEOPLE, Group, count
from simnet.log.traffic import utilization
from simnet.network import Network
from simnet.run import RunSpec


def links(network: Network, needs: Mapping[str, Needs]) -> pl.DataFrame:
    rows = [
        (policy, network.nodes[tail], network.nodes[head], *rates, worst and worst.name, member)
        for policy, of_policy in needs.items()
        for tail, head, *rates, worst, member in zip(
            network.tail,
            network.head,
            network.capacity_mbps,
            *of_policy,
            network.member,
            strict=True,
        )
    ]
    return pl.DataFrame(rows, LINKS, orient="row")


def confirmations(sizings: Mapping[str, Sizing]) -> pl.DataFrame:
    """Each policy's first row is that of `needed_mbps`. A case that was only sized has no runs."""
    rows: list[tuple[object, ...]] = []
    for policy, sizing in sizings.items():
        cases = [("needed_mbps", ALL_UP, sizing.all_up)]
        cases += [("needed_under_failure_mbps", *each) for each in sizing.confirmed.items()]
        for column, (contingency, at), found in cases:
            failure = (contingency.name, at) if contingency else (None, None)
            figures = len(found.runs), found.joins, found.not_served, protected_share(found.runs)
            rows.append((policy, column, *failure, *figures, found.confirmed))
        rows += [
            (policy, "needed_under_failure_mbps", case.contingency.name, case.at, 0, 0, *[None] * 3)
            for case in sizing.ample
            if case.contingency and case not in sizing.confirmed
        ]
    return pl.DataFrame(rows, CONFIRMATIONS, orient="row")


def failures(network: Network, sizings: Mapping[str, Sizing | LoadSizing]) -> pl.DataFrame:
    """On today's capacities, each entry's worst first."""
    rows, capacity = [], network.capacity_mbps
    ends = zip(network.tail, network.head, strict=True)
    arcs = [(network.nodes[tail], network.nodes[head]) for tail, head in ends]
    for policy, sizing in sizings.items():
        ranked = []
        for failure, peak in sizing.peaks.items():
            fullness = utilization(peak.round(6), capacity)
            fullness[failure.arcs if failure else []] = 0
            fullest, *_ = order = np.argsort(-fullness, kind="stable").tolist()
            over = [" > ".join(arcs[arc]) for arc in order[: np.sum(fullness > 1)]]
            where = *arcs[fullest], network.member[fullest], fullness[fullest]
            row = policy, failure and failure.name, *where, len(over), over
            ranked.append(((-fullness[fullest].round(9), -len(over)), row))
        rows += [row for _, row in sorted(ranked, key=lambda each: each[0])]
    return pl.DataFrame(rows, FAILURES, orient="row")


def losses(
    network: Network, specs: Mapping[str, RunSpec], sizings: Mapping[str, Sizing | LoadSizing]
) -> pl.DataFrame:
    """A failure is listed for the time when it costs most."""
    rows = []
    for policy, sizing in sizings.items():
        spec = specs[policy]
        if isinstance(sizing, LoadSizing):
            found = sizing.losses(spec.control.controller if spec.has_controller else None)
        else:
            found = _losses(network, sizing, spec.duration_s - spec.warmup_s)
        rows += [(policy, each.name, why, list(each.cut_off), *lost) for each, why, *lost in found]
    table = pl.DataFrame(rows, LOSSES, orient="row")
    table = table.sort("viewers", descending=True, maintain_order=True)
    return table.unique(["policy", "failure"], keep="first", maintain_order=True)


def _losses(
    network: Network, sizing: Sizing, window_s: float
) -> Iterator[tuple[Contingency, str, float, float]]:
    """From the runs with ample capacity."""
    all_up = sizing.ample[ALL_UP]
    watched_s = np.mean([run.watched_s for run in all_up], axis=0)
    is_source = np.any([run.sent for run in all_up], axis=0)
    for (contingency, _), runs in sizing.ample.items():
        if contingency is None:
            continue
        usual, cut_off = all_up[: len(runs)], np.isin(network.nodes, contingency.cut_off)
        audience, left = _viewing_s(usual), _viewing_s(runs)
        lost, cause = audience - left, _cause(network, contingency, runs, usual)
        if not (cause and lost > 0):  # Its few runs may have met nobody behind it.
            lost = 0 if is_source[cut_off].any() else watched_s[cut_off].sum()
            audience, cause = watched_s.sum(), "disconnected"
        if lost > 0 and cause:
            yield contingency, cause, lost / window_s, lost / audience


def _viewing_s(runs: Sequence[Measurement]) -> float:
    return fmean(run.viewer_s - run.outage_s for run in runs)


def _cause(
    network: Network,
    contingency: Contingency,
    runs: Sequence[Measurement],
    usual: Sequence[Measurement],
) -> str | None:
    """Of the joins that were refused, and of the nodes that had the stream and were cut off."""

    def refused(reason: str, these: Sequence[Measurement]) -> int:
        stranded = sum(run.stranded.item(FATES.index(reason)) for run in these)
        return stranded + sum(
            count(run.outcomes, PEOPLE + EARLIER + [Group.STREAMS], [reason]) for run in these
        )

    unreachable, late = (
        refused(why, runs) - refused(why, usual) for why in ("unreachable", "delay")
    )
    if late > max(unreachable, 0):
        return "delay"
    if unreachable <= 0:
        return None
    controller, cut_off = runs[0].controller, set(contingency.cut_off)
    origins = {network.nodes[node] for node in np.flatnonzero(runs[0].sent == 1)}
    origins.discard(contingency.what.get("node", ""))
    is_fed_on_both_sides = origins & cut_off and origins - cut_off
    if controller in cut_off or (controller and is_fed_on_both_sides):
        return "controller"
    return "disconnected"

"""What the method found for each policy, as the tables of a plan."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from analysis.planning.plan import CONFIRMATIONS, FAILURES, LINKS, LOSSES
from scenarios.planning.contingencies import ALL_UP, failed_ports
from scenarios.planning.evidence import protected_share
from scenarios.planning.method import BlockingSizing
from scenarios.planning.needs import Sizing
from simnet.network.model import Network
from simnet.run import RunSpec
from simnet.tables.traffic import utilization


def links(network: Network, sizings: Mapping[str, Sizing]) -> pl.DataFrame:
    rows = [
        (
            policy,
            network.nodes[tail],
            network.nodes[head],
            *rates,
            worst and worst.name,
            member,
            load,
        )
        for policy, sizing in sizings.items()
        for tail, head, *rates, worst, member, load in zip(
            network.tail,
            network.head,
            network.capacity_mbps,
            *sizing.needs,
            network.member,
            sizing.load_mbps,
            strict=True,
        )
    ]
    return pl.DataFrame(rows, LINKS, orient="row")


def confirmations(sizings: Mapping[str, BlockingSizing]) -> pl.DataFrame:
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
            for case in sizing.failures
            if case.contingency and case not in sizing.confirmed
        ]
    return pl.DataFrame(rows, CONFIRMATIONS, orient="row")


def failures(network: Network, sizings: Mapping[str, Sizing]) -> pl.DataFrame:
    """On today's capacities, each entry's worst first."""
    rows, capacity = [], network.capacity_mbps
    ends = zip(network.tail, network.head, strict=True)
    arcs = [(network.nodes[tail], network.nodes[head]) for tail, head in ends]
    for policy, sizing in sizings.items():
        ranked = []
        for failure in sizing.survey.peaks:
            peak = sizing.survey.load(network, failure).round(6)
            fullness = utilization(peak, capacity - failed_ports(network, failure))
            fullness[failure.arcs if failure else []] = 0
            fullest, *_ = order = np.argsort(-fullness, kind="stable").tolist()
            over = [" > ".join(arcs[arc]) for arc in order[: np.sum(fullness > 1)]]
            where = *arcs[fullest], network.member[fullest], fullness[fullest]
            row = policy, failure and failure.name, *where, len(over), over
            ranked.append(((-fullness[fullest].round(9), -len(over)), row))
        rows += [row for _, row in sorted(ranked, key=lambda each: each[0])]
    return pl.DataFrame(rows, FAILURES, orient="row")


def losses(specs: Mapping[str, RunSpec], sizings: Mapping[str, Sizing]) -> pl.DataFrame:
    placed = {
        label: spec.control.controller for label, spec in specs.items() if spec.has_controller
    }
    rows = [
        (policy, failure.name, cause, list(failure.cut_off), *lost)
        for policy, sizing in sizings.items()
        for failure, cause, *lost in sizing.survey.losses(placed.get(policy))
    ]
    table = pl.DataFrame(rows, LOSSES, orient="row")
    return table.sort("viewers", descending=True, maintain_order=True)

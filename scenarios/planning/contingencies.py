"""The failures that a plan has to survive: one at a time, on top of any maintenance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from routing.arrays import Bools, Floats, Ints
from simnet.load.sites import servers_of
from simnet.network.failures import single_failures, state_under
from simnet.network.model import Network
from simnet.run_settings import FailureSettings
from simnet.spec import RunSpec

Failures = tuple[FailureSettings, ...]


@dataclass(frozen=True, eq=False)
class Contingency:
    """The loss of a link, member, node, site or risk group, of what is scheduled, or of nothing."""

    kind: str
    """One of `survive`, or "scheduled"."""
    own: Failures
    maintenance: Failures
    arcs: Ints
    """Those that are down."""
    failed_ports: dict[int, float]
    """By arc that stays up, the Mbit/s that it loses."""
    cut_off: tuple[str, ...]
    """The nodes that it separates from the largest part of the network."""

    @property
    def name(self) -> str | None:
        return name_of(self.own)

    def lost_mbps(self, network: Network) -> Floats:
        """`failed_ports` as an array."""
        mbps = np.zeros(len(network.tail))
        mbps[list(self.failed_ports)] = list(self.failed_ports.values())
        return mbps


class Case(NamedTuple):
    """A contingency from some time to the end of the run."""

    contingency: Contingency
    at: float = 0.0

    @property
    def failures(self) -> Failures:
        own = (each.model_copy(update={"at": self.at}) for each in self.contingency.own)
        return (*self.contingency.maintenance, *own)


def name_of(failures: Failures) -> str | None:
    def named(failure: FailureSettings) -> str:
        if failure.link:
            link = f"link {' - '.join(failure.link)}"
            return f"member {failure.member} of {link}" if failure.member else link
        if failure.site is not None:
            return f"site {failure.site}"
        return (
            f"risk group {failure.risk_group}" if failure.node is None else f"node {failure.node}"
        )

    return " and ".join(map(named, failures)) or None


def contingencies(spec: RunSpec, network: Network, kinds: Sequence[str]) -> list[Contingency]:
    """First that in which nothing fails but what is under maintenance."""
    maintenance, scheduled = _scheduled(spec)
    wanted = {(): "none"} | dict.fromkeys(scheduled, "scheduled")
    for kind in kinds:
        for failure in single_failures(network, kind, servers_of(spec, network)):
            wanted[(failure,)] = kind if kind != "member" or failure.member else "link"
    usual, found = state_under(maintenance, network), []
    usual_state, states = (usual.for_routes, usual.lost_mbps.tobytes()), set()
    was_main = _largest_part(network, np.ones(len(network.tail), np.bool_))
    for own, kind in sorted(wanted.items(), key=lambda each: each[1] == "scheduled"):
        up, down_nodes, lost_mbps, _ = links = state_under(
            (*maintenance, *own), network, "--survive"
        )
        state = links.for_routes, lost_mbps.tobytes()
        if own and (state == usual_state or (kind == "scheduled" and state in states)):
            continue  # It is down already, or is a failure of `survive` under another name.
        states.add(state)
        is_main = was_main if own and (up == usual.up).all() else _largest_part(network, up)
        nodes = {*np.flatnonzero(was_main & ~is_main).tolist(), *down_nodes}
        nodes -= usual.down_nodes if own else set()
        cut_off = tuple(sorted(network.nodes[node] for node in nodes))
        ports = {arc: lost_mbps.item(arc) for arc in np.flatnonzero(lost_mbps).tolist()}
        found.append(Contingency(kind, own, maintenance, np.flatnonzero(~up), ports, cut_off))
        was_main = was_main if own else is_main
    return found


def _scheduled(spec: RunSpec) -> tuple[Failures, list[Failures]]:
    """The scenario's failures that last for the whole run; and the others, with those that are
    down at the same time as one. None keeps its times."""
    spans = [
        (start, start + (each.duration or math.inf), each)
        for each in spec.failures
        if not each.mtbf and (start := each.at or 0.0) < spec.duration_s
    ]
    maintenance, passing = [], []
    for start, end, each in spans:
        timeless = each.model_copy(update={"at": None, "duration": None})
        if start == 0 and end >= spec.duration_s:
            maintenance.append(timeless)
        else:
            passing.append((start, end, timeless))
    together = [
        tuple(dict.fromkeys(each for start, end, each in passing if start <= now < end))
        for now, _, _ in passing
    ]
    return tuple(maintenance), together


def _largest_part(network: Network, up: Bools) -> Bools:
    labels = network.components(strong=True, up=up)
    return np.asarray(labels == np.bincount(labels).argmax())

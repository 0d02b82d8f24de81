"""When links and nodes fail. It never depends on the policy."""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from routing.arrays import Bools, Floats, Ints
from routing.errors import unknown_name
from simnet.errors import InputError
from simnet.network.model import Network, Part
from simnet.randomness import RandomStreams
from simnet.run_settings import FailureSettings

MOST_FAILURES_PER_RUN = 1_000_000


Target = tuple[Part, ...]
"""What fails as one."""


class Failure(NamedTuple):
    """One spell for which a part of the network is down."""

    start: float
    end: float
    part: Part


class LinkState(NamedTuple):
    """What works at some time."""

    up: Bools
    """By arc."""
    down_nodes: frozenset[int]
    lost_mbps: Floats
    """By arc that is up, the capacity of its failed ports."""
    down_sites: frozenset[int] = frozenset()
    """The nodes whose cache or SFU has failed by itself."""

    @property
    def for_routes(self) -> tuple[bytes, frozenset[int], frozenset[int]]:
        """All that routes and the choice of servers depend on, as a key."""
        return self.up.tobytes(), self.down_nodes, self.down_sites


def all_up(network: Network) -> LinkState:
    return LinkState(np.ones(len(network.tail), np.bool_), frozenset(), np.zeros(len(network.tail)))


class _Faults:
    """Counts the failures that cover each port, node and site."""

    def __init__(self, network: Network) -> None:
        self._network, self._first_port = network, network.ports.cumsum() - network.ports
        self._of_ports, self._of_nodes = np.zeros(network.ports.sum(), np.int64), Counter[int]()
        self._of_sites = Counter[int]()

    def add(self, part: Part, step: int) -> None:
        network = self._network
        for arc in arcs_of(network, part).tolist():
            own = self._of_ports[self._first_port[arc] :][: network.ports[arc]]
            own[slice(None) if part.member is None else part.member - network.member[arc]] += step
        if part.other is None:
            (self._of_sites if part.is_site else self._of_nodes)[part.node] += step

    def state(self) -> LinkState:
        network = self._network
        down = np.add.reduceat(self._of_ports > 0, self._first_port, dtype=np.int64)
        up = down < network.ports
        lost_mbps = down * np.where(up & network.has_ports, network.port_mbps, 0)
        return LinkState(up, frozenset(+self._of_nodes), lost_mbps, frozenset(+self._of_sites))


def state_under(
    scheduled: Iterable[FailureSettings], network: Network, key: str = "failure"
) -> LinkState:
    """What works while all of these failures last."""
    faults = _Faults(network)
    for settings in scheduled:
        (target,) = targets_of(settings, network, key)
        for part in target:
            faults.add(part, +1)
    return faults.state()


def check_failure(
    settings: FailureSettings, network: Network, duration: float, key: str
) -> list[str]:
    targets = targets_of(settings, network, key)
    if settings.mtbf is not None and settings.mttr is not None:
        expected = sum(map(len, targets)) * duration / (settings.mtbf + settings.mttr)
        if expected > MOST_FAILURES_PER_RUN:
            raise InputError(
                f"{key}: about {expected:.3g} failures per run are expected, and the limit is "
                f"{MOST_FAILURES_PER_RUN:,}. Raise mtbf or shorten the run."
            )
    elif settings.at is not None and settings.at >= duration:
        return [f"{key} comes at {settings.at:g} s, when the run has ended."]
    return []


def failures_of_run(
    settings: Iterable[FailureSettings], network: Network, streams: RandomStreams, duration: float
) -> Iterator[Failure]:
    """In order of their starts."""
    each = (
        failures(table, network, streams.stream(f"failure {number}"))
        for number, table in enumerate(settings, 1)
    )
    merged = heapq.merge(*each, key=lambda failure: failure.start)
    return itertools.takewhile(lambda failure: failure.start < duration, merged)


def link_changes(spells: Iterator[Failure], network: Network) -> Iterator[tuple[float, LinkState]]:
    """Each instant that changes what works. A part is down while any failure covers it."""
    faults, before = _Faults(network), all_up(network)
    for time, edges in itertools.groupby(_edges(spells), lambda edge: edge[0]):
        for _, step, part in edges:
            faults.add(part, step)
        state = faults.state()
        has_changed = state.for_routes != before.for_routes
        if (has_changed or (state.lost_mbps != before.lost_mbps).any()) and time < math.inf:
            yield time, (before := state)


def _edges(spells: Iterator[Failure]) -> Iterator[tuple[float, int, Part]]:
    """In order of time, +1 where a spell starts and -1 where it ends."""
    repairs: list[tuple[float, int, Part]] = []
    for number, (start, end, part) in enumerate(spells):
        while repairs and repairs[0][0] <= start:
            time, _, repaired = heapq.heappop(repairs)
            yield time, -1, repaired
        yield start, +1, part
        heapq.heappush(repairs, (end, number, part))
    yield from ((time, -1, part) for time, _, part in sorted(repairs))


def failures(
    settings: FailureSettings, network: Network, random: np.random.Generator
) -> Iterator[Failure]:
    """In order of their starts; endless if they are random. Everything is up at first."""
    targets = targets_of(settings, network, "failure")
    if settings.mtbf is None or settings.mttr is None:
        start = settings.at or 0.0
        # Added as written, so that 0.1 s + 0.2 s is the same instant as a join at 0.3 s.
        end = Decimal(repr(start)) + Decimal(repr(settings.duration or math.inf))
        yield from (Failure(start, float(end), part) for part in targets[0])
        return
    first = random.exponential(settings.mtbf, len(targets)).tolist()
    upcoming = sorted((start, index) for index, start in enumerate(first))
    while upcoming:
        start, index = upcoming[0]
        end = start + random.exponential(settings.mttr)
        heapq.heapreplace(upcoming, (end + random.exponential(settings.mtbf), index))
        yield from (Failure(start, end, part) for part in targets[index])


def arcs_of(network: Network, part: Part) -> Ints:
    """The arcs that the part takes down, or of whose ports it is one."""
    node, other, member, is_site = part
    if is_site:
        return np.empty(0, np.int64)
    leaving, entering = network.tail == node, network.head == node
    if other is not None:
        leaving, entering = leaving & (network.head == other), entering & (network.tail == other)
    arcs = np.flatnonzero(leaving | entering)
    if member is None:
        return arcs
    return arcs[
        (network.member[arcs] <= member) & (member < (network.member + network.ports)[arcs])
    ]


def targets_of(settings: FailureSettings, network: Network, key: str) -> list[Target]:
    if settings.risk_group is not None or settings.each == "risk_group":
        return _risk_groups(settings.risk_group, network, key)
    if settings.node is not None:
        return [(Part(network.node(settings.node, f"{key}.node")),)]
    if settings.site is not None:
        return [(Part(network.node(settings.site, f"{key}.site"), is_site=True),)]
    if settings.link is not None:
        node, other = (network.node(name, f"{key}.link") for name in settings.link)
        last_ports = network.member + network.ports - 1
        members = last_ports[arcs_of(network, Part(node, other))].max(initial=0)
        if not members:
            arcs = arcs_of(network, Part(node))
            near = {*network.tail[arcs].tolist(), *network.head[arcs].tolist()} - {node}
            names = ", ".join(repr(network.nodes[end]) for end in sorted(near)[:20]) or "nothing"
            raise InputError(
                f"{key}.link: no link joins {settings.link[0]!r} and {settings.link[1]!r}. "
                f"{settings.link[0]!r} is linked to {names}."
            )
        if (settings.member or 1) > members:
            raise InputError(
                f"{key}.member: there is no member {settings.member}; the links and ports between "
                f"{settings.link[0]!r} and {settings.link[1]!r} are numbered up to {members}"
            )
        return [(Part(node, other, settings.member),)]
    if settings.each == "node":
        return [(Part(node),) for node in range(len(network.nodes))]
    return [(part,) for part in links_of(network, by_member=settings.each == "member")]


def links_of(network: Network, by_member: bool) -> list[Part]:
    """All links, with parallel ones as one; or else each port of each link."""
    ends = np.sort([network.tail, network.head], axis=0).T
    if not by_member:
        return [Part(*row) for row in np.unique(ends, axis=0).tolist()]
    links = np.unique(np.column_stack([ends, network.member, network.ports]), axis=0).tolist()
    return [Part(a, b, first + port) for a, b, first, ports in links for port in range(ports)]


def single_failures(network: Network, kind: str, sites: Iterable[str]) -> Iterator[FailureSettings]:
    """Those of one kind of `survive`. A link without parallel ones fails as a link. A LAG's ports
    are alike, so its first stands for all."""
    if kind not in ("link", "member"):
        names = {"node": network.nodes, "site": sites, "risk_group": network.risk_groups}[kind]
        yield from (FailureSettings.model_validate({kind: name}) for name in names)
        return
    parts = links_of(network, by_member=kind == "member")
    members = Counter(part[:2] for part in parts)
    firsts = {
        *zip(network.tail.tolist(), network.head.tolist(), network.member.tolist(), strict=True)
    }
    for node, other, member, _ in parts:
        ends = network.nodes[node], network.nodes[other or 0]
        if members[node, other] == 1:
            yield FailureSettings(link=ends)
        elif not firsts.isdisjoint([(node, other, member), (other, node, member)]):
            yield FailureSettings(link=ends, member=member)


def _risk_groups(name: str | None, network: Network, key: str) -> list[Target]:
    """The one of that name, or else all."""
    groups = network.risk_groups
    if not groups:
        raise InputError(f"{key}: the network has no risk group; add a [[network.risk_group]]")
    if name is not None and name not in groups:
        raise InputError(f"{key}.risk_group: {unknown_name('risk group', name, groups)}")
    return [groups[each] for each in ([name] if name else groups)]

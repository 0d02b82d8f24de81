"""Receiver nodes that get their stream twice: which path they use, and whether that is safe."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from routing.engine import with_tolerance
from simnet.dataplane.arrival import next_hop
from simnet.state.run_state import RunState
from simnet.state.sessions import Receiver, Session
from simnet.state.tree_arcs import TreeArcs
from simnet.state.trees import Hop


class DataPath(NamedTuple):
    """One way by which the stream reaches a node."""

    hop: Hop
    nodes: list[int]
    """From that node up to the source."""


def are_disjoint(session: Session, one: list[int], other: list[int], protection: str) -> bool:
    """Of two paths from a node up to a source. Both directions and parallel links are one link."""
    if protection == "node":  # One of several origins is a node like any other.
        inner = one[1:] if len(session.sources) > 1 else one[1:-1]
        return one != other and set(inner).isdisjoint(other)
    return set(map(frozenset, pairwise(one))).isdisjoint(map(frozenset, pairwise(other)))


def first_paths(session: Session, node: int, arcs: TreeArcs) -> Iterator[DataPath]:
    """On the session's tree, and on those that are draining."""
    for tree in (session.tree, *session.draining):
        if node in tree.hops:
            yield DataPath(tree.hops[node], tree.way_up(node, arcs.tail))


def second_paths(session: Session, node: int, arcs: TreeArcs) -> Iterator[DataPath]:
    if session.standby is not None:
        yield from first_paths(session.standby, node, arcs)
    if (spur := session.spurs.get(node)) is not None:
        for above, nodes in first_paths(session, arcs.tail[spur.arc], arcs):
            yield DataPath(next_hop(arcs, above, spur.arc, spur.install), [node, *nodes])


class Protection:
    """A node uses its first path whenever that has data, and otherwise switches to its second."""

    def __init__(self, state: RunState, kind: str, switch_time: float) -> None:
        self._state, self._arcs = state, state.arcs
        self.kind, self._switch_time = kind, switch_time

    def choose(self, receiver: Receiver, first: Hop | None) -> tuple[float, Hop] | None:
        """The second path and when it gives data, if the node is to use that one."""
        now, reception = self._state.env.now, receiver.reception
        due = math.inf if first is None else first.fed
        if due > now and reception.has_data and not receiver.on_standby:
            receiver.switches_at = now + self._switch_time
        paths = self._on_time(receiver) if due > now else []
        second = min((path.hop for path in paths), key=lambda hop: hop.fed, default=None)
        ready = math.inf if second is None else max(second.fed, receiver.switches_at)
        receiver.on_standby = ready < due
        return (ready, second) if second is not None and receiver.on_standby else None

    def switch_over(
        self, session: Session, before: dict[int, Hop], failed: Collection[int], bound: float | None
    ) -> None:
        """Under MoFRR, a router whose first path was cut forwards from its second (RFC 7431, 1).

        `before` is the tree before the cut. Nodes return to it, parents first, where they are on
        time. The gap is as long for all of them.
        """
        arcs, tree, resumes = self._arcs, session.tree, self._state.env.now + self._switch_time

        def ways_in(node: int) -> Iterator[Hop]:
            yield before[node]
            if (spur := session.spurs.get(node)) and (above := before.get(arcs.tail[spur.arc])):
                yield next_hop(arcs, above, spur.arc, spur.install)

        def restore(node: int) -> bool:
            for hop in ways_in(node):
                if hop.arc in failed or (above := tree.hops.get(arcs.tail[hop.arc])) is None:
                    continue
                delay_ms = above.delay_ms + arcs.delay_ms[hop.arc]
                if delay_ms <= with_tolerance(bound):
                    fed = max(hop.fed, above.fed, resumes)
                    tree.add(node, replace(hop, delay_ms=delay_ms, fed=fed), arcs.cost[hop.arc])
                    if hop is not before[node]:
                        del session.spurs[node]
                    return True
            return False

        while [node for node in before if node not in tree.hops and restore(node)]:
            pass  # A second path may start at a node that has only now come back.

    def assess(self, receiver: Receiver) -> float:
        """Note whether the node has data on two disjoint paths. Returns when more data is due."""
        session, node, now = receiver.session, receiver.node, self._state.env.now
        firsts, seconds = list(first_paths(session, node, self._arcs)), self._on_time(receiver)
        risks = [
            self._state.network.shared_risks(one.nodes, other.nodes)
            for one in firsts
            for other in seconds
            if max(one.hop.fed, other.hop.fed) <= now
            and are_disjoint(session, one.nodes, other.nodes, self.kind)
        ]
        is_safe = node in session.sources or not all(risks)
        for group in sorted(risks[0]) if risks and not is_safe else ():
            self._state.warnings[
                f"Some viewers have both their paths in the risk group {group!r}, since no other "
                "was found. They do not count as protected."
            ] = None
        if session.upstream is not None:  # Both paths pass the node where the sessions meet.
            is_safe = is_safe and session.upstream.is_protected and self.kind == "link"
        if receiver.is_protected != (is_safe := is_safe and receiver.reception.has_data):
            self.settle(receiver)
            receiver.is_protected = is_safe
        return min((hop.fed for hop, _ in firsts + seconds if hop.fed > now), default=math.inf)

    def settle(self, receiver: Receiver) -> None:
        """Report the viewer-seconds that were protected since this was last done."""
        now, reception = self._state.env.now, receiver.reception
        if receiver.is_protected:
            self._state.observer.protected(reception.watching * now - reception.arrivals, now)
        reception.arrivals = reception.watching * now

    def _on_time(self, receiver: Receiver) -> list[DataPath]:
        session = receiver.session
        before = 0.0 if session.upstream is None else session.upstream.reception.delay_ms
        limit = with_tolerance(session.max_delay_ms) - before + 1e-9
        paths = second_paths(session, receiver.node, self._arcs)
        return [path for path in paths if path.hop.delay_ms <= limit]

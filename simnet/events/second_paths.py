"""What routers do with a node's second path, whether it is on a standby tree or a secondary join:
when they use it, when they let it go, and whether it keeps the node safe."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from routing.engine import with_tolerance
from simnet.events.delivery import Delivery
from simnet.events.forwarding import Forwarding, next_hop
from simnet.events.proposals import Proposal
from simnet.events.sessions import (
    Hop,
    Install,
    LiveTree,
    Receiver,
    Role,
    SecondaryJoin,
    Session,
    SessionTree,
)
from simnet.events.state import RunState
from simnet.run_settings import ControlSettings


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


class ProtectedDelivery(Delivery):
    """A node uses its first path whenever that has data, and otherwise switches to its second."""

    def __init__(self, state: RunState, control: ControlSettings) -> None:
        super().__init__(state)
        self._kind, self._switch_time = control.protection, control.switch_time

    def may_reach(self, receiver: Receiver) -> bool:
        return True

    def paths_changed(self, session: Session, receivers: list[Receiver]) -> None:
        """Any change may make two paths of any node meet, or part."""
        for receiver in list(session.receivers.values()):
            self.refresh(receiver)

    def tree_retired(self, session: Session, old: LiveTree) -> None:
        """Every release refreshes all nodes already."""

    def _update(self, receiver: Receiver) -> None:
        super()._update(receiver)
        later = self._assess(receiver)
        if later not in (math.inf, receiver.reassess_at):
            receiver.reassess_at = later
            self._state.clock.call_at(later, self.refresh, receiver)

    def _path_in_use(self, receiver: Receiver) -> tuple[float, Hop | None, Hop | None]:
        first = super()._path_in_use(receiver)
        due, now = first[0], self._env.now
        if due > now and receiver.reception.has_data and not receiver.on_second_path:
            receiver.switches_at = now + self._switch_time
        paths = self._second_paths(receiver) if due > now else []
        second = min((path.hop for path in paths), key=lambda hop: hop.fed, default=None)
        ready = math.inf if second is None else max(second.fed, receiver.switches_at)
        receiver.on_second_path = ready < due
        return (ready, second, second) if receiver.on_second_path else first

    def _passed_on(self, upstream: Receiver, hop: Hop) -> float:
        """A relay's switch to its second path is a gap of the same length all the way down."""
        since: float = upstream.reception.since
        has_switched = upstream.on_second_path or since == upstream.switches_at
        return since if has_switched else super()._passed_on(upstream, hop)

    def _assess(self, receiver: Receiver) -> float:
        """Note whether the node has data on two disjoint paths. Returns when more data is due."""
        session, node, now = receiver.session, receiver.node, self._env.now
        firsts, seconds = list(self._paths(session.tree, node)), self._second_paths(receiver)
        risks = [
            self._state.network.shared_risks(one.nodes, other.nodes)
            for one in firsts
            for other in seconds
            if max(one.hop.fed, other.hop.fed) <= now
            and are_disjoint(session, one.nodes, other.nodes, self._kind)
        ]
        is_safe = node in session.sources or not all(risks)
        for group in sorted(risks[0]) if risks and not is_safe else ():
            self._state.warnings[
                f"Some viewers have both their paths in the risk group {group!r}, since no other "
                "was found. They do not count as protected."
            ] = None
        if session.upstream is not None:  # Both paths pass the node where the sessions meet.
            is_safe = is_safe and session.upstream.is_protected and self._kind == "link"
        if receiver.is_protected != (is_safe := is_safe and receiver.reception.has_data):
            self._report(receiver)
            receiver.is_protected = is_safe
        return min((hop.fed for hop, _ in firsts + seconds if hop.fed > now), default=math.inf)

    def _paths(self, tree: SessionTree, node: int) -> Iterator[DataPath]:
        for each in (tree, *tree.draining):
            if node in each.hops:
                yield DataPath(each.hops[node], each.way_up(node, self._state.arcs.tail))

    def _second_paths(self, receiver: Receiver) -> list[DataPath]:
        """Those that keep the delay bound."""
        session, node, arcs = receiver.session, receiver.node, self._state.arcs
        paths = [path for tree in _standby_trees(session) for path in self._paths(tree, node)]
        if join := session.secondary_joins.get(node):
            for above, nodes in self._paths(session.tree, arcs.tail[join.arc]):
                hop = next_hop(arcs, above, join.arc, join.install)
                paths.append(DataPath(hop, [node, *nodes]))
        before = 0.0 if session.upstream is None else session.upstream.reception.delay_ms
        limit = with_tolerance(session.max_delay_ms) - before + 1e-9
        return [path for path in paths if path.hop.delay_ms <= limit]


class ProtectedForwarding(Forwarding):
    """Keeps standby trees and secondary joins in step with the working tree."""

    def __init__(self, state: RunState, delivery: ProtectedDelivery, switch_time: float) -> None:
        super().__init__(state, delivery)
        self._switch_time = switch_time
        self.on_release.append(lambda session, _: delivery.paths_changed(session, []))

    def close(self, receiver: Receiver) -> None:
        super().close(receiver)
        self.drop_second_path(receiver.session, receiver.node)

    def drop_second_path(self, session: Session, node: int) -> None:
        for standby in _standby_trees(session):
            self._prune(session, standby, node)
        if join := session.secondary_joins.pop(node, None):
            self._release(session, session.tree, "prune", [join.arc])
            self._prune(session, session.tree, self._arcs.tail[join.arc])

    def serves_nobody(self, session: Session, tree: SessionTree, node: int) -> bool:
        return super().serves_nobody(session, tree, node) and node not in self.alternates(session)

    def alternates(self, session: Session) -> list[int]:
        """The nodes of the working tree that feed secondary joins."""
        return [self._arcs.tail[join.arc] for join in session.secondary_joins.values()]

    def _apply(self, proposal: Proposal, install: Install) -> bool:
        is_applied = super()._apply(proposal, install)
        if is_applied and proposal.role is Role.WORKING:
            for standby in _standby_trees(proposal.session):
                self._retire(proposal.session, standby)
        return is_applied

    def _change_tree(self, proposal: Proposal, install: Install) -> tuple[str, list[Receiver], int]:
        session, arc = proposal.session, proposal.secondary
        if proposal.absorbs is not None:
            self._give_up(session, proposal.absorbs)
        kind, changed, reroutes = super()._change_tree(proposal, install)
        if arc is not None:
            session.secondary_joins[self._arcs.head[arc]] = SecondaryJoin(arc, install)
        # Nobody is watching a standby tree.
        return kind, changed, reroutes if proposal.role is Role.WORKING else 0

    def _give_up(self, session: Session, standby: SessionTree) -> None:
        """It drains as if it had been the working tree, so nobody loses data."""
        working, earlier = session.tree, standby.draining.copy()
        for tree in (standby.drain(), *earlier):
            tree.retire_at = self._state.env.now
            working.draining.append(tree)
        twice = standby.held & working.held
        working.held |= standby.held
        standby.draining, standby.held = [], twice
        self._release(session, standby, "retire", sorted(twice))

    def _lasting_hops(self, session: Session, tree: SessionTree) -> dict[int, Hop]:
        """A node that the standby tree leaves out falls back on its first path."""
        return tree.hops if tree.role is Role.WORKING else session.tree.hops | tree.hops

    def _release(self, session: Session, tree: SessionTree, kind: str, arcs: list[int]) -> None:
        joined = {join.arc for join in session.secondary_joins.values()}
        super()._release(session, tree, kind, [arc for arc in arcs if arc not in joined])

    def _remove_failed(
        self, session: Session, failed: Collection[int], bound: float | None
    ) -> dict[SessionTree, set[int]]:
        tree, joins, before = session.tree, session.secondary_joins, session.tree.hops.copy()
        removed = super()._remove_failed(session, failed, bound)
        if joins:
            self._switch_over(session, before, failed, bound)
        for node, join in list(joins.items()):
            if join.arc in failed or self._arcs.tail[join.arc] not in tree.hops:
                removed[tree].add(joins.pop(node).arc)
        return removed

    def _switch_over(
        self, session: Session, before: dict[int, Hop], failed: Collection[int], bound: float | None
    ) -> None:
        """Under MoFRR, a router whose first path was cut forwards from its second (RFC 7431, 1).

        `before` is the tree before the cut. Nodes return to it, parents first, where they are on
        time. The gap is as long for all of them.
        """
        arcs, tree, joins = self._arcs, session.tree, session.secondary_joins
        resumes = self._state.env.now + self._switch_time

        def ways_in(node: int) -> Iterator[Hop]:
            yield before[node]
            if (join := joins.get(node)) and (above := before.get(arcs.tail[join.arc])):
                yield next_hop(arcs, above, join.arc, join.install)

        def restore(node: int) -> bool:
            for hop in ways_in(node):
                if hop.arc in failed or (above := tree.hops.get(arcs.tail[hop.arc])) is None:
                    continue
                delay_ms = above.delay_ms + arcs.delay_ms[hop.arc]
                if delay_ms <= with_tolerance(bound):
                    fed = max(hop.fed, above.fed, resumes)
                    restored = replace(hop, delay_ms=delay_ms, fed=fed, above=above)
                    tree.add(node, restored, arcs.cost[hop.arc])
                    if hop is not before[node]:
                        del joins[node]
                    return True
            return False

        while [node for node in before if node not in tree.hops and restore(node)]:
            pass  # A second path may start at a node that has only now come back.


def _standby_trees(session: Session) -> tuple[SessionTree, ...]:
    """One under live-live, and otherwise none."""
    return session.trees[Role.STANDBY :]

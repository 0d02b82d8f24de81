"""Live-live: the controller sends each session on a working tree and a standby tree."""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from routing.arrays import Floats
from routing.engine import Anchors, Grafter, Infeasible, TreePair, route_pair, with_tolerance
from simnet.events.clock import Steps
from simnet.events.controller import Controller
from simnet.events.ledger import Footprint
from simnet.events.proposals import Proposal, arcs_to, delay_bound
from simnet.events.proposer import ROUNDING, Attached, Attachment, Proposer
from simnet.events.second_paths import are_disjoint
from simnet.events.sessions import LiveTree, Receiver, Role, Session, SessionTree
from simnet.events.solver import Solver, instance_of, terminals_of
from simnet.events.state import RunState
from simnet.run_settings import ControlSettings


class LiveLiveController(Controller):
    """It seeks second paths whenever a node gets its first, and whenever one may have opened up."""

    _proposer: "LiveLiveProposer"

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._forwarding.on_release.append(self._capacity_freed)

    def protect(self, receiver: Receiver) -> Steps[None]:
        if (trip := self._inward[receiver.node]) < math.inf:
            yield self._clock.after(trip)
            yield from self._protect(receiver.session)

    def links_changed(self, some_came_back: bool) -> None:
        self._proposer.pin_healthy_trees(some_came_back)
        super().links_changed(some_came_back)

    def _after_prune(self, session: Session) -> Steps[None]:
        self._proposer.pinned.discard(session)
        yield from super()._after_prune(session)
        if self._proposer.has_work(session):
            yield from self._protect(session)

    def _reconsider(self, session: Session) -> None:
        super()._reconsider(session)
        if self._proposer.has_work(session):
            self._clock.start(self._protect(session))

    def _capacity_freed(self, releasing: Session, footprint: Footprint) -> None:
        for session in self._proposer.helped_by(footprint):
            self._state.env.process(self._protect(session))

    def _protect(self, session: Session) -> Steps[None]:
        return self._recompute(session, self._proposer.has_work, self._proposer.protect)


class _Merit(NamedTuple):
    """Of two pairs of trees, that with the lower figures is better, in this order."""

    unprotected: int
    """The nodes with only one path."""
    at_risk: int
    """The nodes with both their paths in one risk group."""
    weight: float


class LiveLiveProposer(Proposer):
    """Wherever a policy would compute a tree, it computes a pair. A join never fails for want of
    a second path."""

    def __init__(self, state: RunState, control: ControlSettings, solver: Solver) -> None:
        super().__init__(state, control, solver)
        self._links, self._kind = state.links, control.protection
        self._network, self._search = state.network, Grafter(state.network.graph).branch
        self._hopeless_in_epoch: WeakKeyDictionary[Receiver, int] = WeakKeyDictionary()
        self._full_arcs: WeakKeyDictionary[Session, set[int]] = WeakKeyDictionary()
        """For each session with an unprotected node, the arcs on which it did not fit then."""
        self.pinned: WeakSet[Session] = WeakSet()
        """The sessions that have lost one tree. The other is all that their viewers have, so it
        stays where it is (SMPTE ST 2022-7), until the receivers change or a link comes back."""

    def pin_healthy_trees(self, some_came_back: bool) -> None:
        """Call it when links have changed, before the trees are cut."""
        if some_came_back:
            self.pinned.clear()
        for session in self._state.sessions():
            whole = [self._links.up[list(tree.arcs)].all() for tree in session.trees if tree.arcs]
            if not any(whole):
                self.pinned.discard(session)
            elif not all(whole):
                self.pinned.add(session)

    def has_work(self, session: Session) -> bool:
        """Whether a node that lacks a second path might get one now, or a standby branch no longer
        protects any receiver, and can be released."""
        unprotected = (session.receivers[node] for node in self._unprotected(session))
        if any(self._hopeless_in_epoch.get(each) != self._links.epoch for each in unprotected):
            return True
        second = _standby(session)
        return self._is_within_reach(session) and len(self._useful(session)) < len(second.arcs)

    def helped_by(self, freed: Footprint) -> list[Session]:
        """The sessions that lacked this capacity for a second path."""
        residual, helped = self._ledger.residual, []
        for session, arcs in list(self._full_arcs.items()):
            if any(residual[arc] >= session.rate for arc in arcs.intersection(freed)):
                helped.append(session)
                del self._full_arcs[session]
                for receiver in session.receivers.values():
                    self._hopeless_in_epoch.pop(receiver, None)
        return helped

    def protect(self, session: Session) -> Proposal | None:
        """Second paths for the nodes that lack one: grafted if that will do, else a new pair."""
        bound = delay_bound(self._state, session)
        grafted, lacking = self._graft_second_paths(session, bound)
        if (lacking or self._rebuilds) and self.can_improve(session):
            found = self._pair(session, [], bound)
            if found and found[1].unprotected < max(len(lacking), 1):
                return found[0]
        self._note_hopeless(session, lacking)
        return grafted

    def improve(self, session: Session, saving: float = 0.0) -> Proposal | None:
        """A new pair, if it protects more nodes; or as many, and saves that share of the cost."""
        if not (found := self._pair(session, [], delay_bound(self._state, session))):
            return None
        (pair, merit), standby = found, _standby(session)
        present = _Merit(
            len(self._unprotected(session)),
            self._at_risk(session, session.tree, standby),
            self._weight(session, [*session.tree.arcs, *standby.arcs]) * (1 - saving - ROUNDING),
        )
        is_wanted = merit < present
        if not self._solver.policy.by_cost:
            is_wanted = merit[:2] <= present[:2] and pair.differs
        is_upset = merit[:2] == present[:2] and self._upsets_balance(pair)
        return pair if is_wanted and not self._is_late(pair) and not is_upset else None

    def at_prices(self, session: Session, added: list[Receiver], prices: Floats) -> Proposal | None:
        """A pair that protects no fewer nodes. New nodes need room for only one path."""
        if added:
            return super().at_prices(session, added, prices)
        if not (found := self._pair(session, [], delay_bound(self._state, session), prices)):
            return None
        (pair, merit), standby = found, _standby(session)
        is_worse = merit.unprotected > len(self._unprotected(session))
        is_worse |= merit.at_risk > self._at_risk(session, session.tree, standby)
        return None if is_worse or self._is_late(pair) else pair

    def can_improve(self, session: Session) -> bool:
        return session not in self.pinned and self._is_within_reach(session)

    def _is_within_reach(self, session: Session) -> bool:
        return super().can_improve(session) and not self._ledger.any_closed(_standby(session).held)

    def _attach(self, wanted: Attachment) -> Attached:
        if not wanted.best_effort:
            self.pinned.discard(wanted.session)
        is_pinned = wanted.session in self.pinned
        proposal = self._mend(wanted) if is_pinned else self._attach_protected(wanted)
        if proposal is not None:
            return proposal, {}
        # A graft leaves the others' protection as it is.
        proposal, refused = self._grafting.attach(wanted)
        if refused and self._rebuilds:
            proposal, refused = super()._attach(wanted)
        standby = _standby(wanted.session)
        lacking = [each for each, reason in refused.items() if reason == "capacity"]
        if is_pinned:
            lacking = [each for each in lacking if each.node not in standby.hops]
        if lacking and standby.held:  # Service comes before protection.
            other, still_refused = super()._attach(wanted._replace(absorbs=standby))
            if other is not None and len(still_refused) < len(refused):
                return other, still_refused
        return proposal, refused

    def _mend(self, wanted: Attachment) -> Proposal | None:
        """Branches to all the nodes, apart from the standby tree. Where there is no such path, the
        branch follows the standby tree, and takes its place."""
        session, receivers, bound, *_ = wanted
        proposal, standby = Proposal(session, receivers, [], False), _standby(session)
        draft, nodes = _draft_of(session), [each.node for each in receivers]
        self._graft_each(proposal, standby, draft, [n for n in nodes if n in standby.hops], bound)
        for allowed in (standby.arcs, None):
            for node in nodes:
                if node not in draft.hops:
                    self._graft_onto(proposal, draft, node, [node], bound, allowed)
        return proposal if draft.hops.keys() >= set(nodes) else None

    def _attach_protected(self, wanted: Attachment) -> Proposal | None:
        """A new pair of trees. Or, for a node that the standby tree passes already, a first path
        that is disjoint from that one."""
        session, receivers, bound, *_ = wanted
        standby = _standby(session)
        if self._rebuilds and not self._ledger.any_closed(_held(session)):
            pair, _ = self._pair(session, receivers, bound) or (None, None)
            if pair is not None and self._is_late(pair):
                single, _ = super()._attach(wanted._replace(best_effort=False))
                pair.repaired = single is None or single.repaired  # Only that may block a join.
            return pair
        if len(receivers) == 1 and (node := receivers[0].node) in standby.hops:
            proposal = Proposal(session, receivers, [], False)
            way, draft = standby.way_up(node, self._links.tail), _draft_of(session)
            self._graft_onto(proposal, draft, node, way, bound)
            return proposal if proposal.arcs else None
        return None

    def _pair(
        self,
        session: Session,
        added: list[Receiver],
        bound: float | None,
        prices: Floats | None = None,
    ) -> tuple[Proposal, _Merit] | None:
        """Two new trees from the policy, if they fit. At given `prices` they need not."""
        view, nodes = self._solver.views.of(session, ways=2), terminals_of(session, added)
        instance = instance_of(view, session, nodes, _held(session), bound, prices)
        try:
            pair: TreePair = self._solver.solve(route_pair, instance, self._kind)
        except Infeasible:
            return None
        self.timer.charge(pair.work, self.timer.policy_price, pair.counts_work)
        protected = pair.protected.tolist()
        first = view.tree(session, pair.first.tolist(), nodes)
        second = _for_standby(session, view.tree(session, pair.second.tolist(), protected), True)
        proposal = Proposal(session, added, first, True, pair.work, pair.repaired, companion=second)
        unprotected = set(nodes).difference(protected)
        if prices is None:
            if not proposal.fits(self._state):
                return None
            self._note_hopeless(session, unprotected)
        if not self._network.risk_groups:
            return proposal, _Merit(len(unprotected), 0, pair.cost)
        proposal, at_risk = self._around_risks(proposal, protected, bound)
        weight = self._weight(session, [arc for part in proposal.parts for arc in part.arcs])
        return proposal, _Merit(len(unprotected), at_risk, weight)

    def _around_risks(
        self, pair: Proposal, nodes: list[int], bound: float | None
    ) -> tuple[Proposal, int]:
        """The pair, with a grafted second tree if that leaves fewer nodes at risk; and how many."""
        session, grafted = pair.session, _for_standby(pair.session, [], True)
        first, second, other = (LiveTree(session.sources) for _ in range(3))
        assert pair.companion is not None
        self._sketch(first, pair.arcs)
        self._sketch(second, pair.companion.arcs)
        if not (at_risk := self._at_risk(session, first, second)):
            return pair, 0
        self._graft_each(grafted, first, other, sorted(nodes), bound)
        lacking = not all(self._has_two_paths(session, first, other, node) for node in nodes)
        safer, left = replace(pair, companion=grafted), self._at_risk(session, first, other)
        if lacking or left >= at_risk or not safer.fits(self._state):
            return pair, at_risk
        return safer, left

    def _graft_second_paths(
        self, session: Session, bound: float | None
    ) -> tuple[Proposal | None, list[int]]:
        """New standby branches for the unprotected nodes, and the removal of those that protect
        nobody. Also returns the nodes that still lack a second path."""
        standby, head = _standby(session), self._links.head
        kept = self._useful(session) if self._is_within_reach(session) else list(standby.arcs)
        sheds = len(kept) < len(standby.arcs)
        proposal, draft = (
            _for_standby(session, kept if sheds else [], sheds),
            LiveTree(session.sources),
        )
        draft.hops |= {head[arc]: standby.hops[head[arc]] for arc in kept}
        nodes = self._unprotected(session)
        self._graft_each(proposal, session.tree, draft, nodes, bound)
        lacking = [n for n in nodes if not self._has_two_paths(session, session.tree, draft, n)]
        both = Proposal(session, [], [], False, proposal.work, companion=proposal)
        return (both if proposal.arcs or sheds else None), lacking

    def _graft_each(
        self,
        proposal: Proposal,
        first: LiveTree,
        draft: LiveTree,
        nodes: list[int],
        bound: float | None,
    ) -> None:
        """Add paths to the proposal and its draft, each disjoint from the node's in `first`."""
        for node in nodes:
            if node not in draft.hops:
                self._graft_onto(proposal, draft, node, first.way_up(node, self._links.tail), bound)

    def _sketch(self, draft: LiveTree, arcs: list[int]) -> None:
        """Add the arcs to a draft, which needs only their places and delays."""
        links = self._links
        for arc in arcs:
            above = draft.hops[links.tail[arc]]
            delay_ms = above.delay_ms + links.delay_ms[arc]
            draft.hops[links.head[arc]] = replace(above, arc=arc, delay_ms=delay_ms)

    def _graft_onto(
        self,
        proposal: Proposal,
        tree: LiveTree,
        node: int,
        way: list[int],
        bound: float | None,
        allowed: Collection[int] | None = None,
    ) -> None:
        """Add to the proposal and its draft the cheapest branch, of `allowed` arcs, that gives the
        node a path disjoint from `way`, if any does. If possible, they also share no risk group.
        """
        links, network, session = self._links, self._network, proposal.session
        weights = self._ledger.weights_for(session.rate, proposal.tree.held).copy()
        weights[np.isin(network.head, list(tree.hops))] = np.inf
        weights[~network.arcs_from(session.sources)] = np.inf
        if allowed is not None:
            weights[np.isin(np.arange(len(weights)), list(allowed), invert=True)] = np.inf
        if self._kind == "node":
            weights[np.isin(network.head, way[1:-1])] = np.inf
        risks, limit = network.risks_on(way), with_tolerance(bound)
        for avoided in [risks, set()] if risks else [risks]:
            self.timer.begin()
            usable, anchors = weights.copy(), Anchors.none(len(network.nodes))
            for one, other in chain(pairwise(way), *(network.ends_at_risk[r] for r in avoided)):
                usable[[*links.between(one, other), *links.between(other, one)]] = np.inf
            for start, hop in tree.hops.items():
                above = tree.way_up(start, links.tail)
                is_apart = are_disjoint(session, [-1, *above], way, self._kind)
                anchors.on_tree[start] = is_apart and not (
                    avoided and avoided & network.risks_on(above)
                )
                anchors.delay[start] = hop.delay_ms
            branch, work = self._search(anchors, node, usable, self._ledger.limit, 0, limit)
            self.timer.charge(work, self.timer.search_price)
            proposal.work += work
            if branch is not None:
                proposal.arcs += branch
                self._sketch(tree, branch)
                return

    def _unprotected(self, session: Session) -> list[int]:
        trees = session.tree, _standby(session)
        return [n for n in terminals_of(session, []) if not self._has_two_paths(session, *trees, n)]

    def _at_risk(self, session: Session, first: LiveTree, second: LiveTree) -> int:
        """How many receiver nodes have both their paths in one risk group."""
        if not self._network.risk_groups:
            return 0
        nodes, tail = first.hops.keys() & second.hops.keys(), self._links.tail
        nodes &= session.receivers.keys()
        ways = ((first.way_up(node, tail), second.way_up(node, tail)) for node in nodes)
        return sum(bool(self._network.shared_risks(*each)) for each in ways)

    def _useful(self, session: Session) -> list[int]:
        """The second tree's arcs to nodes that it protects, or that have no first path."""
        nodes = session.receivers.keys() - self._unprotected(session)
        return arcs_to(sorted(nodes), _standby(session).entering(), self._links.tail)

    def _has_two_paths(
        self, session: Session, first: LiveTree, second: LiveTree, node: int
    ) -> bool:
        tail = self._links.tail
        return node in second.hops and are_disjoint(
            session, first.way_up(node, tail), second.way_up(node, tail), self._kind
        )

    def _weight(self, session: Session, arcs: list[int]) -> float:
        return float(self._ledger.weights_for(session.rate, _held(session))[arcs].sum())

    def _note_hopeless(self, session: Session, nodes: Collection[int]) -> None:
        """Until links change or capacity is freed, these nodes are no reason to compute again."""
        for node in nodes:
            self._hopeless_in_epoch[session.receivers[node]] = self._links.epoch
        if nodes and len(full := np.flatnonzero(self._ledger.residual < session.rate)):
            self._full_arcs[session] = set(full.tolist())


def _standby(session: Session) -> SessionTree:
    """Made on first use."""
    if len(session.trees) == 1:
        session.trees += (SessionTree(session.sources, Role.STANDBY),)
    return session.trees[Role.STANDBY]


def _draft_of(session: Session) -> LiveTree:
    draft = LiveTree(session.sources)
    draft.hops |= session.tree.hops
    return draft


def _held(session: Session) -> set[int]:
    return session.tree.held | _standby(session).held


def _for_standby(session: Session, arcs: list[int], whole: bool) -> Proposal:
    return Proposal(session, [], arcs, whole, role=_standby(session).role)

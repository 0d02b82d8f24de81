"""The controller's plans for sessions that are sent on two trees."""

from collections.abc import Collection
from dataclasses import replace
from itertools import chain, pairwise
from weakref import WeakKeyDictionary

import numpy as np

from routing.arrays import Floats
from routing.engine import Anchors, Grafter, Infeasible, with_tolerance
from simnet.control.grafting import Attached
from simnet.control.joint_plans import delay_bound
from simnet.control.planner import ROUNDING, Planner
from simnet.control.solver import Solver, terminals_of
from simnet.dataplane.plans import Plan, arcs_to
from simnet.dataplane.protection import are_disjoint
from simnet.run_settings import ControlSettings
from simnet.state.ledger import Footprint
from simnet.state.run_state import RunState
from simnet.state.sessions import Receiver, Session
from simnet.state.trees import LiveTree


class LiveLivePlanner(Planner):
    """Wherever a policy would compute a tree, it computes a pair. A join never fails for want of
    a second path."""

    def __init__(self, state: RunState, control: ControlSettings, solver: Solver) -> None:
        super().__init__(state, control, solver)
        self._links, self._kind = state.links, control.protection
        self._network, self._search = state.network, Grafter(state.network.graph).branch
        self._hopeless_in_epoch: WeakKeyDictionary[Receiver, int] = WeakKeyDictionary()
        self._full_arcs: WeakKeyDictionary[Session, set[int]] = WeakKeyDictionary()
        """For each session with an unprotected node, the arcs on which it did not fit then."""

    def may_protect_more(self, session: Session) -> bool:
        """Or it has a second path that protects nobody."""
        unprotected = (session.receivers[node] for node in self._unprotected(session))
        if any(self._hopeless_in_epoch.get(each) != self._links.epoch for each in unprotected):
            return True
        second = session.second().tree
        return self.can_improve(session) and len(self._useful(session)) < len(second.arcs)

    def helped_by(self, freed: Footprint) -> list[Session]:
        residual, helped = self._ledger.residual, []
        for session, arcs in list(self._full_arcs.items()):
            if any(residual[arc] >= session.rate for arc in arcs.intersection(freed)):
                helped.append(session)
                del self._full_arcs[session]
                for receiver in session.receivers.values():
                    self._hopeless_in_epoch.pop(receiver, None)
        return helped

    def protect(self, session: Session) -> Plan | None:
        """Second paths for the nodes that lack one: grafted if that will do, else a new pair."""
        bound = delay_bound(self._state, session)
        grafted, lacking = self._graft_second_paths(session, bound)
        if (lacking or self._rebuilds) and self.can_improve(session):
            pair, (unprotected, _), _ = self._pair(session, [], bound)
            if pair is not None and (unprotected < len(lacking) or not unprotected):
                return pair
        self._note_hopeless(session, lacking)
        return grafted

    def improve(self, session: Session, saving: float = 0.0) -> Plan | None:
        """A new pair, if it protects more nodes; or as many, and saves that share of the cost."""
        pair, unprotected, cost = self._pair(session, [], delay_bound(self._state, session))
        trees = [*session.tree.arcs, *session.second().tree.arcs]
        present = float(self._weights(session)[trees].sum()) * (1 - saving - ROUNDING)
        at_risk = self._at_risk(session, session.tree, session.second().tree)
        is_better = (unprotected, cost) < ((len(self._unprotected(session)), at_risk), present)
        return pair if pair and is_better and not (pair.repaired and self._blocks_late) else None

    def can_improve(self, session: Session) -> bool:
        return super().can_improve(session) and not self._ledger.any_closed(session.second().held)

    def _attach(
        self, session: Session, receivers: list[Receiver], bound: float | None, best_effort: bool
    ) -> Attached:
        plan = self._attach_protected(session, receivers, bound)
        if plan is not None:
            return plan, {}
        # A graft leaves the others' protection as it is.
        plan, refused = self._grafting.attach(session, receivers, bound, best_effort)
        if refused and self._rebuilds:
            plan, refused = super()._attach(session, receivers, bound, best_effort)
        standby = session.second()
        if "capacity" in refused.values() and standby.held:  # Service comes before protection.
            held = session.held, standby.held
            session.held, standby.held = session.held | standby.held, set()
            other, still_refused = super()._attach(session, receivers, bound, best_effort)
            session.held, standby.held = held
            if other is not None and len(still_refused) < len(refused):
                other.takes_over = True
                return other, still_refused
        return plan, refused

    def _attach_protected(
        self, session: Session, receivers: list[Receiver], bound: float | None
    ) -> Plan | None:
        """A new pair; or a first path apart from the second that the node has by chance."""
        standby = session.second()
        if self._rebuilds and not self._ledger.any_closed(session.held | standby.held):
            pair, _, _ = self._pair(session, receivers, bound)
            if pair is not None and pair.repaired and self._blocks_late:
                single, _ = super()._attach(session, receivers, bound, best_effort=False)
                pair.repaired = single is None or single.repaired  # Only that may block a join.
            return pair
        if len(receivers) == 1 and (node := receivers[0].node) in standby.tree.hops:
            plan = Plan(session, receivers, [], False)
            way = standby.tree.way_up(node, self._links.tail)
            return plan if self._graft_apart(plan, session.tree, node, way, bound) else None
        return None

    def _pair(
        self, session: Session, added: list[Receiver], bound: float | None
    ) -> tuple[Plan | None, tuple[int, int], float]:
        """A plan for two new trees if they fit; how many nodes it leaves with one path, and with
        both in one risk group; and its cost."""
        try:
            plan, weight, unprotected = self._solver.pair(session, added, bound)
        except Infeasible:
            return None, (0, 0), 0.0
        if not plan.fits(self._state):
            return None, (0, 0), 0.0
        self._note_hopeless(session, unprotected)
        if not self._network.risk_groups:
            return plan, (len(unprotected), 0), weight
        plan, at_risk = self._around_risks(
            plan, set(terminals_of(session, added)) - unprotected, bound
        )
        assert plan.standby is not None
        weight = float(self._weights(session)[plan.arcs + plan.standby.arcs].sum())
        return plan, (len(unprotected), at_risk), weight

    def _around_risks(self, pair: Plan, nodes: set[int], bound: float | None) -> tuple[Plan, int]:
        """The pair, with a grafted second tree if that leaves fewer nodes at risk; and how many."""
        session, grafted = pair.session, Plan(pair.session.second(), [], [], True)
        first, second, other = (LiveTree(session.sources) for _ in range(3))
        assert pair.standby is not None
        self._sketch(first, pair.arcs)
        self._sketch(second, pair.standby.arcs)
        if not (at_risk := self._at_risk(session, first, second)):
            return pair, 0
        lacking = self._graft_each(grafted, first, other, sorted(nodes), bound)
        safer, left = replace(pair, standby=grafted), self._at_risk(session, first, other)
        if lacking or left >= at_risk or not safer.fits(self._state):
            return pair, at_risk
        return safer, left

    def _graft_second_paths(
        self, session: Session, bound: float | None
    ) -> tuple[Plan | None, list[int]]:
        """In place of those that protect nobody. Also returns the nodes that still lack one."""
        standby, head = session.second(), self._links.head
        kept = self._useful(session) if self.can_improve(session) else list(standby.tree.arcs)
        sheds = len(kept) < len(standby.tree.arcs)
        plan, draft = Plan(standby, [], kept if sheds else [], sheds), LiveTree(session.sources)
        draft.hops |= {head[arc]: standby.tree.hops[head[arc]] for arc in kept}
        lacking = self._graft_each(plan, session.tree, draft, self._unprotected(session), bound)
        both = Plan(session, [], [], False, plan.work, standby=plan)
        return (both if plan.arcs or sheds else None), lacking

    def _graft_each(
        self, plan: Plan, first: LiveTree, draft: LiveTree, nodes: list[int], bound: float | None
    ) -> list[int]:
        """Add second paths to the plan and its draft. Returns the nodes that still lack one."""
        for node in nodes:
            way, first_new = first.way_up(node, self._links.tail), len(plan.arcs)
            if node not in draft.hops and self._graft_apart(plan, draft, node, way, bound):
                self._sketch(draft, plan.arcs[first_new:])
        return [n for n in nodes if not self._has_two_paths(plan.session, first, draft, n)]

    def _sketch(self, draft: LiveTree, arcs: list[int]) -> None:
        links = self._links
        for arc in arcs:
            above = draft.hops[links.tail[arc]]
            delay_ms = above.delay_ms + links.delay_ms[arc]
            draft.hops[links.head[arc]] = replace(above, arc=arc, delay_ms=delay_ms)

    def _graft_apart(
        self, plan: Plan, tree: LiveTree, node: int, way: list[int], bound: float | None
    ) -> bool:
        """Add the cheapest branch that gives the node a path disjoint from `way`, if any does.

        If possible, the two paths also share no risk group.
        """
        links, network, session = self._links, self._network, plan.session
        weights = self._ledger.weights_for(session.rate, session.held).copy()
        weights[np.isin(network.head, list(tree.hops))] = np.inf
        weights[~network.arcs_from(session.sources)] = np.inf
        if self._kind == "node":
            weights[np.isin(network.head, way[1:-1])] = np.inf
        risks, limit = network.risks_on(way), with_tolerance(bound)
        for avoided in [risks, set()] if risks else [risks]:
            self.timer.begin()
            usable, anchors = weights.copy(), Anchors.none(len(network.nodes))
            for one, other in chain(pairwise(way), *(network.risk_groups[r] for r in avoided)):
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
            plan.work += work
            if branch is not None:
                plan.arcs += branch
                return True
        return False

    def _unprotected(self, session: Session) -> list[int]:
        trees = session.tree, session.second().tree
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
        return arcs_to(sorted(nodes), session.second().tree.entering(), self._links.tail)

    def _has_two_paths(
        self, session: Session, first: LiveTree, second: LiveTree, node: int
    ) -> bool:
        tail = self._links.tail
        return node in second.hops and are_disjoint(
            session, first.way_up(node, tail), second.way_up(node, tail), self._kind
        )

    def _weights(self, session: Session) -> Floats:
        return self._ledger.weights_for(session.rate, session.held | session.second().held)

    def _note_hopeless(self, session: Session, nodes: Collection[int]) -> None:
        """Until links change or capacity is freed, these nodes are no reason to compute again."""
        for node in nodes:
            self._hopeless_in_epoch[session.receivers[node]] = self._links.epoch
        if nodes and len(full := np.flatnonzero(self._ledger.residual < session.rate)):
            self._full_arcs[session] = set(full.tolist())

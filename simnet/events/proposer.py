"""The controller's computations: whole trees from the policy, or else branches to graft."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from routing.arrays import Floats
from routing.engine import Anchors, Infeasible, with_tolerance
from simnet.events.proposals import Proposal, arcs_to, delay_bound
from simnet.events.sessions import Receiver, Session, SessionTree
from simnet.events.solver import Solver, terminals_of
from simnet.events.state import RunState
from simnet.events.tree_arcs import Legs
from simnet.events.views import MOST_ADDED_NODES, View
from simnet.run_settings import ControlSettings
from simnet.workloads.outcomes import Reason

Attached = tuple[Proposal | None, dict[Receiver, Reason]]
"""A proposal for those of the nodes that can be served, and why the others cannot."""


class Attachment(NamedTuple):
    """Receiver nodes that are to be added to a session's working tree."""

    session: Session
    receivers: list[Receiver]
    bound: float | None
    best_effort: bool
    """Add as many as possible, rather than all or none."""
    absorbs: SessionTree | None = None
    """Another of the session's trees, whose arcs may be taken."""


class Grafting:
    """Finds branches in the way that the policy declares."""

    def __init__(self, state: RunState, solver: Solver) -> None:
        self._state, self._arcs, self._ledger = state, state.arcs, state.ledger
        self._solver, self._timer, self._way = solver, solver.timer, solver.policy.grafts
        self._only_sources = Anchors.none(len(state.network.nodes) + MOST_ADDED_NODES)

    def attach(self, wanted: Attachment) -> Attached:
        session, receivers, bound, best_effort, absorbs = wanted
        view = self._solver.views.of(session)
        proposal = Proposal(session, [], [], False, absorbs=absorbs)
        anchors, limit = session.tree.anchors(view.graph.node_count), with_tolerance(bound)
        refused: dict[Receiver, Reason] = {}
        declined: dict[Receiver, Reason] = {}
        answer = None
        if self._way == "own-tree":
            answer = self._answer(proposal, receivers, bound, declined)
        if answer == {} and self._arcs.any_off_route(session.tree.arcs, session.sources):
            answer = None  # The policy may lack a leg that the tree needs.
        # The session fits on what it holds. A search from the source meets its tree's arcs.
        held = session.tree.held_with(absorbs)
        own = held if len(held) > len(session.tree.arcs) or self._way == "from-source" else set()
        for receiver in receivers:
            with self._as_if_made(proposal, anchors):
                taken = own.union(proposal.arcs) if proposal.arcs else own
                residual = view.residual(session.rate, taken)
                branch = self._branch(view, proposal, receiver, anchors, residual, limit, answer)
                if branch is None:
                    reason = self._why_none(view, receiver, anchors, residual, limit)
                    refused[receiver] = reason or declined.get(receiver, "capacity")
                elif self._arcs.can_overlap and not self._fits(session, branch):
                    refused[receiver] = "capacity"
            if branch is not None and receiver not in refused:
                proposal.receivers.append(receiver)
                proposal.arcs += branch
            elif not best_effort:
                return None, refused
        return (proposal if proposal.receivers else None), refused

    def from_source(
        self, view: View, receiver: Receiver, weights: Floats, width: Floats, limit: float
    ) -> tuple[list[int] | None, int]:
        """The cheapest path within the delay limit over arcs of a width of 0 or more; the work."""
        anchors, sources = self._only_sources, list(receiver.session.sources)
        anchors.on_tree[sources] = True
        found = view.search(anchors, receiver.node, weights, width, 0, limit)
        anchors.on_tree[sources] = False
        return found

    def _fits(self, session: Session, legs: list[int]) -> bool:
        return Proposal(session, [], legs, False).fits(self._state)

    @contextmanager
    def _as_if_made(self, proposal: Proposal, anchors: Anchors) -> Iterator[None]:
        """The proposal's branches so far can be grafted on, and have taken their capacity."""
        if not proposal.arcs:
            yield
            return
        arcs, footprint = self._arcs, proposal.footprint(self._state)
        for arc in proposal.arcs:
            anchors.on_tree[arcs.head[arc]] = True
            anchors.delay[arcs.head[arc]] = anchors.delay[arcs.tail[arc]] + arcs.delay_ms[arc]
        self._ledger.set_aside(footprint, proposal.session.rate)
        yield
        self._ledger.set_aside(footprint, -proposal.session.rate)
        anchors.on_tree[[arcs.head[arc] for arc in proposal.arcs]] = False

    def _answer(
        self,
        proposal: Proposal,
        receivers: list[Receiver],
        bound: float | None,
        declined: dict[Receiver, Reason],
    ) -> dict[int, int]:
        """The policy's own tree, as the arc into each node, without the nodes that it refuses.
        Those are added to `declined`."""
        while receivers:
            try:
                tree, _ = self._solver.tree(proposal.session, receivers, bound, proposal.absorbs)
            except Infeasible as refusal:
                for receiver in self._solver.refused(refusal, receivers):
                    declined[receiver] = self._solver.reason(refusal, receiver)
                receivers = [receiver for receiver in receivers if receiver not in declined]
            else:
                proposal.work, proposal.repaired = tree.work, tree.repaired
                return {self._arcs.head[arc]: arc for arc in tree.arcs}
        return {}

    def _branch(
        self,
        view: View,
        proposal: Proposal,
        receiver: Receiver,
        anchors: Anchors,
        residual: Floats,
        limit: float,
        answer: dict[int, int] | None,
    ) -> list[int] | None:
        arcs, rate, weights = self._arcs, receiver.session.rate, view.weight()
        if answer is not None and receiver.node not in answer:
            return None
        self._timer.begin()
        branch, work, late = None, 0, False
        if answer is not None:
            branch = arcs_to([receiver.node], answer.copy(), arcs.tail)
        elif self._way == "from-source":
            path, work = self.from_source(view, receiver, weights, residual - rate, math.inf)
            branch = path and view.tree_arcs(proposal.session, path)
        if branch:  # It starts at the path's last node that is on the tree.
            on_tree = [i for i, arc in enumerate(branch, 1) if anchors.on_tree[arcs.head[arc]]]
            if branch := branch[max(on_tree, default=0) :]:
                start = anchors.delay[arcs.tail[branch[0]]]
                late = bool(start + sum(arcs.delay_ms[arc] for arc in branch) > limit)
        if branch is None or late or arcs.any_closed(branch):
            path, more = view.search(anchors, receiver.node, weights, residual, rate, limit)
            branch, work = path and view.tree_arcs(proposal.session, path), work + more
        proposal.work += work
        proposal.repaired |= late and branch is not None
        self._timer.charge(work, self._timer.search_price)
        return branch

    def _why_none(
        self, view: View, receiver: Receiver, anchors: Anchors, residual: Floats, limit: float
    ) -> Reason | None:
        """None if a path has the capacity."""

        def finds(width: Floats, rate: float, limit: float) -> bool:
            return bool(view.search(anchors, receiver.node, view.weight(), width, rate, limit)[0])

        if not finds(view.limit(), 0, limit):
            return "delay" if finds(view.limit(), 0, math.inf) else "unreachable"
        return None if finds(residual, receiver.session.rate, limit) else "capacity"


ROUNDING = 1e-9


class Proposer:
    """Proposes changes to trees for the network as it stands, and makes none."""

    def __init__(self, state: RunState, control: ControlSettings, solver: Solver) -> None:
        self._state, self._ledger, self._arcs = state, state.ledger, state.arcs
        self._rebuilds = control.update == "rebuild"
        self._blocks_late = control.late == "block"
        self._keeps_balance = bool(control.rebalance)
        self._solver, self.timer, self._grafting = solver, solver.timer, Grafting(state, solver)

    def attach(
        self, session: Session, receivers: list[Receiver], bound: float | None
    ) -> Proposal | Reason:
        """A proposal that serves all the nodes."""
        proposal, refused = self._attach(Attachment(session, receivers, bound, best_effort=False))
        if proposal is None:
            return next(iter(refused.values()))
        return "delay" if self._is_late(proposal) else proposal

    def attach_most(self, session: Session, receivers: list[Receiver]) -> Attached:
        bound = delay_bound(self._state, session)
        return self._attach(Attachment(session, receivers, bound, best_effort=True))

    def can_improve(self, session: Session) -> bool:
        """A tree with routers beyond the controller's reach has to stay where it is."""
        return bool(session.tree.arcs) and not self._arcs.any_closed(session.tree.held)

    def improve(self, session: Session, saving: float = 0.0) -> Proposal | None:
        """The policy's tree, if it saves more than that share of the present one's cost. A
        policy that does not go by cost is always obeyed."""
        try:
            proposal, weight = self._solver.tree(session, [], delay_bound(self._state, session))
        except Infeasible:
            return None
        present = session.tree.cost
        if self._ledger.weighs_load:
            present = self._solver.views.of(session).total_weight(session, session.tree.arcs)
        is_wanted = weight < present * (1 - saving - ROUNDING)
        if not self._solver.policy.by_cost:
            is_wanted = proposal.differs
        return proposal if is_wanted and self._may_replace(proposal) else None

    def at_prices(self, session: Session, added: list[Receiver], prices: Floats) -> Proposal | None:
        """The policy's tree at these prices by arc, whether it fits or not."""
        try:
            bound = delay_bound(self._state, session, added)
            proposal, _ = self._solver.tree(session, added, bound, prices=prices)
        except Infeasible:
            return None
        return None if self._is_late(proposal) else proposal

    def is_off_route(self, session: Session) -> bool:
        """One of its legs no longer takes the cheapest path, as unicast would."""
        arcs, sources = session.tree.arcs, session.sources
        return self._arcs.any_off_route(arcs, sources) and self.can_improve(session)

    def follow_routes(self, session: Session) -> Proposal | None:
        """The same tree with its legs on their present paths, if it then fits and is on time."""
        legs, entering = self._arcs, dict[int, int]()
        assert isinstance(legs, Legs)
        for old in (hop.arc for hop in session.tree.hops.values() if hop.arc >= 0):
            for leg in reversed(legs.between(legs.tail[old], legs.head[old], session.sources)):
                if legs.head[leg] in entering or legs.head[leg] in session.sources:
                    break
                entering[legs.head[leg]] = leg
        nominal = arcs_to(terminals_of(session, []), entering, legs.tail)
        proposal = Proposal(session, [], legs.placed(nominal, session), True)
        on_time = proposal.worst_delay_ms(legs) <= with_tolerance(delay_bound(self._state, session))
        return (
            proposal
            if on_time and self._fits(proposal) and not legs.any_closed(proposal.arcs)
            else None
        )

    def _attach(self, wanted: Attachment) -> Attached:
        session, receivers, bound, best_effort, absorbs = wanted
        held = session.tree.held_with(absorbs)
        if self._arcs.any_closed(held):
            return self._grafting.attach(wanted)
        if not self._rebuilds:
            grafted, others = self._grafting.attach(wanted)
            # Room is made for a whole tree, which a graft may not be able to use.
            if not (self._keeps_balance and "capacity" in others.values()):
                return grafted, others
        refused: dict[Receiver, Reason] = {}
        while receivers:
            try:
                proposal, _ = self._solver.tree(session, receivers, bound, absorbs)
            except Infeasible as refusal:
                if self.is_off_route(session):  # The policy may lack a leg that the tree needs.
                    return self._grafting.attach(wanted._replace(receivers=receivers))
                for receiver in self._solver.refused(refusal, receivers):
                    reason = self._why_no_tree(receiver, bound, held)
                    refused[receiver] = reason or self._solver.reason(refusal, receiver)
                receivers = [each for each in receivers if best_effort and each not in refused]
            else:
                fits = self._fits(proposal)
                if fits and not self._upsets_balance(proposal):
                    return proposal, refused
                grafted, others = self._grafting.attach(wanted._replace(receivers=receivers))
                if fits and others:
                    return proposal, refused
                return grafted, refused | others
        return None, refused

    def _may_replace(self, proposal: Proposal) -> bool:
        return (
            not self._is_late(proposal)
            and self._fits(proposal)
            and not self._upsets_balance(proposal)
        )

    def _is_late(self, proposal: Proposal) -> bool:
        """It keeps the delay bound only by a repair, and `control.late` allows none."""
        return proposal.repaired and self._blocks_late

    def _upsets_balance(self, proposal: Proposal) -> bool:
        """A tree that moved onto the fullest links to save cost would be moved off them again."""
        if not self._keeps_balance or all(p.tree.arcs.issubset(p.arcs) for p in proposal.parts):
            return False
        footprint, rate = proposal.footprint(self._state), proposal.session.rate
        return self._ledger.utilization_with(footprint, rate) >= self._ledger.peak() - ROUNDING

    def _fits(self, proposal: Proposal) -> bool:
        """A policy sees where one copy fits, but legs may put several on an arc."""
        return not self._arcs.can_overlap or proposal.fits(self._state)

    def _why_no_tree(
        self, receiver: Receiver, bound: float | None, held: set[int]
    ) -> Reason | None:
        """Capacity only if ample capacity would have let the join through; None if it has room."""
        session, limit = receiver.session, with_tolerance(bound)
        view, from_source = self._solver.views.of(session), self._grafting.from_source
        weights, open_arcs = view.weights_for(session.rate, held), view.limit()
        if from_source(view, receiver, view.weight(), open_arcs, limit)[0] is None:
            unbounded, _ = from_source(view, receiver, view.weight(), open_arcs, math.inf)
            return "unreachable" if unbounded is None else "delay"
        path, _ = from_source(view, receiver, weights, open_arcs, limit)
        return "capacity" if path is None else None

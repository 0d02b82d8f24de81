"""Branches for a tree that stays as it is."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from routing.arrays import Floats
from routing.engine import Anchors, Infeasible, with_tolerance
from simnet.control.solver import Solver
from simnet.control.views import MOST_ADDED_NODES, View
from simnet.dataplane.proposals import Proposal, arcs_to
from simnet.state.run_state import RunState
from simnet.state.sessions import Reason, Receiver, Session
from simnet.state.trees import SessionTree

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
        answer = self._answer(proposal, receivers, bound) if self._way == "own-tree" else None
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
                    refused[receiver] = self._why_none(view, receiver, anchors, residual, limit)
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
        self, proposal: Proposal, receivers: list[Receiver], bound: float | None
    ) -> dict[int, int]:
        """The policy's own tree, as the arc into each node, without the nodes that it refuses."""
        while receivers:
            try:
                tree, _ = self._solver.tree(proposal.session, receivers, bound, proposal.absorbs)
            except Infeasible as refusal:
                named = self._solver.refused(refusal, receivers)
                receivers = [receiver for receiver in receivers if receiver not in named]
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
    ) -> Reason:
        def finds(width: Floats, rate: float, limit: float) -> bool:
            return bool(view.search(anchors, receiver.node, view.weight(), width, rate, limit)[0])

        if not finds(view.limit(), 0, limit):
            return "delay" if finds(view.limit(), 0, math.inf) else "unreachable"
        # A plug-in can refuse although a path has the capacity. That counts as its own budget.
        declined = self._way == "own-tree" and finds(residual, receiver.session.rate, limit)
        return "delay" if declined else "capacity"

"""The controller's computations: whole trees from the policy, or else branches to graft."""

import math

from routing.engine import Infeasible, with_tolerance
from simnet.control.grafting import Attached, Attachment, Grafting
from simnet.control.joint_proposals import delay_bound
from simnet.control.solver import Solver, terminals_of
from simnet.dataplane.proposals import Proposal, arcs_to
from simnet.run_settings import ControlSettings
from simnet.state.run_state import RunState
from simnet.state.sessions import Reason, Receiver, Session
from simnet.state.tree_arcs import Legs

ROUNDING = 1e-9


class Proposer:
    """Proposes changes to trees for the network as it stands, and makes none."""

    def __init__(self, state: RunState, control: ControlSettings, solver: Solver) -> None:
        self._state, self._ledger, self._arcs = state, state.ledger, state.arcs
        self._rebuilds = control.update == "rebuild"
        self._blocks_late = control.late == "block"
        self._solver, self.timer, self._grafting = solver, solver.timer, Grafting(state, solver)

    def attach(
        self, session: Session, receivers: list[Receiver], bound: float | None
    ) -> Proposal | Reason:
        """A proposal that serves all the nodes."""
        proposal, refused = self._attach(Attachment(session, receivers, bound, best_effort=False))
        if proposal is None:
            return next(iter(refused.values()))
        return "delay" if proposal.repaired and self._blocks_late else proposal

    def attach_most(self, session: Session, receivers: list[Receiver]) -> Attached:
        bound = delay_bound(self._state, session)
        return self._attach(Attachment(session, receivers, bound, best_effort=True))

    def can_improve(self, session: Session) -> bool:
        """A tree with routers beyond the controller's reach has to stay where it is."""
        return bool(session.tree.arcs) and not self._arcs.any_closed(session.tree.held)

    def improve(self, session: Session, saving: float = 0.0) -> Proposal | None:
        """The policy's tree, if it saves more than that share of the present one's cost."""
        try:
            proposal, weight = self._solver.tree(session, [], delay_bound(self._state, session))
        except Infeasible:
            return None
        present = session.tree.cost
        if self._ledger.weighs_load:
            present = self._solver.views.of(session).total_weight(session, session.tree.arcs)
        if weight >= present * (1 - saving - ROUNDING) or (proposal.repaired and self._blocks_late):
            return None
        return proposal if self._fits(proposal) else None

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
        if not self._rebuilds or self._arcs.any_closed(held):
            return self._grafting.attach(wanted)
        refused: dict[Receiver, Reason] = {}
        while receivers:
            try:
                proposal, _ = self._solver.tree(session, receivers, bound, absorbs)
            except Infeasible as refusal:
                if self.is_off_route(session):  # The policy may lack a leg that the tree needs.
                    return self._grafting.attach(wanted._replace(receivers=receivers))
                for receiver in self._solver.refused(refusal, receivers):
                    refused[receiver] = self._why_no_tree(receiver, bound, held)
                receivers = [each for each in receivers if best_effort and each not in refused]
            else:
                if self._fits(proposal):
                    return proposal, refused
                grafted, others = self._grafting.attach(wanted._replace(receivers=receivers))
                return grafted, refused | others
        return None, refused

    def _fits(self, proposal: Proposal) -> bool:
        """A policy sees where one copy fits, but legs may put several on an arc."""
        return not self._arcs.can_overlap or proposal.fits(self._state)

    def _why_no_tree(self, receiver: Receiver, bound: float | None, held: set[int]) -> Reason:
        """The reason is capacity only if ample capacity would have let the join through."""
        session, limit = receiver.session, with_tolerance(bound)
        view, from_source = self._solver.views.of(session), self._grafting.from_source
        weights, open_arcs = view.weights_for(session.rate, held), view.limit()
        if from_source(view, receiver, view.weight(), open_arcs, limit)[0] is None:
            unbounded, _ = from_source(view, receiver, view.weight(), open_arcs, math.inf)
            return "unreachable" if unbounded is None else "delay"
        # A policy with a budget of its own can refuse although a path has the capacity.
        path, _ = from_source(view, receiver, weights, open_arcs, limit)
        return "capacity" if path is None else "delay"

"""Proposals for several sessions that must fit side by side, or that share a delay bound."""

from collections.abc import Callable, Sequence

from routing.engine import with_tolerance
from simnet.dataplane.proposals import Proposal
from simnet.state.run_state import RunState
from simnet.state.sessions import Reason, Receiver, Session

SessionProposer = Callable[[Session, list[Receiver], float | None], Proposal | Reason]
"""Proposes branches to all the nodes within a delay bound, or says why not."""


def propose_together(
    state: RunState, receivers: list[Receiver], propose: SessionProposer
) -> list[Proposal] | Reason:
    """Proposals that serve all the nodes and fit side by side, or why there are none.

    Sessions are taken in the order of their first node; one must precede any that it feeds.
    """
    if len(receivers) == 1:  # As for every join outside a meeting.
        return _propose_alone(state, receivers, propose)
    wanted: dict[Session, list[Receiver]] = {}
    for receiver in receivers:
        wanted.setdefault(receiver.session, []).append(receiver)
    proposals: list[Proposal] = []
    set_aside = []
    try:
        for session, own in wanted.items():
            bound = delay_bound(state, session, receivers, proposals)
            proposal = propose(session, own, bound)
            if isinstance(proposal, str):
                return proposal
            proposal.bound = bound
            proposals.append(proposal)
            if len(proposals) < len(wanted):
                set_aside.append((proposal.footprint(state), session.rate))
                state.ledger.set_aside(*set_aside[-1])
        return proposals
    finally:
        for footprint, rate in set_aside:
            state.ledger.set_aside(footprint, -rate)


def _propose_alone(
    state: RunState, receivers: list[Receiver], propose: SessionProposer
) -> list[Proposal] | Reason:
    session = receivers[0].session
    bound = delay_bound(state, session, receivers)
    proposal = propose(session, receivers, bound)
    if isinstance(proposal, str):
        return proposal
    proposal.bound = bound
    return [proposal]


def delay_bound(
    state: RunState,
    session: Session,
    wanted: Sequence[Receiver] = (),
    proposals: Sequence[Proposal] = (),
) -> float | None:
    """The session's bound, less what its partner needs.

    `wanted` and `proposals` are the nodes and the proposals so far of the same request.
    """
    bound, upstream, downstream = session.max_delay_ms, session.upstream, session.downstream
    if bound is not None and upstream is not None:
        proposed = [
            part.worst_delay_ms(state.arcs)
            for proposal in proposals
            if proposal.session is upstream.session
            for part in proposal.parts
        ]
        # While the path upstream is cut, its last delay is kept free for its repair.
        taken = max(_worst_delay(upstream.session), upstream.reception.delay_ms, *proposed)
        return with_tolerance(bound) - float(taken)
    if bound is not None and downstream is not None:
        onward = (receiver.node for receiver in wanted if receiver.session is downstream)
        needed = [state.paths.least_delay_ms(downstream.sources[0], node) for node in onward]
        within_reach = [delay for delay in needed if delay <= bound]
        return with_tolerance(bound) - max([_worst_delay(downstream), *within_reach])
    return bound


def _worst_delay(session: Session) -> float:
    trees = [each for tree in session.trees for each in (tree, *tree.draining)]
    return max(hop.delay_ms for tree in trees for hop in tree.hops.values())

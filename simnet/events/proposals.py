"""Changes to trees that have been worked out but not yet made, alone or for several sessions."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from routing.engine import with_tolerance
from simnet.events.ledger import Footprint
from simnet.events.sessions import GONE, Receiver, Role, Session, SessionTree
from simnet.events.state import RunState
from simnet.events.tree_arcs import TreeArcs
from simnet.workloads.outcomes import Reason


def arcs_to(nodes: Iterable[int], entering: dict[int, int], tail: Sequence[int]) -> list[int]:
    """The arcs that lead to the nodes, parents first. It uses up `entering`, the arc into each."""
    arcs: list[int] = []
    for node in nodes:
        backwards = []
        while node in entering:
            backwards.append(entering.pop(node))
            node = tail[backwards[-1]]
        arcs += reversed(backwards)
    return arcs


@dataclass(slots=True)
class Proposal:
    """New branches for one of a session's trees, or a whole new tree."""

    session: Session
    receivers: list[Receiver]
    """The receiver nodes that it adds."""
    arcs: list[int]
    """Parents first."""
    whole: bool
    """The arcs replace the tree, rather than extend it."""
    work: int = 0
    repaired: bool = False
    """A receiver was moved to a faster path, to keep the delay bound."""
    bound: float | None = None
    role: Role = Role.WORKING
    """That of the tree which it changes."""
    secondary: int | None = None
    """One more arc, into a receiver node that has a path already."""
    companion: "Proposal | None" = None
    """A change to another of the session's trees, which is made together with this one."""
    absorbs: SessionTree | None = None
    """Another of the session's trees, which is given up so that this one can use its arcs."""
    tree: SessionTree = field(init=False)
    version: int = field(init=False)
    receiver_changes: int = field(init=False)

    def __post_init__(self) -> None:
        session = self.session
        self.tree, self.version = session.trees[self.role], session.version
        self.receiver_changes = session.receiver_changes

    @property
    def parts(self) -> tuple["Proposal", ...]:
        return (self,) if self.companion is None else (self, self.companion)

    @property
    def differs(self) -> bool:
        """Whether these whole trees are other than the session's present ones."""
        return any(part.tree.arcs != set(part.arcs) for part in self.parts)

    def fresh_arcs(self) -> list[int]:
        """Those that have yet to be reserved."""
        held = self.tree.held_with(self.absorbs)
        return [arc for arc in self._all_arcs() if arc not in held]

    def footprint(self, state: RunState) -> Footprint:
        """What it needs beyond what the session holds."""
        own = state.arcs.footprint(self.fresh_arcs())
        if self.companion is None:
            return own
        return Counter(own) + Counter(self.companion.footprint(state))

    def fits(self, state: RunState) -> bool:
        return state.ledger.fits(self.footprint(state), self.session.rate)

    def worst_delay_ms(self, arcs: TreeArcs) -> float:
        """The highest delay at any node that its arcs lead to."""
        hops, delay_ms = self.tree.hops, dict[int, float]()
        for arc in self._all_arcs():
            tail = arcs.tail[arc]
            before = delay_ms[tail] if tail in delay_ms else hops[tail].delay_ms
            delay_ms[arcs.head[arc]] = before + arcs.delay_ms[arc]
        return max(delay_ms.values(), default=0.0)

    def is_stale(self, state: RunState) -> bool:
        """Whether something other than residual capacity has changed since it was made."""
        session, arcs = self.session, state.arcs
        if session.version != self.version:
            return True
        for receiver in self.receivers:
            if receiver.state is GONE:
                return True
        for part in self.parts:
            if arcs.any_closed(part.arcs) or (part.whole and arcs.any_closed(part.tree.held)):
                return True
        if not (self.whole or self.companion) or session.receiver_changes == self.receiver_changes:
            return False
        # Transit nodes gain and lose viewers with no change to the tree. The proposal may drop one
        # that is now wanted, or end a branch at one that no longer is.
        head, tail = arcs.head, arcs.tail
        for part in self.parts:
            leaves = {head[arc] for arc in part.arcs} - {tail[arc] for arc in part.arcs}
            if not leaves <= session.receivers.keys():
                return True
        dropped = session.tree.hops.keys() - {*session.sources, *(head[arc] for arc in self.arcs)}
        return self.whole and not dropped.isdisjoint(session.receivers)

    def _all_arcs(self) -> list[int]:
        return self.arcs if self.secondary is None else [*self.arcs, self.secondary]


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
        needed = [state.delays.least_delay_ms(downstream.sources[0], node) for node in onward]
        within_reach = [delay for delay in needed if delay <= bound]
        return with_tolerance(bound) - max([_worst_delay(downstream), *within_reach])
    return bound


def _worst_delay(session: Session) -> float:
    trees = [each for tree in session.trees for each in (tree, *tree.draining)]
    return max(hop.delay_ms for tree in trees for hop in tree.hops.values())

"""Which trees to move, and in what order, to lower the fullest link or to make room for a join."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import Packer, Placed
from simnet.events.proposals import Proposal
from simnet.events.proposer import ROUNDING, Proposer
from simnet.events.sessions import Receiver, Session
from simnet.events.state import RunState

_ROUNDS, _ROUNDS_FOR_A_JOIN = 10, 3
"""Packing ends after so many rounds without a gain."""


class Move(NamedTuple):
    """A session's new trees."""

    proposal: Proposal
    utilization: float
    """The most that its new arcs are meant to carry, while the old trees are still there."""

    def is_still_good(self, state: RunState) -> bool:
        """Joins go on meanwhile, and may have changed the session or filled those arcs."""
        proposal = self.proposal
        if proposal.session.number < 0 or proposal.is_stale(state):
            return False
        fullest = state.ledger.utilization_with(proposal.footprint(state), proposal.session.rate)
        return fullest <= self.utilization + ROUNDING


class Rebalancer:
    """Packs the trees on paper, with the controller's policy, and changes nothing."""

    def __init__(self, state: RunState, proposer: Proposer) -> None:
        self._state, self._ledger, self._proposer = state, state.ledger, proposer
        self._last_seen = b""

    def toward(self, target: float) -> list[Move]:
        """Moves that lower the peak, but not below the target. Without a gain there are none, so
        that no tree flaps."""
        capacity = self._ledger.open_capacity
        seen, self._last_seen = self._last_seen, capacity.tobytes() + self._ledger.load.tobytes()
        if seen == self._last_seen or self._ledger.peak() <= target:
            return []
        return self._plan(capacity, target, {}, _ROUNDS)

    def room_for(self, receivers: list[Receiver]) -> list[Move]:
        """Moves of other sessions after which these nodes fit; none if that cannot be done."""
        joining: dict[Session, list[Receiver]] = {}
        for receiver in receivers:
            joining.setdefault(receiver.session, []).append(receiver)
        capacity = self._ledger.open_capacity
        # An arc that demands have overloaded need not be mended for this.
        capacity = np.where(capacity > 0, np.maximum(capacity, self._ledger.load), 0)
        return self._plan(capacity, 1.0, joining, _ROUNDS_FOR_A_JOIN)

    def _plan(
        self,
        capacity: Floats,
        target: float,
        joining: dict[Session, list[Receiver]],
        patience: int,
    ) -> list[Move]:
        state, can_move = self._state, self._proposer.can_improve
        movable = [each for each in state.sessions() if each not in joining and can_move(each)]
        sessions = [*movable, *joining]

        def reroute(stream: int, prices: Floats) -> Placed | None:
            session = sessions[stream]
            if session in joining:  # It keeps what it holds, so only its new arcs count.
                prices[self._under(session.tree.held)] = 0
            proposal = self._proposer.at_prices(session, joining.get(session, []), prices)
            if proposal is None:
                return None
            whole = (arc for part in proposal.parts for arc in part.arcs)
            return Placed(
                self._under(proposal.fresh_arcs() if session in joining else whole), proposal
            )

        present = [Placed(self._under(a for t in each.trees for a in t.arcs)) for each in movable]
        fixed = self._ledger.load
        for session, place in zip(movable, present, strict=True):
            np.subtract.at(fixed, place.arcs, session.rate)
        packer = Packer(capacity, fixed, state.network.cost, [s.rate for s in sessions], reroute)
        for stream, place in enumerate(present):
            packer.put(stream, place)
        if not all(packer.route(stream) for stream in range(len(movable), len(sessions))):
            return []
        packer.lower(target, patience)
        if joining and packer.excess(target)[0]:
            return []
        packer.restore(present, target)
        moves = self._in_order(packer, present, target)
        return [] if joining and packer.excess(target)[0] else moves

    def _in_order(self, packer: Packer, present: list[Placed], target: float) -> list[Move]:
        """Make before break: each move must fit beside the tree that it replaces. That with the
        emptiest new arcs goes first. Moves after the last gain are left out."""
        state, ledger = self._state, self._ledger
        waiting = {
            stream: (new, new.tree.footprint(state))
            for stream, (old, new) in enumerate(zip(present, packer.placed, strict=False))
            if new is not old
        }
        for stream in waiting:
            packer.put(stream, present[stream])
        load, capacity = ledger.load, np.maximum(ledger.open_capacity, 1)

        def overlap(stream: int) -> float:
            place, fresh = waiting[stream]
            arcs, added = list(fresh), place.tree.session.rate * np.array(list(fresh.values()))
            return float(((load[arcs] + added) / capacity[arcs]).max(initial=0))

        moves, least, kept, peak = list[Move](), packer.excess(target), 0, ledger.peak()
        while waiting:
            fullest, stream = min((overlap(stream), stream) for stream in waiting)
            if fullest > 1 + ROUNDING and not ledger.overbooking:
                break
            place, _ = waiting.pop(stream)
            before = packer.load.copy()
            packer.put(stream, place)
            load += packer.load - before
            moves.append(Move(place.tree, max(fullest, peak)))
            if (excess := packer.excess(target)) < least:
                least, kept = excess, len(moves)
        return moves[:kept]

    def _under(self, arcs: Iterable[int]) -> Ints:
        """The network's arcs, each as often as it carries a copy."""
        path = self._state.arcs.path
        return np.array([each for arc in arcs for each in path(arc)], np.int64)

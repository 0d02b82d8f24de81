"""The one place where trees change, and with them reservations."""

import math
from collections.abc import Callable, Collection, Sequence

from simnet.events.delivery import Delivery
from simnet.events.ledger import Footprint
from simnet.events.observer import TreeChange
from simnet.events.proposals import Proposal
from simnet.events.sessions import Hop, Install, LiveTree, Receiver, Session, SessionTree
from simnet.events.state import RunState
from simnet.events.tree_arcs import TreeArcs


class Forwarding:
    """The routers' forwarding state. The control planes decide when it changes."""

    def __init__(self, state: RunState, delivery: Delivery) -> None:
        self._state, self._arcs, self._ledger = state, state.arcs, state.ledger
        self.delivery = delivery
        self.on_release: list[Callable[[Session, Footprint], None]] = []

    def commit(self, proposals: Sequence[Proposal], install: Install) -> bool:
        """Carry out all the proposals and set data on its way; or none, if capacity is lacking."""
        if len(proposals) == 1 and proposals[0].companion is None:
            return self._apply(proposals[0], install)
        bits: dict[int, int] = {}
        for proposal in proposals:
            for arc, copies in proposal.footprint(self._state).items():
                bits[arc] = bits.get(arc, 0) + copies * int(proposal.session.rate)
        parts = [part for proposal in proposals for part in proposal.parts]
        return self._ledger.fits(bits, 1) and all(self._apply(part, install) for part in parts)

    def close(self, receiver: Receiver) -> None:
        """The node is wanted no more. Its branch stays until the caller prunes it."""
        receiver.close()

    def serves_nobody(self, session: Session, tree: SessionTree, node: int) -> bool:
        """Whether the node is a leaf of the tree that nobody wants."""
        return (
            node not in session.receivers
            and node not in session.sources
            and node in tree.hops
            and tree.arcs.isdisjoint(self._arcs.leaving(node))
        )

    def prune(self, session: Session, node: int, one_arc: bool = False) -> None:
        """Remove the branch that ends at the node, as far up as it serves nobody."""
        self._prune(session, session.tree, node, one_arc)
        self.tidy(session)

    def trim(self, session: Session) -> None:
        """Remove every branch that serves nobody."""
        for tree in session.trees:
            removed = [
                tree.remove(node, self._arcs.cost)
                for node in reversed(list(tree.hops))
                if self.serves_nobody(session, tree, node)
            ]
            if removed:
                self._release(session, tree, "prune", removed)
        self.tidy(session)

    def tidy(self, session: Session) -> None:
        """Release the draining trees that are needed no more, and close the session if idle."""
        for tree in session.trees:
            if tree.draining:
                self._retire(session, tree)
        self._state.close_if_idle(session)

    def cut(self, session: Session, failed: Collection[int], bound: float | None) -> list[Receiver]:
        """Remove failed arcs and all below them. Returns the nodes that need a new branch.

        `bound` limits the delay of any path that takes over at once.
        """
        receivers = session.receivers.values()
        attached = [receiver for receiver in receivers if not receiver.needs_branch]
        removed = self._remove_failed(session, failed, bound)
        for receiver in attached:
            for viewer in receiver.waiting:
                viewer.admitted = True
        for tree, arcs in removed.items():
            if arcs:
                self._release(session, tree, "failure", sorted(arcs))
        fed = [receiver for receiver in receivers if receiver.reception.has_data]
        for receiver in dict.fromkeys(attached + fed):
            self.delivery.refresh(receiver)
        self.tidy(session)
        return [receiver for receiver in attached if receiver.needs_branch]

    def _remove_failed(
        self, session: Session, failed: Collection[int], bound: float | None
    ) -> dict[SessionTree, set[int]]:
        """Returns the arcs that each tree has lost, which are still reserved."""
        removed: dict[SessionTree, set[int]] = {tree: set() for tree in session.trees}
        for tree, lost in removed.items():
            for each in (tree, *tree.draining):
                for node, arc in each.entering().items():
                    if arc in failed or self._arcs.tail[arc] not in each.hops:
                        lost.add(each.remove(node, self._arcs.cost))
        return removed

    def _prune(self, session: Session, tree: SessionTree, node: int, one_arc: bool = False) -> None:
        tree_arcs, removed = self._arcs, []
        while self.serves_nobody(session, tree, node):
            removed.append(tree.remove(node, tree_arcs.cost))
            node = tree_arcs.tail[removed[-1]]
            if one_arc:
                break
        if removed:
            self._release(session, tree, "prune", removed)

    def _apply(self, proposal: Proposal, install: Install) -> bool:
        session, tree, fresh = proposal.session, proposal.tree, proposal.fresh_arcs()
        footprint = self._arcs.footprint(fresh)
        if not self._ledger.reserve(footprint, session.rate):
            return False
        kind, changed, reroutes = self._change_tree(proposal, install)
        tree.held.update(fresh)
        _outdate_proposals(session)
        observer, now = self._state.observer, self._state.env.now
        if proposal.arcs or fresh or kind == "switch":
            change = TreeChange(kind, fresh, self._arcs, footprint, proposal.work, reroutes)
            observer.tree_changed(session, now, change)
        if proposal.repaired:
            observer.delay_repaired(now)
        self.delivery.paths_changed(session, changed)
        if len(tree.draining) > (kind == "switch"):  # The newest has its own timer.
            self._retire(session, tree)
        return True

    def _change_tree(self, proposal: Proposal, install: Install) -> tuple[str, list[Receiver], int]:
        """Returns the kind of change, the nodes whose path is new, and how many were rerouted."""
        session, tree, arcs = proposal.session, proposal.tree, proposal.arcs
        if proposal.whole and not tree.arcs.issubset(arcs):
            return "switch", *self._switch(session, tree, arcs, install)
        return "graft", self._graft(session, tree, arcs, install), 0

    def _graft(
        self, session: Session, tree: SessionTree, arcs: list[int], install: Install
    ) -> list[Receiver]:
        tree_arcs, reached = self._arcs, []
        for arc in arcs:
            if arc not in tree.arcs:
                node = tree_arcs.head[arc]
                hop = next_hop(tree_arcs, tree.hops[tree_arcs.tail[arc]], arc, install)
                tree.add(node, hop, tree_arcs.cost[arc])
                if node in session.receivers:
                    reached.append(session.receivers[node])
        return reached

    def _switch(
        self, session: Session, tree: SessionTree, arcs: list[int], install: Install
    ) -> tuple[list[Receiver], int]:
        """Make before break."""
        old, receivers = tree.drain(), session.receivers
        moved = build_successor(self._arcs, old, tree, arcs, install)
        self._state.clock.call_at(old.retire_at, self.tidy, session)
        changed = [receivers[node] for node in moved if node in receivers]
        before = [receiver.reception for receiver in changed if receiver.node in old.hops]
        return changed, sum([got.has_data and got.watching > 0 for got in before])

    def _retire(self, session: Session, tree: SessionTree) -> None:
        """Release draining trees whose time has come, unless a node has data only through them."""
        now = self._state.env.now
        for old in [each for each in tree.draining if each.retire_at <= now]:
            hops = self._lasting_hops(session, tree)
            needing = [
                hops.get(node)
                for node, receiver in session.receivers.items()
                if node in old.hops
                and (
                    now < hops[node].fed > old.hops[node].fed
                    if node in hops
                    else receiver.reception.has_data or receiver.reception.due > now
                )
            ]
            if not needing:
                tree.draining.remove(old)
                self._release(session, tree, "retire", sorted(old.arcs - tree.arcs))
                self.delivery.tree_retired(session, old)
            elif all(needing):
                old.retire_at = max(hop.fed for hop in needing if hop is not None)
                self._state.clock.call_at(old.retire_at, self.tidy, session)

    def _lasting_hops(self, session: Session, tree: SessionTree) -> dict[int, Hop]:
        """By node, what will feed it once the tree's predecessors have gone."""
        return tree.hops

    def _release(self, session: Session, tree: SessionTree, kind: str, arcs: list[int]) -> None:
        """Free those of the arcs that neither the tree nor its predecessors have any more."""
        for each in (tree, *tree.draining):
            if not each.arcs.isdisjoint(arcs):
                arcs = [arc for arc in arcs if arc not in each.arcs]
        footprint = self._arcs.footprint(arcs)
        self._ledger.release(footprint, session.rate)
        tree.held.difference_update(arcs)
        if kind != "retire":
            _outdate_proposals(session)
        change = TreeChange(kind, arcs, self._arcs, footprint)
        self._state.observer.tree_changed(session, self._state.env.now, change)
        for listener in self.on_release:
            listener(session, footprint)


def _outdate_proposals(session: Session) -> None:
    session.version += 1
    if (partner := session.partner) is not None:
        partner.version += 1


def next_hop(tree_arcs: TreeArcs, above: Hop, arc: int, install: Install) -> Hop:
    """Data leaves a router when it has arrived there and the router is ready."""
    base, message, delay_ms = install.base, install.message, tree_arcs.delay_ms[arc]
    ready = base + message[tree_arcs.tail[arc]]
    if ready >= above.fed:
        fed, cause = ready + delay_ms / 1000, install
    else:
        fed, ready, cause = above.fed + delay_ms / 1000, above.ready, above.install
    head_ready = base + message[tree_arcs.head[arc]]
    if head_ready > fed:
        fed, ready, cause = head_ready, head_ready, install
    return Hop(arc, above.delay_ms + delay_ms, fed, ready, cause, above)


def build_successor(
    tree_arcs: TreeArcs, old: LiveTree, new: LiveTree, arcs: list[int], install: Install
) -> list[int]:
    """Give the empty new tree these arcs, and set when the old one may go. Returns the nodes whose
    path is new."""
    tail, head, moved, last_fed = tree_arcs.tail, tree_arcs.head, [], -math.inf
    hops, old_hops, old_arcs = new.hops, old.hops, old.arcs
    for arc in arcs:
        node, parent = head[arc], tail[arc]
        above = hops[parent]
        if arc not in old_arcs:
            if above.arc in old_arcs and above is not old_hops[parent]:
                above = _reached_anew(tree_arcs, above, hops, old_arcs)
            hop = hops[node] = next_hop(tree_arcs, above, arc, install)
            if hop.fed > last_fed:
                last_fed = hop.fed
        elif above is old_hops[parent]:
            hops[node] = old_hops[node]
            continue
        else:  # The arc stays, below a node that moves.
            later = above if above.fed > old_hops[node].fed else old_hops[node]
            lag = above.delay_ms + tree_arcs.delay_ms[arc]
            hops[node] = Hop(arc, lag, later.fed, later.ready, later.install, above)
        moved.append(node)
    new.arcs.update(arcs)
    new.cost = sum(map(tree_arcs.cost.__getitem__, arcs))
    old.retire_at = last_fed
    return moved


def _reached_anew(tree_arcs: TreeArcs, hop: Hop, hops: dict[int, Hop], old_arcs: set[int]) -> Hop:
    """A node on a kept arc never loses the stream, but a new branch below it must wait until
    the data has come down the new tree."""
    moved = hop
    while moved.arc in old_arcs:
        moved = hops[tree_arcs.tail[moved.arc]]
    fed = moved.fed + (hop.delay_ms - moved.delay_ms) / 1000
    if fed <= hop.fed:
        return hop
    return Hop(hop.arc, hop.delay_ms, fed, moved.ready, moved.install, hop.above)

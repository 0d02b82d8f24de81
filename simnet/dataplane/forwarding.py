"""The one place where trees change, and with them reservations."""

from collections.abc import Callable, Collection, Sequence

from simnet.dataplane.arrival import next_hop, successor
from simnet.dataplane.delivery import Delivery
from simnet.dataplane.plans import Plan
from simnet.state.ledger import Footprint
from simnet.state.run_state import RunState
from simnet.state.sessions import Receiver, Session
from simnet.state.trees import Install, LiveTree, Spur


class Forwarding:
    """The routers' forwarding state. The control planes decide when it changes."""

    def __init__(self, state: RunState, delivery: Delivery) -> None:
        self._state, self._arcs, self._ledger = state, state.arcs, state.ledger
        self.delivery = delivery
        self.on_release: list[Callable[[Session, Footprint], None]] = []

    def commit(self, plans: Sequence[Plan], install: Install) -> bool:
        """Carry out all the plans and set data on its way; or none, if capacity is lacking."""
        if len(plans) == 1 and plans[0].standby is None:
            return self._apply(plans[0], install)
        bits: dict[int, int] = {}
        for plan in plans:
            for arc, copies in plan.footprint(self._state).items():
                bits[arc] = bits.get(arc, 0) + copies * int(plan.session.rate)
        parts = [part for plan in plans for part in (plan, plan.standby) if part is not None]
        return self._ledger.fits(bits, 1) and all(self._apply(part, install) for part in parts)

    def close(self, receiver: Receiver) -> None:
        """The node is wanted no more. Its branch stays until the caller prunes it."""
        receiver.close()
        if self.delivery.protection is not None:
            self.drop_second_path(receiver.session, receiver.node)

    def drop_second_path(self, session: Session, node: int) -> None:
        if session.standby is not None:
            self._prune(session.standby, node)
        if (spur := session.spurs.pop(node, None)) is not None:
            self._release(session, "prune", [spur.arc])
            self._prune(session, self._arcs.tail[spur.arc])

    def serves_nobody(self, session: Session, node: int) -> bool:
        """The node is a leaf of the tree that nobody wants."""
        tree = session.tree
        return (
            node not in session.receivers
            and node not in session.sources
            and node in tree.hops
            and tree.arcs.isdisjoint(self._arcs.leaving(node))
            and not (session.spurs and node in self.spur_tails(session))
        )

    def spur_tails(self, session: Session) -> list[int]:
        return [self._arcs.tail[spur.arc] for spur in session.spurs.values()]

    def prune(self, session: Session, node: int, one_arc: bool = False) -> None:
        """Remove the branch that ends at the node, as far up as it serves nobody."""
        self._prune(session, node, one_arc)
        self.tidy(session)

    def trim(self, session: Session) -> None:
        """Remove every branch that serves nobody."""
        for copy in session.copies:
            removed = [
                copy.tree.remove(node, self._arcs.cost)
                for node in reversed(list(copy.tree.hops))
                if self.serves_nobody(copy, node)
            ]
            if removed:
                self._release(copy, "prune", removed)
        self.tidy(session)

    def tidy(self, session: Session) -> None:
        """Let go of what a session that has lost a receiver node no longer needs."""
        if session.draining:
            self._retire(session)
        if session.standby is not None:
            self._retire(session.standby)
        self._state.close_if_idle(session)

    def cut(self, session: Session, failed: Collection[int], bound: float | None) -> list[Receiver]:
        """Remove failed arcs and all below them. Returns the nodes that need a new branch.

        `bound` limits the delay of what MoFRR's routers go on feeding.
        """
        tree_arcs, receivers = self._arcs, session.receivers.values()
        attached = [receiver for receiver in receivers if not receiver.needs_branch]
        removed: dict[Session, set[int]] = {copy: set() for copy in session.copies}
        before = session.tree.hops.copy()
        for copy in session.copies:
            for tree in (copy.tree, *copy.draining):
                for node, arc in tree.entering().items():
                    if arc in failed or tree_arcs.tail[arc] not in tree.hops:
                        removed[copy].add(tree.remove(node, tree_arcs.cost))
        if session.spurs and (protection := self.delivery.protection):
            protection.switch_over(session, before, failed, bound)
        for node, spur in list(session.spurs.items()):
            if spur.arc in failed or tree_arcs.tail[spur.arc] not in session.tree.hops:
                removed[session].add(session.spurs.pop(node).arc)
        for receiver in attached:
            for viewer in receiver.waiting:
                viewer.admitted = True
        for copy, arcs in removed.items():
            if arcs:
                self._release(copy, "failure", sorted(arcs))
        fed = [receiver for receiver in receivers if receiver.reception.has_data]
        for receiver in dict.fromkeys(attached + fed):
            self.delivery.refresh(receiver)
        self.tidy(session)
        return [receiver for receiver in attached if receiver.needs_branch]

    def _prune(self, session: Session, node: int, one_arc: bool = False) -> None:
        tree_arcs, removed = self._arcs, []
        while self.serves_nobody(session, node):
            removed.append(session.tree.remove(node, tree_arcs.cost))
            node = tree_arcs.tail[removed[-1]]
            if one_arc:
                break
        if removed:
            self._release(session, "prune", removed)

    def _apply(self, plan: Plan, install: Install) -> bool:
        state, session, fresh = self._state, plan.session, plan.fresh_arcs()
        footprint = self._arcs.footprint(fresh)
        if not self._ledger.reserve(footprint, session.rate):
            return False
        if plan.takes_over:
            self._give_up_standby(session)
        session.held.update(fresh)
        if plan.whole and not session.tree.arcs.issubset(plan.arcs):
            kind, (changed, reroutes) = "switch", self._switch(session, plan.arcs, install)
        else:
            kind, changed, reroutes = "graft", self._graft(session, plan.arcs, install), 0
        if plan.spur is not None:
            session.spurs[self._arcs.head[plan.spur]] = Spur(plan.spur, install)
        owner, now = session.primary or session, state.env.now
        _outdate_plans(owner)
        state.observer.arcs_held(owner, now, fresh, 1, self._arcs)
        if plan.arcs or footprint or kind == "switch":
            moved = reroutes if owner is session else 0  # Nobody is watching a standby tree.
            state.observer.tree_changed(owner, now, kind, footprint, plan.work, moved)
        if plan.repaired:
            state.observer.delay_repaired(now)
        if self.delivery.protection is None:
            self.delivery.paths_changed(session, changed)
        else:
            self.delivery.refresh_all(owner)
        if len(session.draining) > (kind == "switch"):  # The newest has its own timer.
            self._retire(session)
        if session.standby is not None:
            self._retire(session.standby)
        return True

    def _give_up_standby(self, session: Session) -> None:
        """Its trees drain as if they had been the session's own, so nobody loses data."""
        standby, now = session.second(), self._state.env.now
        for tree in (standby.tree, *standby.draining):
            tree.retire_at = now
            session.draining.append(tree)
        twice = sorted(standby.held & session.held)
        session.held |= standby.held
        standby.tree, standby.draining, standby.held = LiveTree(session.sources), [], set(twice)
        self._release(standby, "retire", twice)

    def _graft(self, session: Session, arcs: list[int], install: Install) -> list[Receiver]:
        tree_arcs, tree, reached = self._arcs, session.tree, []
        for arc in arcs:
            if arc not in tree.arcs:
                node = tree_arcs.head[arc]
                hop = next_hop(tree_arcs, tree.hops[tree_arcs.tail[arc]], arc, install)
                tree.add(node, hop, tree_arcs.cost[arc])
                if node in session.receivers:
                    reached.append(session.receivers[node])
        return reached

    def _switch(
        self, session: Session, arcs: list[int], install: Install
    ) -> tuple[list[Receiver], int]:
        """Make before break. Returns the nodes whose path is new, and how many were rerouted."""
        old, receivers = session.tree, session.receivers
        session.tree, moved = successor(self._arcs, old, session.sources, arcs, install)
        session.draining.append(old)
        self._state.clock.call_at(old.retire_at, self.tidy, session.primary or session)
        changed = [receivers[node] for node in moved if node in receivers]
        before = [receiver.reception for receiver in changed if receiver.node in old.hops]
        return changed, sum([got.has_data and got.watching > 0 for got in before])

    def _retire(self, session: Session) -> None:
        """Release draining trees whose time has come, unless a node has data only through them."""
        now = self._state.env.now
        for old in [tree for tree in session.draining if tree.retire_at <= now]:
            hops = session.tree.hops
            if session.primary is not None:  # A node that is left out falls back on its first path.
                hops = session.primary.tree.hops | hops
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
                session.draining.remove(old)
                self._release(session, "retire", sorted(old.arcs - session.tree.arcs))
            elif all(needing):
                old.retire_at = max(hop.fed for hop in needing if hop is not None)
                self._state.clock.call_at(old.retire_at, self.tidy, session.primary or session)

    def _release(self, session: Session, kind: str, arcs: list[int]) -> None:
        """Free those of the arcs that none of the session's trees has any more."""
        for tree in (session.tree, *session.draining):
            if not tree.arcs.isdisjoint(arcs):
                arcs = [arc for arc in arcs if arc not in tree.arcs]
        if session.spurs:
            spurs = {spur.arc for spur in session.spurs.values()}
            arcs = [arc for arc in arcs if arc not in spurs]
        owner, footprint = session.primary or session, self._arcs.footprint(arcs)
        self._ledger.release(footprint, session.rate)
        session.held.difference_update(arcs)
        if kind != "retire":
            _outdate_plans(owner)
        self._state.observer.arcs_held(owner, self._state.env.now, arcs, -1, self._arcs)
        self._state.observer.tree_changed(owner, self._state.env.now, kind, footprint, 0, 0)
        if self.delivery.protection is not None:
            self.delivery.refresh_all(owner)
        for listener in self.on_release:
            listener(owner, footprint)


def _outdate_plans(session: Session) -> None:
    session.version += 1
    if (partner := session.partner) is not None:
        partner.version += 1

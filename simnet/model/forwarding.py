"""The one place where trees, and with them reservations, change."""

from collections.abc import Callable, Collection

from simnet.log.recorder import Recorder
from simnet.model.clock import Clock
from simnet.model.delivery import Delivery
from simnet.model.links import Links
from simnet.model.live import LiveSessions
from simnet.model.plans import Plan
from simnet.model.sessions import Session, Site
from simnet.model.trees import Hop, LiveTree, Programming


class Forwarding:
    def __init__(
        self, clock: Clock, links: Links, live: LiveSessions, delivery: Delivery, recorder: Recorder
    ) -> None:
        self._clock, self._links, self._live = clock, links, live
        self._delivery, self._recorder = delivery, recorder
        self.on_release: Callable[[Session, Collection[int]], None] | None = None

    def apply(self, plan: Plan, programming: Programming) -> None:
        """Reserve a plan's arcs, which must have room, and set data on its way."""
        session, now = plan.session, self._clock.now
        fresh = plan.fresh_arcs()
        cost = self._links.adjust(fresh, session.rate, now)
        session.held.update(fresh)
        if plan.whole and not session.tree.arcs.issubset(plan.arcs):
            kind, (changed, reroutes) = "switch", self._switch(session, plan.arcs, programming)
        else:
            kind, changed, reroutes = "graft", self._graft(session, plan.arcs, programming), 0
        self._touch(session)
        self._recorder.holding_changed(session, kind, fresh, (), cost, now, plan.work, reroutes)
        if plan.repaired:
            self._recorder.delay_repaired(now)
        self._delivery.paths_changed(session, changed)
        if len(session.old_trees) > (kind == "switch"):  # The newest has its own timer.
            self._retire(session)

    def serves_nobody(self, session: Session, node: int) -> bool:
        """The node is a leaf of the tree that nobody wants."""
        tree = session.tree
        return (
            node not in session.sites
            and node != session.source
            and node in tree.hops
            and tree.arcs.isdisjoint(self._links.leaving[node])
        )

    def prune(self, session: Session, node: int, one_arc: bool = False) -> None:
        """Remove the branch that ends at the node, as far up as it serves nobody."""
        links, removed = self._links, []
        while self.serves_nobody(session, node):
            removed.append(session.tree.remove(node, links.cost))
            node = links.tail[removed[-1]]
            if one_arc:
                break
        if removed:
            self._release(session, "prune", removed)
        self.tidy(session)

    def trim(self, session: Session) -> None:
        """Remove every branch that serves nobody."""
        tree = session.tree
        removed = [
            tree.remove(node, self._links.cost)
            for node in reversed(list(tree.hops))
            if self.serves_nobody(session, node)
        ]
        if removed:
            self._release(session, "prune", removed)
        self.tidy(session)

    def tidy(self, session: Session) -> None:
        """Let go of what a session that has lost a site no longer needs."""
        if session.old_trees:
            self._retire(session)
        self._live.close_if_idle(session)

    def cut(self, session: Session, failed: Collection[int]) -> list[Site]:
        """Remove failed arcs and all below them. Returns the sites that need a new branch."""
        links, removed = self._links, set()
        attached = [site for site in session.sites.values() if not site.needs_branch]
        for tree in (session.tree, *session.old_trees):
            for node, hop in list(tree.hops.items())[1:]:
                if hop.arc in failed or links.tail[hop.arc] not in tree.hops:
                    removed.add(tree.remove(node, links.cost))
        self._release(session, "failure", sorted(removed))
        for site in attached:
            for viewer in site.waiting:
                viewer.admitted = True
        for site in dict.fromkeys([*attached, *(s for s in session.sites.values() if s.receiving)]):
            self._delivery.refresh(site)
        self.tidy(session)
        return [site for site in attached if site.needs_branch]

    def _extend(self, above: Hop, arc: int, programming: Programming) -> Hop:
        """Data leaves a router when it has arrived there and the router is ready."""
        links, base, message = self._links, programming.base, programming.message
        delay_ms = links.delay_ms[arc]
        ready = base + message[links.tail[arc]]
        if ready >= above.fed:
            fed, cause = ready + delay_ms / 1000, programming
        else:
            fed, ready, cause = above.fed + delay_ms / 1000, above.ready, above.programming
        head_ready = base + message[links.head[arc]]
        if head_ready > fed:
            fed, ready, cause = head_ready, head_ready, programming
        return Hop(arc, above.delay_ms + delay_ms, fed, ready, cause)

    def _graft(self, session: Session, arcs: list[int], programming: Programming) -> list[Site]:
        links, tree, reached = self._links, session.tree, []
        for arc in arcs:
            if arc not in tree.arcs:
                node = links.head[arc]
                hop = self._extend(tree.hops[links.tail[arc]], arc, programming)
                tree.add(node, hop, links.cost[arc])
                if node in session.sites:
                    reached.append(session.sites[node])
        return reached

    def _switch(
        self, session: Session, arcs: list[int], programming: Programming
    ) -> tuple[list[Site], int]:
        """Make before break. Returns the sites whose path is new, and how many were rerouted."""
        links, old, new = self._links, session.tree, LiveTree(session.source)
        tail, head, delay_ms, extend = links.tail, links.head, links.delay_ms, self._extend
        sites, hops, old_hops, old_arcs = session.sites, new.hops, old.hops, old.arcs
        changed, reroutes, done = [], 0, self._clock.now
        for arc in arcs:
            node, parent = head[arc], tail[arc]
            above = hops[parent]
            if arc not in old_arcs:
                if above.arc in old_arcs and above is not old_hops[parent]:
                    above = self._reached_anew(above, hops, old_arcs)
                hop = hops[node] = extend(above, arc, programming)
                if hop.fed > done:
                    done = hop.fed
            elif above is old_hops[parent]:
                hops[node] = old_hops[node]
                continue
            else:  # The arc stays, below a node that moves.
                later = above if above.fed > old_hops[node].fed else old_hops[node]
                lag = above.delay_ms + delay_ms[arc]
                hops[node] = Hop(arc, lag, later.fed, later.ready, later.programming)
            if node in sites:
                changed.append(site := sites[node])
                if site.receiving and site.watching and node in old_hops:
                    reroutes += 1
        new.arcs.update(arcs)
        new.cost = sum(map(links.cost.__getitem__, arcs))
        old.retire_at = done
        session.old_trees.append(old)
        session.tree = new
        self._clock.at(done, self.tidy, session)
        return changed, reroutes

    def _reached_anew(self, hop: Hop, hops: dict[int, Hop], old_arcs: set[int]) -> Hop:
        """A node on a kept arc never loses the stream, but a new branch below it must wait until
        the data has come down the new tree."""
        moved = hop
        while moved.arc in old_arcs:
            moved = hops[self._links.tail[moved.arc]]
        fed = moved.fed + (hop.delay_ms - moved.delay_ms) / 1000
        if fed <= hop.fed:
            return hop
        return Hop(hop.arc, hop.delay_ms, fed, moved.ready, moved.programming)

    def _retire(self, session: Session) -> None:
        """Release old trees whose time has come, unless a site has data only through them."""
        now = self._clock.now
        for old in [tree for tree in session.old_trees if tree.retire_at <= now]:
            hops = session.tree.hops
            needing = [
                hops.get(node)
                for node, site in session.sites.items()
                if node in old.hops
                and (
                    hops[node].fed > max(now, old.hops[node].fed)
                    if node in hops
                    else site.receiving or site.wake_at > now
                )
            ]
            if not needing:
                session.old_trees.remove(old)
                self._release(session, "retire", sorted(old.arcs - session.tree.arcs))
            elif all(needing):
                old.retire_at = max(hop.fed for hop in needing if hop is not None)
                self._clock.at(old.retire_at, self.tidy, session)

    def _release(self, session: Session, kind: str, arcs: list[int]) -> None:
        """Free those of the arcs that none of the session's trees has any more."""
        for tree in (session.tree, *session.old_trees):
            if not tree.arcs.isdisjoint(arcs):
                arcs = [arc for arc in arcs if arc not in tree.arcs]
        now = self._clock.now
        cost = self._links.adjust(arcs, -session.rate, now)
        session.held.difference_update(arcs)
        if kind != "retire":
            self._touch(session)
        self._recorder.holding_changed(session, kind, (), arcs, -cost, now)
        if self.on_release is not None:
            self.on_release(session, arcs)

    @staticmethod
    def _touch(session: Session) -> None:
        """The two legs of a relayed stream share a delay bound, so each outdates the other."""
        session.version += 1
        if session.uplink is not None:
            session.uplink.session.version += 1
        elif session.downlink is not None:
            session.downlink.version += 1

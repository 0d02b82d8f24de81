"""The hop-by-hop plane, modelled on PIM-SSM (RFC 7761): joins, prunes, repairs and new routes."""

from functools import partial
from weakref import WeakKeyDictionary

from routing.engine import with_tolerance
from simnet.events.branches import Decision, Refuse, Request
from simnet.events.clock import Countdown, Steps
from simnet.events.forwarding import Forwarding
from simnet.events.grading import Grader
from simnet.events.ledger import Footprint
from simnet.events.pim_joins import JoinMessage, Joins, Upstreams
from simnet.events.proposals import Proposal, arcs_to, delay_bound, propose_together
from simnet.events.sessions import Install, Receiver, Session
from simnet.events.state import RunState
from simnet.run_settings import ControlSettings
from simnet.workloads.outcomes import Reason


class RouteFollower:
    """Moves routers that have the stream to their new upstream neighbours when routes change. A
    move that is refused waits for capacity."""

    def __init__(
        self,
        state: RunState,
        forwarding: Forwarding,
        upstreams: Upstreams,
        joins: Joins,
        control: ControlSettings,
    ) -> None:
        self._state, self._clock, self._links = state, state.clock, state.links
        self._forwarding, self._upstreams, self._joins = forwarding, upstreams, joins
        self._control = control
        self._refused: dict[Session, set[int]] = {}
        """The arcs that each session's routers are waiting for."""
        forwarding.on_release.append(self._capacity_freed)

    def follow_all(self) -> Steps[None]:
        yield self._clock.after(self._control.detect_time)
        for session in self._state.sessions():
            self._follow(session)

    def follow_later(self, session: Session, wait: float | None = None) -> Steps[None]:
        yield self._clock.after(self._control.detect_time if wait is None else wait)
        self._follow(session)

    def _follow(self, session: Session) -> None:
        for node in session.tree.entering():
            self._clock.start(self._move(session, node))

    def _move(self, session: Session, node: int) -> Steps[None]:
        """If the router's upstream neighbour has changed: join the new one, and prune the old."""
        while self._is_off_route(session, node):
            join = JoinMessage(
                session, node, self._upstreams.path(session, node) or [], from_tree=True
            )
            branch = yield from self._send(join)
            if branch is not None and self._is_off_route(session, node):
                if min(branch) >= 0 and branch[-1] in (arcs := self._tree_with(session, branch)):
                    self._commit(Proposal(session, [], arcs, True), join)
                return

    def _is_off_route(self, session: Session, node: int) -> bool:
        hop, upstream = session.tree.hops.get(node), self._upstreams.of(session)[node]
        return hop is not None and upstream >= 0 and self._links.opposite[upstream] != hop.arc

    def _send(self, join: JoinMessage) -> Steps[list[int] | None]:
        """The data's arcs from the tree to the join's router; None if the routes have changed."""
        epoch = self._links.epoch
        while (hops := self._joins.hops_to_tree(join)) is None:
            yield from self._joins.send([join])
        arcs = [self._links.opposite[arc] for arc in reversed(join.path[:hops])]
        return arcs if epoch == self._links.epoch else None

    def _tree_with(self, session: Session, branch: list[int]) -> list[int]:
        """The tree whose routers take these arcs in place of their own, without dead branches."""
        entering = session.tree.entering() | {self._links.head[arc]: arc for arc in branch}
        return arcs_to(self._needed(session), entering, self._links.tail)

    def _needed(self, session: Session) -> list[int]:
        """The nodes that the tree must go on reaching."""
        return list(session.receivers)

    def _commit(self, proposal: Proposal, join: JoinMessage) -> bool:
        """False if the new path would be late, or one of its arcs is full."""
        state, session = self._state, proposal.session
        late = proposal.worst_delay_ms(state.arcs) > with_tolerance(delay_bound(state, session))
        if late or not self._forwarding.commit([proposal], self._joins.install([join])):
            self._refused.setdefault(session, set()).update(proposal.fresh_arcs())
            return False
        self._joins.tree_grew(session)
        return True

    def _capacity_freed(self, releasing: Session, footprint: Footprint) -> None:
        for session, arcs in list(self._refused.items()):
            # Its own tree's delays may have stood in the way.
            if releasing in (session, session.partner) or not arcs.isdisjoint(footprint):
                del self._refused[session]
                self._clock.start(self.follow_later(session, 0.0))


class Pim:
    """Each router passes joins and prunes to its next hop towards the source."""

    follows_routes = True

    def __init__(
        self,
        state: RunState,
        forwarding: Forwarding,
        grader: Grader,
        upstreams: Upstreams,
        joins: Joins,
        follower: RouteFollower,
    ) -> None:
        self._state, self._clock, self._links = state, state.clock, state.links
        self._forwarding, self._grader = forwarding, grader
        self._upstreams, self._joins, self._follower = upstreams, joins, follower
        self._kept: WeakKeyDictionary[Receiver, dict[int, int]] = WeakKeyDictionary()

    def join(self, request: Request, is_repair: bool = False) -> Steps[Decision]:
        while True:
            epoch, joins = self._links.epoch, {}
            for receiver in _unattached(request):
                path = self._upstreams.path(receiver.session, receiver.node)
                if path is None:
                    return "unreachable"
                kept = self._kept.get(receiver, {}) if is_repair else {}
                joins[receiver] = JoinMessage(receiver.session, receiver.node, path, kept=kept)
            # A router that one join has met may be pruned while the others are on their way.
            while joins.keys() >= set(unattached := _unattached(request)):
                if not unattached:
                    return None
                needed = {receiver: joins[receiver] for receiver in unattached}
                if short := [j for j in needed.values() if self._joins.hops_to_tree(j) is None]:
                    yield from self._joins.send(short)
                    continue
                decision = self._reserve(needed, on_old_routes=epoch != self._links.epoch)
                if isinstance(decision, Install) or epoch == self._links.epoch:
                    return decision
                break  # The routes have changed under it, so it starts again.

    def prune(self, receiver: Receiver) -> Steps[None]:
        session, node, forwarding = receiver.session, receiver.node, self._forwarding
        forwarding.close(receiver)
        forwarding.tidy(session)
        is_dead_end = partial(forwarding.serves_nobody, session, session.tree)
        while is_dead_end(node):
            hop = session.tree.hops[node]
            yield self._clock.after(self._links.delay_ms[self._links.opposite[hop.arc]] / 1000)
            if session.tree.hops.get(node) is not hop or not is_dead_end(node):
                return
            forwarding.prune(session, node, one_arc=True)
            node = self._links.tail[hop.arc]

    def connect(
        self, session: Session, receivers: list[Receiver], refuse: Refuse, is_repair: bool
    ) -> Steps[None]:
        undecided = Countdown(self._clock, len(receivers))

        def rejoin(receiver: Receiver) -> Steps[None]:
            request = Request([receiver], receiver.node, self._state.env.now)
            decision = yield from self.join(request, is_repair)
            if isinstance(decision, str):
                refuse(receiver, decision)
            undecided.tick()

        for receiver in receivers:
            self._clock.start(rejoin(receiver))
        if undecided.left:
            yield undecided.done

    def links_changed(self, some_came_back: bool) -> None:
        self._state.ledger.open_only(self._links.up)
        self._upstreams.forget()
        for session in self._state.sessions():
            if self._state.ledger.any_closed(session.tree.arcs):
                self._keep_state(session)
        self._clock.start(self._follower.follow_all())

    def _keep_state(self, session: Session) -> None:
        """Data stops below a cut, which frees the capacity there, but the routers' state stays."""
        links, hops = self._links, session.tree.hops
        for node in session.receivers.keys() & hops.keys():
            way = session.tree.way_up(node, links.tail)[:-1]
            while way and links.up[hops[way[-1]].arc]:
                way.pop()
            self._kept[session.receivers[node]] = {
                router: hops[router].arc if links.up[hops[router].arc] else -1
                for router in way
                if router not in links.down_nodes
            }

    def _reserve(self, joins: dict[Receiver, JoinMessage], on_old_routes: bool) -> Install | Reason:
        """Reserve the arcs opposite those that the joins took, all or none."""
        proposals = propose_together(self._state, list(joins), partial(self._propose, joins))
        if isinstance(proposals, str):
            return proposals
        self._grader.offer(proposals)
        install = self._joins.install(list(joins.values()))
        self._forwarding.commit(proposals, install)
        for proposal in proposals:
            self._joins.tree_grew(proposal.session)
            if on_old_routes:
                self._clock.start(self._follower.follow_later(proposal.session))
        return install

    def _propose(
        self,
        joins: dict[Receiver, JoinMessage],
        session: Session,
        receivers: list[Receiver],
        bound: float | None,
    ) -> Proposal | Reason:
        ledger, hops = self._state.ledger, session.tree.hops
        proposal = Proposal(session, receivers, [], False)
        added: dict[int, float] = {}
        for join in map(joins.__getitem__, receivers):
            steps = next(i for i, node in enumerate(join.visited) if node in hops or node in added)
            anchor = join.visited[steps]
            delay_ms = added[anchor] if anchor in added else hops[anchor].delay_ms
            for step in reversed(range(steps)):
                arc = self._links.opposite[join.path[step]]
                if arc < 0 or arc in ledger.closed:
                    return "unreachable"
                delay_ms = added[join.visited[step]] = delay_ms + self._links.delay_ms[arc]
                proposal.arcs.append(arc)
            if delay_ms > with_tolerance(bound):
                return "delay"
        return proposal if proposal.fits(self._state) else "capacity"


def _unattached(request: Request) -> list[Receiver]:
    return [receiver for receiver in request.receivers if receiver.needs_branch]

"""PIM's joins, prunes and repairs. Under admission control, they need capacity to succeed."""

from functools import partial
from weakref import WeakKeyDictionary

from routing.engine import with_tolerance
from simnet.control.grading import Grader
from simnet.control.joint_proposals import propose_together
from simnet.control.pim.following import RouteFollower
from simnet.control.pim.joins import JoinMessage, Joins
from simnet.control.pim.routes import Routes
from simnet.control.plane import Decision, Refuse, Request
from simnet.dataplane.forwarding import Forwarding
from simnet.dataplane.proposals import Proposal
from simnet.state.clock import Countdown, Steps
from simnet.state.run_state import RunState
from simnet.state.sessions import Reason, Receiver, Session
from simnet.state.trees import Install


class Pim:
    """Each router passes joins and prunes to its next hop towards the source."""

    follows_routes = True

    def __init__(
        self,
        state: RunState,
        forwarding: Forwarding,
        grader: Grader,
        routes: Routes,
        joins: Joins,
        follower: RouteFollower,
    ) -> None:
        self._state, self._clock, self._links = state, state.clock, state.links
        self._forwarding, self._grader = forwarding, grader
        self._routes, self._joins, self._follower = routes, joins, follower
        self._kept: WeakKeyDictionary[Receiver, dict[int, int]] = WeakKeyDictionary()

    def join(self, request: Request, is_repair: bool = False) -> Steps[Decision]:
        while True:
            epoch, joins = self._links.epoch, {}
            for receiver in _unattached(request):
                path = self._routes.path(receiver.session, receiver.node)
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
        self._routes.forget()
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

"""Keeping standing trees on their routes (RFC 7761, 4.5)."""

from routing.engine import with_tolerance
from simnet.control.joint_proposals import delay_bound
from simnet.control.pim.joins import JoinMessage, Joins
from simnet.control.pim.routes import Routes
from simnet.dataplane.forwarding import Forwarding
from simnet.dataplane.proposals import Proposal, arcs_to
from simnet.run_settings import ControlSettings
from simnet.state.clock import Steps
from simnet.state.ledger import Footprint
from simnet.state.run_state import RunState
from simnet.state.sessions import Session


class RouteFollower:
    """Moves routers that have the stream to their new upstream neighbours when routes change. A
    move that is refused waits for capacity."""

    def __init__(
        self,
        state: RunState,
        forwarding: Forwarding,
        routes: Routes,
        joins: Joins,
        control: ControlSettings,
    ) -> None:
        self._state, self._clock, self._links = state, state.clock, state.links
        self._forwarding, self._routes, self._joins = forwarding, routes, joins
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
                session, node, self._routes.path(session, node) or [], from_tree=True
            )
            branch = yield from self._send(join)
            if branch is not None and self._is_off_route(session, node):
                if min(branch) >= 0 and branch[-1] in (arcs := self._tree_with(session, branch)):
                    self._commit(Proposal(session, [], arcs, True), join)
                return

    def _is_off_route(self, session: Session, node: int) -> bool:
        hop, upstream = session.tree.hops.get(node), self._routes.upstream(session, node)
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

"""The hop-by-hop plane, modelled on PIM-SSM (RFC 7761)."""

from collections.abc import Callable
from dataclasses import dataclass, field

from routing.instance import with_tolerance
from simnet.model.clock import Clock
from simnet.model.forwarding import Forwarding
from simnet.model.grading import Grader
from simnet.model.links import Links
from simnet.model.paths import Paths
from simnet.model.plane import Request
from simnet.model.plans import Plan, plan_together
from simnet.model.sessions import Reason, Session, Site
from simnet.model.trees import Hop, Programming


@dataclass(slots=True, eq=False)
class _Attempt:
    """The joins of one request, which is decided when the last of them has found the tree."""

    request: Request
    epoch: int
    walks: dict[Site, "_Walk"] = field(default_factory=dict)
    under_way: int = 0


@dataclass(slots=True, eq=False)
class _Walk:
    attempt: _Attempt
    site: Site
    path: list[int]
    """Towards the source."""
    visited: list[int]
    """The routers that have finished with the join."""
    signalling: float = 0.0
    moving: bool = False


class HopByHop:
    follows_routes = True

    def __init__(
        self,
        clock: Clock,
        links: Links,
        paths: Paths,
        forwarding: Forwarding,
        grader: Grader,
        install_time: float,
    ) -> None:
        self._clock, self._links, self._paths = clock, links, paths
        self._forwarding, self._grader, self._install_time = forwarding, grader, install_time
        self._opposite: list[int] = links.network.opposite.tolist()
        self._no_message = [0.0] * len(links.network.nodes)
        self._moving: dict[Session, dict[_Walk, None]] = {}

    def request(self, request: Request) -> None:
        attempt = _Attempt(request, self._links.epoch)
        for site in request.sites:
            if site.needs_branch and site not in attempt.walks:
                path = self._paths.towards(site.session.source, site.node)
                if path is None:
                    request.decided(request, "unreachable")
                    return
                attempt.walks[site] = _Walk(attempt, site, path, [])
        for walk in attempt.walks.values():
            self._move(walk)
        if not attempt.walks:
            request.decided(request, None)

    def prune(self, site: Site) -> None:
        site.close()
        self._forwarding.tidy(site.session)
        self._send_prune(site.session, site.node)

    def repair(
        self,
        session: Session,
        sites: list[Site],
        stranded: Callable[[Site, Reason], None],
        finished: Callable[[], None],
    ) -> None:
        undecided = len(sites)

        def decided(request: Request, result: Programming | Reason | None) -> None:
            nonlocal undecided
            if isinstance(result, str):
                stranded(request.sites[0], result)
            undecided -= 1
            if not undecided:
                finished()

        for site in sites:
            self.request(Request([site], site.node, self._clock.now, decided))
        if not sites:
            finished()

    def links_changed(self, some_came_back: bool) -> None:
        self._links.open_only(self._links.up)

    def _move(self, walk: _Walk) -> None:
        """Send the join to its next router."""
        if not walk.moving:
            walk.moving = True
            walk.attempt.under_way += 1
            self._moving.setdefault(walk.site.session, {})[walk] = None
        trip = self._links.delay_ms[walk.path[len(walk.visited) - 1]] / 1000 if walk.visited else 0
        self._clock.at(self._clock.now + trip + self._install_time, self._installed, (walk, trip))

    def _installed(self, step: tuple[_Walk, float]) -> None:
        walk, trip = step
        if not walk.moving:
            return
        visited = walk.visited
        node = self._links.head[walk.path[len(visited) - 1]] if visited else walk.site.node
        visited.append(node)
        walk.signalling += trip
        if node in walk.site.session.tree.hops:
            self._halt(walk)
        else:
            self._move(walk)

    def _halt(self, walk: _Walk) -> None:
        session, attempt = walk.site.session, walk.attempt
        del self._moving[session][walk]
        if not self._moving[session]:
            del self._moving[session]
        # Its next router may still be heard from; a copy takes its place if it has to move on.
        walk.moving = False
        attempt.walks[walk.site] = _Walk(
            attempt, walk.site, walk.path, walk.visited, walk.signalling
        )
        attempt.under_way -= 1
        if not attempt.under_way:
            self._decide(attempt)

    def _decide(self, attempt: _Attempt) -> None:
        request = attempt.request
        sites = [site for site in dict.fromkeys(request.sites) if site.needs_branch]
        if not sites:
            request.decided(request, None)
            return
        if any(site not in attempt.walks for site in sites):  # A failure has cut one off.
            self.request(request)
            return
        walks = [attempt.walks[site] for site in sites]
        for walk in walks:
            if walk.site.session.tree.hops.keys().isdisjoint(walk.visited):
                self._move(walk)  # Its router was pruned while the others were on their way.
        if attempt.under_way:
            return

        def plan_session(session: Session, own: list[Site], bound: float | None) -> Plan | Reason:
            return self._plan(session, [attempt.walks[site] for site in own], bound)

        plans = plan_together(sites, plan_session, self._links, self._paths)
        if not isinstance(plans, str):
            self._grader.offer(plans)
            self._commit(request, plans, walks)
        elif attempt.epoch != self._links.epoch:
            self.request(request)  # The routes have changed under it.
        else:
            request.decided(request, plans)

    def _plan(self, session: Session, walks: list[_Walk], bound: float | None) -> Plan | Reason:
        links, hops = self._links, session.tree.hops
        plan = Plan(session, [walk.site for walk in walks], [], False)
        added: dict[int, float] = {}
        for walk in walks:
            steps = next(i for i, node in enumerate(walk.visited) if node in hops or node in added)
            anchor = walk.visited[steps]
            delay_ms = added[anchor] if anchor in added else hops[anchor].delay_ms
            for step in reversed(range(steps)):
                arc = self._opposite[walk.path[step]]
                if arc < 0 or links.any_closed((arc,)):
                    return "unreachable"
                delay_ms = added[walk.visited[step]] = delay_ms + links.delay_ms[arc]
                plan.arcs.append(arc)
            if delay_ms > with_tolerance(bound):
                return "delay"
        return plan if links.have_room(plan.arcs, session.rate) else "capacity"

    def _commit(self, request: Request, plans: list[Plan], walks: list[_Walk]) -> None:
        now, install = self._clock.now, self._install_time
        longest = max(walks, key=lambda walk: walk.signalling + install * len(walk.visited))
        installing = install * len(longest.visited)
        programming = Programming(now, self._no_message, installing, 0.0, 0.0, longest.signalling)
        for plan in plans:
            self._forwarding.apply(plan, programming)
        request.decided(request, programming)
        for plan in plans:
            if plan.session in self._moving:
                self._clock.at(now, self._merge, plan.session)

    def _merge(self, session: Session) -> None:
        """Joins that followed another's path need go no further once its branch stands."""
        for walk in list(self._moving.get(session, ())):
            if walk.moving and not session.tree.hops.keys().isdisjoint(walk.visited):
                self._halt(walk)

    def _send_prune(self, session: Session, node: int) -> None:
        if self._forwarding.serves_nobody(session, node):
            hop = session.tree.hops[node]
            trip = self._links.delay_ms[self._opposite[hop.arc]] / 1000
            self._clock.at(self._clock.now + trip, self._prune_arrives, (session, node, hop))

    def _prune_arrives(self, prune: tuple[Session, int, Hop]) -> None:
        session, node, hop = prune
        if session.tree.hops.get(node) is hop and self._forwarding.serves_nobody(session, node):
            self._forwarding.prune(session, node, one_arc=True)
            self._send_prune(session, self._links.tail[hop.arc])

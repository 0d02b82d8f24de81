"""The controller plane: messages to and from one node, and the queue there."""

import math
from collections.abc import Callable, Sequence

from simnet.model.clock import Clock
from simnet.model.forwarding import Forwarding
from simnet.model.grading import Grader
from simnet.model.jobs import Improve, Join, Prune, Repair
from simnet.model.links import Links, scalars
from simnet.model.live import LiveSessions
from simnet.model.paths import Paths
from simnet.model.plane import Request
from simnet.model.planner import Planner
from simnet.model.reoptimizer import Reoptimizer
from simnet.model.sessions import Reason, Session, Site
from simnet.model.work_queue import Lane, WorkQueue
from simnet.run_settings import ControlSettings


class Controller:
    """A router that is cut off from the controller goes on forwarding what it has, but takes no
    new branch: joins that need one there are blocked, and its prunes wait until it is back."""

    follows_routes = False

    def __init__(
        self,
        clock: Clock,
        links: Links,
        paths: Paths,
        live: LiveSessions,
        forwarding: Forwarding,
        planner: Planner,
        grader: Grader,
        control: ControlSettings,
        node: int,
    ) -> None:
        self.clock, self.links, self.paths, self.forwarding = clock, links, paths, forwarding
        self.planner, self.install_time = planner, control.install_time
        self.queue = WorkQueue(clock, control.workers)
        self._live, self.grader, self._node = live, grader, node
        self._rebuilds = control.update == "rebuild"
        self._reoptimizer = Reoptimizer(self, control) if control.update == "reoptimize" else None
        self._unsent: dict[Site, Prune] = {}
        self._find_routers()

    def request(self, request: Request) -> None:
        trip = self._inward[request.node]
        if trip == math.inf:
            request.decided(request, "unreachable")
        else:
            arrival = (request.sites[0].session.lane, Join(self, request, trip))
            self.clock.at(request.made + trip, self._request_arrives, arrival)

    def prune(self, site: Site) -> None:
        self._send(Prune(self, site))

    def repair(
        self,
        session: Session,
        sites: list[Site],
        stranded: Callable[[Site, Reason], None],
        finished: Callable[[], None],
    ) -> None:
        self.queue.submit(session.lane, Repair(self, session, sites, stranded, finished))

    def links_changed(self, some_came_back: bool) -> None:
        self._find_routers()
        if some_came_back:
            unsent, self._unsent = self._unsent, {}
            for prune in unsent.values():
                self._send(prune)
            if self._reoptimizer is not None:
                self.clock.at(self.clock.now, self._reconsider_all)

    def tree_changed(self, session: Session) -> None:
        if self._reoptimizer is not None:
            self._reoptimizer.consider(session)

    def receiver_left(self, session: Session) -> None:
        if self._rebuilds and session.tree.arcs:
            self.queue.submit(session.lane, Improve(self, session, 0.0))
        else:
            self.tree_changed(session)

    def _reconsider_all(self, _: None) -> None:
        for session in self._live:
            self.tree_changed(session)

    def _find_routers(self) -> None:
        outward, inward = self.paths.message_times(self._node)
        self.outward: Sequence[float] = scalars(outward)
        self._inward: Sequence[float] = scalars(inward)
        network, reached = self.links.network, outward < math.inf
        self.links.open_only(self.links.up & reached[network.tail] & reached[network.head])

    def _request_arrives(self, arrival: tuple[Lane, Join]) -> None:
        self.queue.submit(*arrival)

    def _send(self, prune: Prune) -> None:
        trip = self._inward[prune.site.node]
        if trip == math.inf:  # Behind a one-way link it would wait for ever, so its state lapses.
            trip = self.outward[prune.site.node]
        if trip < math.inf:
            self.clock.at(self.clock.now + trip, self._prune_arrives, prune)
        elif prune.site.needs_branch or prune.site.node == prune.site.session.source:
            prune.start()  # It holds no arc, so the controller need not hear of it.
        elif prune.holds():
            self._unsent[prune.site] = prune

    def _prune_arrives(self, prune: Prune) -> None:
        if prune.holds():
            prune.site.withdrawn = True
            self.queue.submit(prune.site.session.lane, prune)

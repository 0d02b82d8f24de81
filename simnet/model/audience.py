"""Viewers joining and leaving, and the sites that they keep alive."""

from simnet.log.recorder import Recorder
from simnet.model.clock import Clock
from simnet.model.delivery import NO_WAIT, Delivery
from simnet.model.forwarding import Forwarding
from simnet.model.latency import split_setup
from simnet.model.links import Links
from simnet.model.live import LiveSessions
from simnet.model.plane import Plane, Request
from simnet.model.sessions import Outcome, Reason, Session, Site, Viewer
from simnet.model.trees import Programming

_NO_PROGRAMMING = Programming(0.0, (), 0.0, 0.0, 0.0, 0.0)


class Audience:
    def __init__(
        self,
        clock: Clock,
        links: Links,
        live: LiveSessions,
        delivery: Delivery,
        forwarding: Forwarding,
        recorder: Recorder,
        plane: Plane,
        leave_delay: float,
    ) -> None:
        self._clock, self._links, self._live, self._delivery = clock, links, live, delivery
        self._forwarding, self._recorder, self._plane = forwarding, recorder, plane
        self._leave_delay = leave_delay

    def join(self, session: Session, node: int, participant: str | None = None) -> Viewer:
        now = self._clock.now
        site = self._visit(session, node)
        viewer = Viewer(site, now, not site.receiving, participant)
        if site.receiving:
            self._delivery.serve(viewer, NO_WAIT, now)
        elif node in self._links.down_nodes:
            self._end(viewer, "blocked", None, "unreachable")
            self._drop_if_unused(site)
        else:
            site.waiting[viewer] = None
            if node not in session.tree.hops and not site.requested:
                site.requested = True
                self._plane.request(Request([site], node, now, self._decided))
        return viewer

    def glance(self, session: Session, node: int) -> None:
        """A viewer who stays no time at all, and so changes nothing."""
        if session.totals is None:
            self._live.open(session)
        now = self._clock.now
        viewer = Viewer(Site(session, node), now, node not in session.tree.hops)
        self._end(viewer, "abandoned", now)
        self._live.close_if_idle(session)

    def leave(self, viewer: Viewer) -> None:
        if viewer.done:
            return
        site, now = viewer.site, self._clock.now
        if viewer.setup is not None:
            self._end(viewer, "served", now, outage=self._delivery.part(viewer, now))
        else:
            self._end(viewer, "abandoned", now)
            if viewer.on_resolved is not None:
                viewer.on_resolved()
            if viewer not in site.waiting:  # Their participant's admission was undecided.
                self.unclaim(site)
                return
            del site.waiting[viewer]
        if site.vacant:
            self._vacate(site)

    def claim(self, session: Session, node: int) -> Site:
        """Keep a site alive without watching there."""
        site = self._visit(session, node)
        site.claims += 1
        return site

    def unclaim(self, site: Site) -> None:
        site.claims -= 1
        self._drop_if_unused(site)

    def admit(self, viewer: Viewer, programming: Programming | None) -> None:
        """Turn a claim into a viewer."""
        site, now = viewer.site, self._clock.now
        site.claims -= 1
        viewer.admitted = True
        if site.receiving:
            done = programming or _NO_PROGRAMMING
            installed = max(done.installing - (done.base - now), 0.0) if programming else 0.0
            setup = split_setup(now - viewer.time, done, 0.0, installed, 0.0)
            self._delivery.serve(viewer, setup, now)
        else:
            site.waiting[viewer] = None

    def refuse(self, viewer: Viewer, reason: Reason) -> None:
        """Block a viewer who holds a claim."""
        self._end(viewer, "blocked", None, reason)
        self.unclaim(viewer.site)

    def block_waiting(self, site: Site, reason: Reason) -> None:
        """No branch can be built. Those who were admitted before a failure wait on."""
        blocked = [viewer for viewer in site.waiting if not viewer.admitted]
        for viewer in blocked:
            del site.waiting[viewer]
            self._end(viewer, "blocked", None, reason)
        if blocked:
            self._drop_if_unused(site)

    def end_pending(self, viewer: Viewer) -> None:
        self._end(viewer, "pending", None)

    def finish(self) -> None:
        """Log those who are still there when the run ends."""
        for session in self._live:
            for site in session.sites.values():
                for viewer in site.waiting:
                    self.end_pending(viewer)
                for viewer in list(site.watching):
                    outage = self._delivery.part(viewer, self._clock.now)
                    self._end(viewer, "served", None, outage=outage)
            self._live.close(session)

    def _visit(self, session: Session, node: int) -> Site:
        site = session.sites.get(node)
        if site is None:
            if session.totals is None:
                self._live.open(session)
            site = session.sites[node] = Site(session, node)
            session.sites_opened += 1
            if node in session.tree.hops:
                self._delivery.refresh(site)
        site.visits += 1
        site.withdrawn = False
        return site

    def _decided(self, request: Request, result: Programming | Reason | None) -> None:
        site = request.sites[0]
        site.requested = False
        if isinstance(result, str) and site.needs_branch:
            self.block_waiting(site, result)

    def _end(
        self,
        viewer: Viewer,
        outcome: Outcome,
        end: float | None,
        reason: Reason | None = None,
        outage: float | None = None,
    ) -> None:
        viewer.done = True
        self._recorder.join_ended(viewer, outcome, end, reason, outage)

    def _drop_if_unused(self, site: Site) -> None:
        """A site that has nothing to prune goes at once."""
        if not site.vacant:
            return
        if site.needs_branch:
            site.close()
            self._forwarding.tidy(site.session)
        else:
            self._vacate(site)

    def _vacate(self, site: Site) -> None:
        if self._leave_delay:
            due = self._clock.now + self._leave_delay
            self._clock.at(due, self._send_prune, (site, site.visits))
        else:
            self._plane.prune(site)

    def _send_prune(self, vacancy: tuple[Site, int]) -> None:
        site, visits = vacancy
        if site.alive and site.visits == visits:
            self._plane.prune(site)

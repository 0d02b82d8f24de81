"""Viewers joining and leaving, and the sites that they keep alive."""

from collections.abc import Callable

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
        self.on_stranded: Callable[[Site, Reason], None] | None = None

    def join(self, session: Session, node: int, participant: str | None = None) -> Viewer:
        now = self._clock.now
        site = self._site(session, node)
        self._count_visit(site)
        off_tree = node not in session.tree.hops
        if off_tree and session.old_trees:  # It may have the stream until a switch is over.
            self._delivery.refresh(site)
        viewer = Viewer(site, now, not site.receiving, participant)
        if site.receiving:
            self._delivery.serve(viewer, NO_WAIT, now)
        elif node in self._links.down_nodes:
            self._end(viewer, "blocked", None, "unreachable")
            self._after_blocking(site)
            return viewer
        else:
            site.waiting[viewer] = None
        if off_tree and not site.requested:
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
                viewer.on_resolved(False)
            if viewer not in site.waiting:  # Their participant's admission was undecided.
                self.unclaim(site)
                return
            del site.waiting[viewer]
        if not (site.watching or site.waiting):
            self._vacate(site)

    def claim(self, session: Session, node: int) -> Site:
        """Keep a site alive without watching there."""
        site = self._site(session, node)
        site.claims += 1
        site.withdrawn = False
        return site

    def unclaim(self, site: Site) -> None:
        site.claims -= 1
        self._drop_if_unused(site)

    def admit(self, viewer: Viewer, programming: Programming | None) -> None:
        """Turn a claim into a viewer."""
        site, now = viewer.site, self._clock.now
        site.claims -= 1
        self._count_visit(site)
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
            self._after_blocking(site)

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

    def _site(self, session: Session, node: int) -> Site:
        site = session.sites.get(node)
        if site is None:
            if session.totals is None:
                self._live.open(session)
            site = session.sites[node] = Site(session, node)
            session.site_changes += 1
            if node in session.tree.hops:
                self._delivery.refresh(site)
        return site

    @staticmethod
    def _count_visit(site: Site) -> None:
        site.visits += 1
        site.withdrawn = site.prune_owed = False

    def _decided(self, request: Request, result: Programming | Reason | None) -> None:
        site = request.sites[0]
        site.requested = False
        if isinstance(result, str) and site.needs_branch:
            self.block_waiting(site, result)
            if site.watching and self.on_stranded is not None:
                self.on_stranded(site, result)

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

    def _after_blocking(self, site: Site) -> None:
        site.prune_owed = not (site.watching or site.waiting)
        self._drop_if_unused(site)

    def _drop_if_unused(self, site: Site) -> None:
        if site.watching or site.waiting or site.claims:
            return
        if site.needs_branch:  # There is nothing to prune.
            site.close()
            self._forwarding.tidy(site.session)
        elif site.prune_owed:
            self._send_prune((site, site.visits))

    def _vacate(self, site: Site) -> None:
        vacancy = site, site.visits
        if self._leave_delay:
            self._clock.at(self._clock.now + self._leave_delay, self._send_prune, vacancy)
        else:
            self._send_prune(vacancy)

    def _send_prune(self, vacancy: tuple[Site, int]) -> None:
        site, visits = vacancy
        if site.may_be_pruned(visits):
            self._plane.prune(site)

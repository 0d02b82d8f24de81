"""Giving branches back to sites that a failure cut off."""

from collections.abc import Collection

from simnet.model.audience import Audience
from simnet.model.clock import Clock
from simnet.model.forwarding import Forwarding
from simnet.model.links import Links
from simnet.model.plane import Plane
from simnet.model.sessions import Reason, Session, Site


class Repairs:
    def __init__(
        self,
        clock: Clock,
        links: Links,
        forwarding: Forwarding,
        audience: Audience,
        plane: Plane,
        detect_time: float,
    ) -> None:
        self._clock, self._links, self._forwarding = clock, links, forwarding
        self._audience, self._plane, self._detect_time = audience, plane, detect_time
        self._stranded: dict[Site, Reason] = {}
        audience.on_stranded = self._strand

    def session_hit(self, session: Session, failed: Collection[int]) -> None:
        self._begin(session, self._forwarding.cut(session, failed), self._detect_time)

    def links_changed(self, some_came_back: bool) -> None:
        if some_came_back:
            self._retry_all()
        elif self._plane.follows_routes and self._stranded:
            self._clock.at(self._clock.now + self._detect_time, self._retry_all)

    def _retry_all(self, _: None = None) -> None:
        self._retry(list(self._stranded))

    def _strand(self, site: Site, reason: Reason) -> None:
        self._stranded[site] = reason
        self._forwarding.on_release = self._room_freed

    def _room_freed(self, releasing: Session, arcs: Collection[int]) -> None:
        """Try again only where an arc that had no room for the stream now has."""
        rooms = [self._links.room[arc] for arc in arcs]

        def may_help(session: Session) -> bool:
            if releasing in (session, session.downlink, session.uplink and session.uplink.session):
                return True  # Its own tree's delays may have stood in the way.
            return any(room - releasing.rate < session.rate <= room for room in rooms)

        self._retry(
            [
                site
                for site, reason in self._stranded.items()
                if not site.needs_branch or (reason != "unreachable" and may_help(site.session))
            ]
        )

    def _retry(self, sites: list[Site]) -> None:
        by_session: dict[Session, list[Site]] = {}
        for site in sites:
            del self._stranded[site]
            if site.needs_branch:
                by_session.setdefault(site.session, []).append(site)
        if not self._stranded:
            self._forwarding.on_release = None
        for session, own_sites in by_session.items():
            self._begin(session, own_sites, 0.0)

    def _begin(self, session: Session, sites: list[Site], wait: float) -> None:
        for site in sites:
            site.requested = True  # Whoever joins there meanwhile waits for the repair.
            self._stranded.pop(site, None)
        session.repairs_open += 1
        self._clock.at(self._clock.now + wait, self._repair, (session, sites))

    def _repair(self, damage: tuple[Session, list[Site]]) -> None:
        session, sites = damage
        refused: dict[Site, Reason] = {}

        def stranded(site: Site, reason: Reason) -> None:
            refused[site] = reason
            self._strand(site, reason)

        def finished() -> None:
            for site in sites:
                site.requested = False
                if site in refused and site.needs_branch:
                    self._audience.block_waiting(site, refused[site])
            session.repairs_open -= 1
            if not session.repairs_open:
                self._forwarding.trim(session)  # Until now, the stumps were worth grafting on.

        self._plane.repair(session, sites, stranded, finished)

"""Whether data reaches each site, and what its viewers get."""

import math

from simnet.log.recorder import Recorder
from simnet.model.clock import Clock
from simnet.model.latency import split_setup
from simnet.model.links import Links
from simnet.model.paths import Paths
from simnet.model.sessions import Session, Site, Viewer
from simnet.model.trees import Hop

NO_WAIT = (0.0,) * 6


class Delivery:
    def __init__(self, clock: Clock, links: Links, paths: Paths, recorder: Recorder) -> None:
        self._clock, self._links, self._paths, self._recorder = clock, links, paths, recorder

    def refresh(self, site: Site) -> None:
        """Bring the site in line with its session's trees, now and when data is due."""
        if not site.alive:
            return
        now = self._clock.now
        due, hop = self._first_data(site)
        if hop is not None and due <= now:
            if not site.receiving:
                self._start(site, hop, now)
            if site.watching:
                self._recorder.delay_served(site.delay_ms, now)
        else:
            if site.receiving:
                self._stop(site, now)
            if hop is not None and due != site.wake_at:
                site.wake_at = due
                self._clock.at(due, self.refresh, site)
        if site.session.downlink is not None:
            for onward in site.session.downlink.sites.values():
                if onward.receiving or not onward.needs_branch:
                    self.refresh(onward)

    def paths_changed(self, session: Session, sites: list[Site]) -> None:
        """The sites have new paths. Those that are receiving go on, as old paths outlast them."""
        relayed, hops = session.uplink or session.downlink, session.tree.hops
        for site in sites:
            if relayed or not site.receiving:
                self.refresh(site)
                continue
            site.delay_ms = hops[site.node].delay_ms
            if site.watching:
                self._recorder.delay_served(site.delay_ms, self._clock.now)

    def serve(self, viewer: Viewer, setup: tuple[float, ...], now: float) -> None:
        """The viewer gets their first data; the site must be receiving."""
        site = viewer.site
        if site.unicast is None:
            uplink = site.session.uplink
            sender = (site if uplink is None else uplink).session.source
            site.unicast = self._paths.unicast(sender, site.node)
        site.watching[viewer] = None
        viewer.setup = (*setup, site.delay_ms)
        viewer.outage_before = site.outage
        self._recorder.delivery_changed(site, 1, now)
        self._recorder.delay_served(site.delay_ms, now)
        if viewer.on_resolved is not None:
            viewer.on_resolved(True)

    def part(self, viewer: Viewer, now: float) -> float:
        """A served viewer stops watching. Returns their seconds of outage in the window."""
        site = viewer.site
        del site.watching[viewer]
        if site.receiving:
            self._recorder.delivery_changed(site, -1, now)
            return site.outage - viewer.outage_before
        self._recorder.traffic.audience.darken(-1, now)
        return site.outage - viewer.outage_before + self._dark_for(site, now)

    def _first_data(self, site: Site) -> tuple[float, Hop | None]:
        """When the site has data, and the hop that explains that time. Updates its delay."""
        session, node = site.session, site.node
        hop = newest = session.tree.hops.get(node)
        for tree in session.old_trees:
            old = tree.hops.get(node)
            if old is not None and (hop is None or old.fed < hop.fed):
                hop, newest = old, newest or old
        if hop is None or newest is None or node in self._links.down_nodes:
            return math.inf, None
        uplink = session.uplink
        if uplink is None:
            site.delay_ms = newest.delay_ms
            return hop.fed, hop
        if not uplink.receiving:
            return math.inf, None
        site.delay_ms = uplink.delay_ms + newest.delay_ms
        relayed = uplink.since + hop.delay_ms / 1000
        if site.receiving or relayed <= hop.fed:
            return hop.fed, hop
        return relayed, uplink.session.tree.hops.get(uplink.node, hop)

    def _start(self, site: Site, hop: Hop, now: float) -> None:
        site.outage += self._dark_for(site, now)
        site.receiving, site.since = True, now
        if site.watching:
            self._recorder.traffic.audience.darken(-len(site.watching), now)
            self._recorder.delivery_changed(site, len(site.watching), now)
        if site.waiting:
            programming = hop.programming
            told = hop.ready > -math.inf
            message = hop.ready - programming.base if told else 0.0
            propagation = max(now - hop.ready, 0.0) if told else 0.0
            waiting, site.waiting = site.waiting, {}
            for viewer in waiting:
                setup = split_setup(
                    now - viewer.time, programming, message, programming.installing, propagation
                )
                self.serve(viewer, setup, now)

    def _stop(self, site: Site, now: float) -> None:
        site.receiving, site.since, site.wake_at = False, now, -1.0
        if site.watching:
            self._recorder.delivery_changed(site, -len(site.watching), now)
            self._recorder.traffic.audience.darken(len(site.watching), now)

    def _dark_for(self, site: Site, now: float) -> float:
        warmup = self._recorder.warmup
        return max(now, warmup) - max(site.since, warmup)

"""Whether data reaches each receiver node, and what its viewers get."""

import math

from simnet.events.sessions import (
    GONE,
    Hop,
    Install,
    LiveTree,
    Receiver,
    Reception,
    Session,
    Viewer,
)
from simnet.events.state import RunState


class Delivery:
    """Keeps each receiver node's `Reception` in line with its session's trees."""

    def __init__(self, state: RunState) -> None:
        self._state, self._env, self._observer = state, state.env, state.observer

    def refresh(self, receiver: Receiver) -> None:
        """Work out whether the node has data; and again when data is due."""
        if receiver.state is GONE:
            return
        self._update(receiver)
        if (downstream := receiver.session.downstream) is not None:
            for onward in downstream.receivers.values():
                if onward.reception.has_data or self.may_reach(onward):
                    self.refresh(onward)

    def may_reach(self, receiver: Receiver) -> bool:
        """Whether the node may get data without a new branch."""
        return receiver.node in receiver.session.tree.hops

    def paths_changed(self, session: Session, receivers: list[Receiver]) -> None:
        """The nodes have new paths. Those with data keep it, as old paths outlast the change."""
        chained, hops, worst = session.partner is not None, session.tree.hops, -1.0
        for receiver in receivers:
            reception = receiver.reception
            if chained or not reception.has_data:
                self.refresh(receiver)
                continue
            reception.on_tree = True
            reception.delay_ms = delay_ms = hops[receiver.node].delay_ms
            if delay_ms > worst and reception.watching:
                worst = delay_ms
        self._observer.delay_served(worst, self._env.now)

    def tree_retired(self, session: Session, old: LiveTree) -> None:
        """Those who took their data from it go over to its successor."""
        hops = session.tree.hops
        for node, receiver in list(session.receivers.items()):
            if receiver.way and receiver.way[0] is old.hops.get(node) is not hops.get(node):
                self.refresh(receiver)

    def report_all(self) -> None:
        """At either end of the window."""
        for session in self._state.sessions():
            for receiver in session.receivers.values():
                self._report(receiver)

    def serve(self, viewer: Viewer, setup: tuple[float, ...]) -> None:
        """The viewer gets their first data, which their node must have."""
        now, reception = self._env.now, viewer.receiver.reception
        reception.watching += 1
        reception.arrivals += now
        viewer.service = (now, *setup, reception.delay_ms)
        viewer.outage_before = reception.outage
        self._observer.delay_served(reception.delay_ms, now)
        if viewer.on_outcome is not None:
            viewer.on_outcome(viewer, "served", None)

    def outage_of(self, reception: Reception) -> float:
        """The seconds of the window for which the node has had no data."""
        outage: float = reception.outage
        if not reception.has_data:
            warmup = self._state.warmup
            outage += max(self._env.now, warmup) - max(reception.since, warmup)
        return outage

    def part(self, viewer: Viewer) -> float:
        """A served viewer stops watching. Returns their seconds of outage in the window."""
        reception = viewer.receiver.reception
        reception.watching -= 1
        reception.arrivals -= self._env.now
        if not reception.has_data:
            self._observer.outage_changed(viewer.receiver, -1, self._env.now)
        if not reception.watching:
            self._report(viewer.receiver)
        return self.outage_of(reception) - viewer.outage_before

    def hand_over(self, viewer: Viewer, receiver: Receiver) -> None:
        """A served viewer goes on watching there, and keeps their outage so far."""
        outage, now, reception = self.part(viewer), self._env.now, receiver.reception
        viewer.receiver, viewer.outage_before = receiver, self.outage_of(reception) - outage
        reception.watching += 1
        reception.arrivals += now
        if not reception.has_data:
            self._observer.outage_changed(receiver, 1, now)

    def _update(self, receiver: Receiver) -> None:
        now, reception = self._env.now, receiver.reception
        in_use = self._path_in_use(receiver)
        due, hop = self._first_data(receiver, *in_use)
        self._take_data_by(receiver, in_use[1] if due <= now else None)
        if hop is not None and due <= now:
            if not reception.has_data:
                self._start(receiver, hop, now)
            if reception.watching:
                self._observer.delay_served(reception.delay_ms, now)
            return
        if reception.has_data:
            reception.has_data, reception.since, reception.due = False, now, 0.0
            self._observer.outage_changed(receiver, reception.watching, now)
        if hop is not None and due != reception.due:
            reception.due = due
            self._state.clock.call_at(due, self.refresh, receiver)

    def _take_data_by(self, receiver: Receiver, hop: Hop | None) -> None:
        self._report(receiver)
        upstream = receiver.session.upstream
        receiver.way = () if hop is None else (hop,) if upstream is None else (hop, *upstream.way)

    def _report(self, receiver: Receiver) -> None:
        """Tell of the node's viewer-seconds since this was last done."""
        now, reception = self._env.now, receiver.reception
        seconds = reception.watching * now - reception.arrivals
        reception.arrivals = reception.watching * now
        if seconds > 0 and receiver.way:
            self._observer.watched(receiver.way, self._state.arcs, seconds, now)
        if receiver.is_protected:
            self._observer.protected(receiver.session, seconds, now)

    def _path_in_use(self, receiver: Receiver) -> tuple[float, Hop | None, Hop | None]:
        """When data first reaches the node, by which hop, and its hop on the newest tree."""
        tree, node = receiver.session.tree, receiver.node
        hop = newest = tree.hops.get(node)
        receiver.reception.on_tree = hop is not None
        for each in tree.draining:
            old = each.hops.get(node)
            if old is not None and (hop is None or old.fed < hop.fed):
                hop, newest = old, newest or old
        return math.inf if hop is None else hop.fed, hop, newest

    def _passed_on(self, upstream: Receiver, hop: Hop) -> float:
        """When the data that a relay has been getting reaches the end of the hop."""
        return float(upstream.reception.since + hop.delay_ms / 1000)

    def _first_data(
        self, receiver: Receiver, fed: float, hop: Hop | None, newest: Hop | None
    ) -> tuple[float, Hop | None]:
        """When the node has data, and the hop that explains that time. Updates its path's facts."""
        session, node, reception = receiver.session, receiver.node, receiver.reception
        if hop is None or newest is None or node in self._state.links.down_nodes:
            return math.inf, None
        if session.downstream is not None and node in self._state.links.down_sites:
            return math.inf, None
        upstream = session.upstream
        if upstream is None:
            reception.delay_ms = newest.delay_ms
            return fed, hop
        if not upstream.reception.has_data:
            return math.inf, None
        reception.delay_ms = upstream.reception.delay_ms + newest.delay_ms
        passed_on = self._passed_on(upstream, hop)
        if reception.has_data or passed_on <= fed:
            return fed, hop
        return passed_on, upstream.session.tree.hops.get(upstream.node, hop)

    def _start(self, receiver: Receiver, hop: Hop, now: float) -> None:
        reception = receiver.reception
        reception.outage = self.outage_of(reception)
        reception.has_data, reception.since = True, now
        if reception.watching:
            self._observer.outage_changed(receiver, -reception.watching, now)
        install, told = hop.install, hop.ready > -math.inf
        message = hop.ready - install.base if told else 0.0
        propagation = max(now - hop.ready, 0.0) if told else 0.0
        waiting, receiver.waiting = receiver.waiting, {}
        for viewer in waiting:
            parts = (message, install.installing, propagation)
            self.serve(viewer, split_setup(now - viewer.time, install, *parts))


NO_WAIT = (0.0,) * 6


def split_setup(
    latency: float, install: Install, message: float, installing: float, propagation: float
) -> tuple[float, ...]:
    """The latency, then signalling, queueing, computing, installing and propagation, in ms.

    The parts are those of the path that took longest. They are handed out backwards from the
    first data, so a viewer who joined a branch under way gets only what they waited through.
    Whatever remains, such as the wait for a failure to be noticed, is queueing.
    """
    left = latency
    left -= (propagation := min(left, propagation))
    left -= (installing := min(left, installing))
    left -= (message := min(left, message))
    left -= (computing := min(left, install.computing))
    left -= (queueing := min(left, install.queueing))
    left -= (request := min(left, install.signalling))
    return (
        latency * 1000,
        (request + message) * 1000,
        (queueing + left) * 1000,
        computing * 1000,
        installing * 1000,
        propagation * 1000,
    )

"""Taking links and nodes down, and bringing them back."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from simnet.failure_schedule import Failure, arcs_of
from simnet.log.recorder import Recorder
from simnet.model.agenda import Agenda, Turn
from simnet.model.delivery import Delivery
from simnet.model.links import Links
from simnet.model.live import LiveSessions
from simnet.model.paths import Paths
from simnet.model.plane import Plane
from simnet.model.repairs import Repairs


class Failures:
    """Failures may overlap: an arc is down while any of them covers it."""

    def __init__(
        self,
        agenda: Agenda,
        links: Links,
        paths: Paths,
        live: LiveSessions,
        delivery: Delivery,
        plane: Plane,
        repairs: Repairs,
        recorder: Recorder,
    ) -> None:
        self._agenda, self._links, self._paths, self._live = agenda, links, paths, live
        self._delivery, self._plane, self._repairs = delivery, plane, repairs
        self._recorder = recorder
        self._arc_faults = np.zeros(len(links.up), dtype=np.int64)
        self._node_faults: Counter[int] = Counter()

    def follow(self, schedule: Iterator[Failure]) -> None:
        failure = next(schedule, None)
        if failure is not None:
            self._agenda.add(failure.start, Turn.FAILURE, self._fail, (failure, schedule))

    def _fail(self, event: tuple[Failure, Iterator[Failure]]) -> None:
        failure, schedule = event
        self._recorder.failure(*failure)
        self._count(failure, 1, failure.start)
        self._agenda.add(failure.end, Turn.RECOVERY, self._recover, failure)
        self.follow(schedule)

    def _recover(self, failure: Failure) -> None:
        self._count(failure, -1, failure.end)

    def _count(self, failure: Failure, change: int, now: float) -> None:
        self._arc_faults[arcs_of(self._links.network, failure.node, failure.other)] += change
        if failure.other is None:
            self._node_faults[failure.node] += change
        self._agenda.add(now, Turn.LINKS_CHANGED, self._react)

    def _react(self, _: None) -> None:
        """To all the changes of one instant together."""
        links, up, down_nodes = self._links, self._arc_faults == 0, set(+self._node_faults)
        failed = set(np.flatnonzero(links.up & ~up).tolist())
        came_back = bool((up & ~links.up).any() or links.down_nodes - down_nodes)
        changed_nodes = down_nodes ^ links.down_nodes
        if not (failed or came_back or changed_nodes):
            return
        links.up, links.down_nodes = up, down_nodes
        self._paths.forget()
        self._plane.links_changed(came_back)
        for session in self._live:
            if not failed.isdisjoint(session.held):
                self._repairs.session_hit(session, failed)
            if session.source in changed_nodes and session.source in session.sites:
                self._delivery.refresh(session.sites[session.source])
        self._repairs.links_changed(came_back)

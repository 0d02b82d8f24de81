"""Taking links and nodes down, and bringing them back."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from simnet.control.branches import Branches
from simnet.control.plane import Plane
from simnet.dataplane.delivery import Delivery
from simnet.failure_schedule import Failure, arcs_of
from simnet.state.clock import Steps, Turn
from simnet.state.run_state import RunState


class Failures:
    """Failures may overlap: an arc is down while any of them covers it."""

    def __init__(
        self,
        state: RunState,
        delivery: Delivery,
        plane: Plane,
        branches: Branches,
        reroute_demands: Callable[[], None],
    ) -> None:
        self._reroute_demands = reroute_demands
        self._state, self._clock = state, state.clock
        self._delivery, self._plane, self._branches = delivery, plane, branches
        self._arc_faults = np.zeros(len(state.links.up), dtype=np.int64)
        self._node_faults: Counter[int] = Counter()

    def follow(self, schedule: Iterator[Failure]) -> Steps[None]:
        for failure in schedule:
            yield self._clock.turn(failure.start, Turn.FAILURE)
            self._clock.start(self._fail(failure))

    def _fail(self, failure: Failure) -> Steps[None]:
        self._state.observer.failed(failure)
        yield from self._change(failure, +1)
        yield self._clock.turn(failure.end, Turn.RECOVERY)
        yield from self._change(failure, -1)

    def _change(self, failure: Failure, faults: int) -> Steps[None]:
        self._arc_faults[arcs_of(self._state.network, failure.part)] += faults
        if failure.part.other is None:
            self._node_faults[failure.part.node] += faults
        yield self._clock.turn(self._state.env.now, Turn.LINKS_CHANGED)
        self._react()

    def _react(self) -> None:
        """To all the changes of one instant together."""
        state, links = self._state, self._state.links
        up, down_nodes = self._arc_faults == 0, set(+self._node_faults)
        failed = set(np.flatnonzero(links.up & ~up).tolist())
        came_back = bool((up & ~links.up).any() or links.down_nodes - down_nodes)
        changed_nodes = down_nodes ^ links.down_nodes
        if not (failed or came_back or changed_nodes):
            return
        links.up, links.down_nodes, links.epoch = up, down_nodes, links.epoch + 1
        state.paths.forget()
        self._reroute_demands()
        failed = state.arcs.links_changed(failed)
        self._plane.links_changed(came_back)
        for session in state.sessions():
            if any(not failed.isdisjoint(copy.held) for copy in session.copies):
                self._branches.session_hit(session, failed)
            for node in changed_nodes.intersection(session.sources, session.receivers):
                self._delivery.refresh(session.receivers[node])
        self._branches.links_changed(came_back)
        for listener in links.on_change:
            listener()

"""Taking links and nodes down, and bringing them back."""

from collections.abc import Callable, Iterator

import numpy as np

from simnet.control.branches import Branches
from simnet.control.plane import Plane
from simnet.dataplane.delivery import Delivery
from simnet.failure_schedule import LinkState
from simnet.state.clock import Steps, Turn
from simnet.state.run_state import RunState
from simnet.viewings import BEFORE_THE_RUN


def follow_failures(
    changes: Iterator[tuple[float, LinkState]],
    state: RunState,
    delivery: Delivery,
    plane: Plane,
    branches: Branches,
    reroute_demands: Callable[[], None],
) -> Steps[None]:
    links = state.links
    for time, (up, down_nodes) in changes:
        # What fails at time 0 is down from the start, so the first trees avoid it.
        yield state.clock.turn(time or BEFORE_THE_RUN, Turn.LINKS_CHANGED)
        failed = set(np.flatnonzero(links.up & ~up).tolist())
        came_back = bool((up & ~links.up).any() or links.down_nodes - down_nodes)
        changed_nodes = down_nodes ^ links.down_nodes
        links.up, links.down_nodes, links.epoch = up, down_nodes, links.epoch + 1
        state.paths.forget()
        reroute_demands()
        failed = state.arcs.links_changed(failed)
        plane.links_changed(came_back)
        for session in state.sessions():
            if any(not failed.isdisjoint(tree.held) for tree in session.trees):
                branches.session_hit(session, failed)
            for node in changed_nodes.intersection(session.sources, session.receivers):
                delivery.refresh(session.receivers[node])
        branches.links_changed(came_back)
        for listener in links.on_change:
            listener()

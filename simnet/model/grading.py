"""Comparing a sample of trees with the optimum. It takes no simulated time and changes nothing."""

import math

import numpy as np

from routing.instance import Instance
from routing.registry import find_policy
from routing.shared_layer import route
from simnet.log.recorder import Recorder
from simnet.model.clock import Clock
from simnet.model.links import Links
from simnet.model.planner import receivers_of
from simnet.model.plans import Plan

_ROUNDING = 1e-9


class Grader:
    """For each of `instants`, grades the next tree that is worked out for a join."""

    def __init__(
        self, clock: Clock, links: Links, recorder: Recorder, instants: list[float], work_limit: int
    ) -> None:
        self._clock, self._links, self._recorder = clock, links, recorder
        self._instants = iter(sorted(instants))
        self._work_limit = work_limit
        self.due = next(self._instants, math.inf)

    def grade(self, plan: Plan, bound: float | None) -> None:
        self.due = next(self._instants, math.inf)
        links, session = self._links, plan.session
        cost, receivers = links.seen_by(session), receivers_of(session, plan.sites)
        paid = math.fsum(cost[self._arcs_in_use(plan, receivers)])
        terminals = np.array(receivers, np.int64)
        instance = Instance(links.network.graph, cost, session.source, terminals, bound)
        exact = find_policy("exact")
        best = route(instance, exact, exact.resolve_options({"work_limit": self._work_limit}))
        least = paid if best.cost >= paid * (1 - _ROUNDING) else best.cost
        lower = least if best.optimal else min(best.lower_bound or 0.0, least)
        self._recorder.graded(session, len(receivers), paid, least, lower, self._clock.now)

    def _arcs_in_use(self, plan: Plan, receivers: list[int]) -> list[int]:
        """Without the branches whose prune is on its way."""
        links = self._links
        arcs = plan.arcs if plan.whole else [*plan.session.tree.arcs, *plan.arcs]
        entering = {links.head[arc]: arc for arc in arcs}
        used = []
        for node in receivers:
            while node in entering:
                used.append(entering.pop(node))
                node = links.tail[used[-1]]
        return used

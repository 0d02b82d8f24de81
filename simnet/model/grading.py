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
from simnet.run_settings import GradingSettings

_ROUNDING = 1e-9


class Grader:
    """For each instant drawn from the window, grades a tree of the next request that gets any."""

    def __init__(
        self,
        clock: Clock,
        links: Links,
        recorder: Recorder,
        settings: GradingSettings,
        random: np.random.Generator,
        window: tuple[float, float],
    ) -> None:
        self._clock, self._links, self._recorder, self._random = clock, links, recorder, random
        self._instants = iter(sorted(random.uniform(*window, settings.samples).tolist()))
        self._work_limit = settings.work_limit
        self._due = next(self._instants, math.inf)

    def offer(self, plans: list[Plan]) -> None:
        """The plans of one request, in the order in which they were made."""
        if self._clock.now < self._due:
            return
        # The leg to a relay is a single path, which says nothing about a policy.
        trees = [index for index, plan in enumerate(plans) if plan.session.downlink is None]
        if not trees:
            return
        self._due = next(self._instants, math.inf)
        *earlier, chosen = plans[: trees[self._random.integers(len(trees))] + 1]
        for plan in earlier:
            self._links.set_aside(plan.fresh_arcs(), plan.session.rate)
        self._grade(chosen)
        for plan in earlier:
            self._links.set_aside(plan.fresh_arcs(), -plan.session.rate)

    def _grade(self, plan: Plan) -> None:
        links, session = self._links, plan.session
        cost, receivers = links.seen_by(session), receivers_of(session, plan.sites)
        paid = math.fsum(cost[self._arcs_in_use(plan, receivers)])
        terminals = np.array(receivers, np.int64)
        instance = Instance(links.network.graph, cost, session.source, terminals, plan.bound)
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

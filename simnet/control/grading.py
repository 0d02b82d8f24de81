"""Comparing a sample of trees with the optimum. It takes no simulated time and changes nothing."""

import math
from dataclasses import replace

import numpy as np

from routing.engine import find_policy, route
from simnet.control.solver import instance_of, terminals_of
from simnet.control.views import Views
from simnet.dataplane.proposals import Proposal, arcs_to
from simnet.run_settings import GradingSettings
from simnet.state.run_state import RunState

_ROUNDING = 1e-9


class Grader:
    """For each instant drawn from the window, grades a tree of the next request that gets any."""

    def __init__(
        self,
        state: RunState,
        views: Views,
        settings: GradingSettings,
        random: np.random.Generator,
        end: float,
    ) -> None:
        self._state, self._random, self._work_limit = state, random, settings.work_limit
        self._views = views
        self._instants = iter(sorted(random.uniform(state.warmup, end, settings.samples).tolist()))
        self._due = next(self._instants, math.inf)

    def offer(self, proposals: list[Proposal]) -> None:
        """The proposals of one request, in the order in which they were made."""
        if self._state.env.now < self._due:
            return
        trees = [
            place for place, proposal in enumerate(proposals) if self._shows_the_policy(proposal)
        ]
        if not trees:
            return
        self._due = next(self._instants, math.inf)
        *earlier, chosen = proposals[: trees[self._random.integers(len(trees))] + 1]
        for proposal in earlier:
            self._state.ledger.set_aside(proposal.footprint(self._state), proposal.session.rate)
        self._grade(chosen)
        for proposal in earlier:
            self._state.ledger.set_aside(proposal.footprint(self._state), -proposal.session.rate)

    def _shows_the_policy(self, proposal: Proposal) -> bool:
        """Whether grading it is fair. It is not for the single path that feeds another session, one
        tree of a pair, or a tree with arcs that the optimum lacks: another's, or detoured legs."""
        session = proposal.session
        is_off_route = self._state.arcs.any_off_route(session.tree.arcs, session.sources)
        return not (session.downstream or proposal.companion or proposal.absorbs or is_off_route)

    def _grade(self, proposal: Proposal) -> None:
        state, session = self._state, proposal.session
        view, nodes = self._views.of(session), terminals_of(session, proposal.receivers)
        arcs = proposal.arcs if proposal.whole else [*session.tree.arcs, *proposal.arcs]
        # Without the branches whose prune is on its way.
        used = arcs_to(nodes, {state.arcs.head[arc]: arc for arc in arcs}, state.arcs.tail)
        paid = view.total_weight(session, used)
        instance = replace(
            instance_of(view, session, nodes, session.tree.held, proposal.bound), current=()
        )
        exact = find_policy("exact")
        best = route(instance, exact, exact.resolve_options({"work_limit": self._work_limit}))
        least = paid if best.cost >= paid * (1 - _ROUNDING) else best.cost
        lower = least if best.optimal else min(best.lower_bound or 0.0, least)
        state.observer.graded(session, len(nodes), paid, least, lower, state.env.now)

"""Comparing trees with the optimum, and service and load with their floors. None changes the
run."""

import math
from dataclasses import replace

import numpy as np

from routing.engine import WantedStream, find_policy, least_peak, route, unserved_floor
from simnet.events.arrivals import Arrivals
from simnet.events.clock import Steps, Turn
from simnet.events.proposals import Proposal, arcs_to
from simnet.events.solver import instance_of, terminals_of
from simnet.events.state import RunState
from simnet.events.views import Views
from simnet.network.model import BITS_PER_MBIT, whole_bits
from simnet.run_settings import GradingSettings
from simnet.workloads.viewings import Stream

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


_GRADED_TREES = 5
"""A sample covers every session, so it may take as many steps as so many graded trees."""


def sample_floor(
    state: RunState, arrivals: Arrivals, instants: list[float], work_limit: int
) -> Steps[None]:
    """At each instant, set those without data beside the fewest that there could be."""
    for instant in instants:
        yield state.clock.turn(instant, Turn.SNAPSHOT)
        wanted: dict[tuple[int, Stream], dict[int, int]] = {}
        for workload, stream, node, viewers in arrivals.wanted_now():
            while stream.lower is not None:  # Nobody need go without while the lowest rate fits.
                stream = stream.lower
            nodes = wanted.setdefault((workload, stream), {})
            nodes[node] = nodes.get(node, 0) + viewers
        streams = [_wanted_stream(state, stream, nodes) for (_, stream), nodes in wanted.items()]
        capacity = np.where(state.links.up, state.ledger.spare, 0) / BITS_PER_MBIT
        floor = unserved_floor(state.network.graph, capacity, streams, _GRADED_TREES * work_limit)
        receivers = (each for session in state.sessions() for each in session.receivers.values())
        served = sum(each.reception.watching for each in receivers if each.reception.has_data)
        viewers = sum(sum(nodes.values()) for nodes in wanted.values())
        state.observer.floor_sampled(instant, viewers, viewers - served, floor.lost, floor.prices)


def sample_peak(state: RunState, instants: list[float], work_limit: int) -> Steps[None]:
    """At each instant, set the fullest link beside the least that would serve the same viewers."""
    for instant in instants:
        yield state.clock.turn(instant, Turn.SNAPSHOT)
        streams, ledger = [], state.ledger
        for session in state.sessions():
            got = {node: each.reception for node, each in session.receivers.items()}
            if served := {node: 1 for node, at in got.items() if at.has_data and at.watching}:
                streams.append(_wanted_stream(state, session.stream, served))
        capacity = np.where(state.links.up, ledger.capacity, 0) / BITS_PER_MBIT
        reached = (ledger.load / BITS_PER_MBIT / np.where(capacity, capacity, np.inf)).max(
            initial=0
        )
        other, work = (ledger.load - ledger.reserved) / BITS_PER_MBIT, _GRADED_TREES * work_limit
        least = least_peak(state.network.graph, capacity, other, streams, reached, work)
        state.observer.peak_sampled(float(reached), float(least))


def _wanted_stream(state: RunState, stream: Stream, viewers: dict[int, int]) -> WantedStream:
    nodes, counts = np.array(list(viewers), np.int64), np.array(list(viewers.values()), np.float64)
    rate = whole_bits(stream.rate_mbps) / BITS_PER_MBIT
    allowed = state.network.arcs_from([*stream.sources, *state.arcs.relays])
    roots = np.array(stream.sources, np.int64)
    return WantedStream(roots, rate, nodes, counts, stream.max_delay_ms, allowed)

"""Asking the policy for a session's whole tree, and how long that takes in simulated time."""

import time
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

import numpy as np

from routing.arrays import Floats
from routing.engine import Infeasible, Instance, Policy, Route, SessionInfo, built_in, route
from simnet.events.proposals import Proposal
from simnet.events.sessions import Receiver, Session, SessionTree
from simnet.events.state import RunState
from simnet.events.views import View, Views
from simnet.network.model import BITS_PER_MBIT
from simnet.run_settings import ControlSettings
from simnet.workloads.outcomes import Reason


class Solver:
    """The policy with its options, and the time that it takes. It raises `Infeasible`."""

    def __init__(
        self,
        state: RunState,
        views: Views,
        control: ControlSettings,
        policy: Policy,
        options: Mapping[str, Any],
    ) -> None:
        self._names, self.views = state.network.nodes, views
        self.policy, self._options, self.timer = policy, options, ComputeTimer(control, policy)

    def tree(
        self,
        session: Session,
        added: list[Receiver],
        bound: float | None,
        absorbs: SessionTree | None = None,
        prices: Floats | None = None,
    ) -> tuple[Proposal, float]:
        """A whole tree that reaches these nodes too, and its weight. Given `prices` by arc, it
        minimizes those, and need not fit."""
        view, nodes = self.views.of(session), terminals_of(session, added)
        instance = instance_of(view, session, nodes, session.tree.held_with(absorbs), bound, prices)
        tree: Route = self.solve(route, instance)
        self.timer.charge(tree.work, self.timer.policy_price, "counts_no_work" not in tree.stats)
        arcs, repaired = view.tree(session, tree.arcs.tolist(), nodes), bool(tree.stats["repaired"])
        return Proposal(session, added, arcs, True, tree.work, repaired, absorbs=absorbs), tree.cost

    def refused(self, refusal: Infeasible, receivers: list[Receiver]) -> list[Receiver]:
        """Those of the nodes that it names, or else all."""
        return [
            each for each in receivers if self._names[each.node] in refusal.reasons
        ] or receivers

    def reason(self, refusal: Infeasible, receiver: Receiver) -> Reason:
        """Why the policy refuses a node although a path has the capacity: a budget of its own."""
        given = refusal.reasons.get(self._names[receiver.node]) or next(
            iter(refusal.reasons.values()), None
        )
        return "capacity" if given == "capacity" else "delay"

    def solve(self, method: Callable[..., Any], instance: Instance, *more: Any) -> Any:
        """The caller charges for an answer. A refusal is priced as one search of the network."""
        self.timer.begin()
        try:
            return method(instance, self.policy, self._options, *more)
        except Infeasible:
            graph = instance.graph
            self.timer.charge(graph.node_count + graph.arc_count, self.timer.search_price)
            raise


def terminals_of(session: Session, added: list[Receiver]) -> list[int]:
    """The nodes that a new tree must reach, in order."""
    nodes = session.receivers.keys() & session.tree.hops.keys()
    for receiver in added:
        nodes.add(receiver.node)
    nodes.difference_update(session.sources)
    return sorted(nodes)


def instance_of(
    view: View,
    session: Session,
    nodes: list[int],
    held: Collection[int],
    bound: float | None,
    prices: Floats | None = None,
) -> Instance:
    rate, terminals = session.rate, np.array(nodes, np.int64)
    weights = view.weights_for(rate, held) if prices is None else view.priced(prices, rate)
    current, info = view.local(session.tree.arcs), partial(_session_info, view, session)
    return Instance(view.graph, weights, view.root(session), terminals, bound, current, info)


def _session_info(view: View, session: Session) -> SessionInfo:
    viewers = {node: receiver.audience for node, receiver in session.receivers.items()}
    free = view.free()
    for tree in session.trees:
        free[view.local(tree.held)] += session.rate
    rate = session.rate / BITS_PER_MBIT
    return SessionInfo(session.name, rate, viewers, view.capacity_mbps(), free / BITS_PER_MBIT)


class ComputeTimer:
    """Adds up the searches and policy calls of one computation."""

    def __init__(self, control: ControlSettings, policy: Policy) -> None:
        self._mode = control.compute_time
        # A graft is the same search under every policy: that of a shortest-path tree.
        self.policy_price, self.search_price = (
            control.step_price.get(priced.name, priced.seconds_per_step)
            for priced in (policy, built_in()["spt"])
        )
        may_count_nothing = policy.name not in built_in()
        self._watching = self._mode == "measured" or may_count_nothing
        self.repeatable = self._mode != "measured"
        self._began = self._seconds = 0.0

    def begin(self) -> None:
        if self._watching:
            self._began = time.thread_time()

    def charge(self, work: int, price: float, counted: bool = True) -> None:
        """Account for what was computed since `begin`."""
        if self._mode == "measured" or (self._mode == "modeled" and not counted):
            self._seconds += time.thread_time() - self._began
            self.repeatable = False
        else:
            self._seconds += work * price

    def take(self) -> float:
        """The time of the computation that is now complete."""
        seconds, self._seconds = self._seconds, 0.0
        return seconds if isinstance(self._mode, str) else self._mode

"""What a policy is asked and what it answers, in node and arc numbers."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from routing.arrays import Floats, Ints
from routing.errors import Infeasible, Reason
from routing.graph import Graph

# Sums of decimal fractions round: delays of 0.1 and 0.2 must fit a bound of 0.3.
_ROUNDING = 1e-12


def with_tolerance(bound: float | None) -> float:
    """The largest sum of delays that counts as keeping `bound`."""
    return math.inf if bound is None else bound * (1 + _ROUNDING)


class SessionInfo(NamedTuple):
    """What a simulation knows about a request, beyond its graph."""

    session: str
    rate_mbps: float
    viewers: dict[int, int]
    capacity_mbps: Floats
    free_mbps: Floats


@dataclass(slots=True)
class Instance:
    """One request. Policies never write to its arrays."""

    graph: Graph
    cost: Floats
    """Per arc, in place of `graph.cost`; infinite where the arc cannot be used."""
    root: int
    terminals: Ints
    """The receivers: ascending, distinct, without the root."""
    max_delay: float | None = None
    current: Sequence[int] = ()
    """The arcs of the session's present tree. It may miss terminals, or reach needless nodes."""
    session_info: Callable[[], SessionInfo] | None = None
    """A function, since only plug-ins need the answer and it takes time to work out."""

    @property
    def delay_limit(self) -> float:
        """What to compare a receiver's delay with; infinite when there is no bound."""
        return with_tolerance(self.max_delay)

    def infeasible(self, nodes: Iterable[int], reason: Reason, proven: bool) -> Infeasible:
        return Infeasible({self.graph.labels[node]: reason for node in nodes}, proven)


@dataclass(slots=True)
class Answer:
    """Arcs, in any order, that hold a path to every terminal. The shared layer does the rest."""

    arcs: Ints
    work: int
    """Elementary steps taken: arcs scanned, table cells filled, and the like."""
    optimal: bool = False
    """True if no tree is cheaper. The claim may ignore `max_delay`: a delay repair withdraws it."""
    lower_bound: float | None = None
    stats: dict[str, Any] = field(default_factory=dict)


@dataclass(slots=True)
class Route:
    """A checked, pruned and priced answer."""

    arcs: Ints
    """Each arc comes after the one that enters its tail."""
    cost: float
    delays: Floats
    """From the root to each of the instance's terminals."""
    work: int
    optimal: bool
    lower_bound: float | None
    stats: dict[str, Any]

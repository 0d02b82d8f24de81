"""The paths that unicast takes in a run, each held once, and the steps of load along them."""

from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from routing.arrays import Floats, Ints
from simnet.network import Network

NO_PATH = 0


class Shares(NamedTuple):
    """Path `p` puts `share[i]` of its rate on `arc[i]`, for i from `first[p]` to `first[p + 1]`.

    A node's egress counts as one more arc, numbered after those of the network.
    """

    first: Ints
    arc: Ints
    share: Floats


class Paths:
    """A path is all the equal-cost ways between two nodes, with the share that each arc gets."""

    def __init__(self, network: Network) -> None:
        self._cost = network.cost
        self._numbers: dict[tuple[bytes, bytes], int] = {}
        self._first, self._arc, self._share = array("q", [0, 0]), array("q"), array("d")
        self._lengths = array("d", [0.0, 0.0])

    def number(self, source: int, shares: Floats) -> int:
        """Of the path with these shares by arc."""
        used = np.flatnonzero(shares)
        arcs = array("q", [*used.tolist(), len(shares) + source])
        own = array("d", [*shares[used].tolist(), 1.0])
        key = arcs.tobytes(), own.tobytes()
        if key not in self._numbers:
            self._numbers[key] = len(self._first) - 1
            self._arc += arcs
            self._share += own
            self._first.append(len(self._arc))
            self._lengths.extend([sum(own[:-1]), float(shares[used] @ self._cost[used])])
        return self._numbers[key]

    def shares(self) -> Shares:
        return Shares(np.array(self._first), np.array(self._arc), np.array(self._share))

    def lengths(self, paths: Ints) -> tuple[Floats, Floats]:
        """Their mean hops, and their costs."""
        hops, cost = np.array(self._lengths).reshape(-1, 2).T
        return hops[paths], cost[paths]


class LoadSteps(NamedTuple):
    """At each time some copies of one rate start on a path, or end if they are negative."""

    time: Floats
    path: Ints
    rate: Floats
    copies: Floats

    def take(self, rows: Any) -> "LoadSteps":
        return LoadSteps._make(column[rows] for column in self)


NO_STEPS = LoadSteps(np.empty(0), np.empty(0, np.int64), np.empty(0), np.empty(0))


def in_order(parts: Sequence[LoadSteps]) -> LoadSteps:
    steps = joined(NO_STEPS, *parts)
    return steps.take(np.argsort(steps.time, kind="stable"))


class Flows(NamedTuple):
    """Each keeps to one path. Rates are in bit/s."""

    start: Floats
    end: Floats
    path: Ints
    rate: Floats
    session: Ints


Columns = TypeVar("Columns", Flows, LoadSteps)


def joined(*parts: Columns) -> Columns:
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))

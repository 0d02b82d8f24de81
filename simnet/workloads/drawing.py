"""What the generated workloads have in common: lengths of time, and weighted places."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from routing.arrays import Floats, Ints
from simnet.errors import InputError
from simnet.network.model import Network
from simnet.settings import NodeName, Number, above_zero
from simnet.units import Mbps, Seconds

MOST_JOINS_PER_RUN = 1_000_000_000

Law = Literal["exponential", "lognormal", "pareto", "fixed"]

BATCH = 4096
"""Numbers drawn at a time. The same seed would give other viewers if it changed."""
_ENDLESS = 1e12
_USUAL_SHAPE = {"lognormal": 1.0, "pareto": 2.5}


Span = Annotated[Seconds, AfterValidator(above_zero)]
Rate = Annotated[Mbps, AfterValidator(above_zero)]


def check_shape(law: Law, shape: float | None, key: str) -> None:
    if shape is None:
        return
    if law not in _USUAL_SHAPE:
        raise ValueError(f"{key} applies to the lognormal and pareto laws, not to {law}")
    if law == "pareto" and shape <= 1:
        raise ValueError(f"{key} must be above 1, or the Pareto law has no mean")
    if law == "lognormal" and shape > 5:
        raise ValueError(f"{key} is the standard deviation of the logarithm; at most 5")


def draw_lengths(
    random: np.random.Generator, count: int, mean: float, law: Law, shape: float | None
) -> Floats:
    if law == "fixed":
        return np.full(count, mean)
    if law == "exponential":
        return random.exponential(mean, count)
    shape = _USUAL_SHAPE[law] if shape is None else shape
    if law == "lognormal":
        return random.lognormal(math.log(mean) - shape**2 / 2, shape, count)
    return mean * (shape - 1) / shape * (1 + random.pareto(shape, count))


def draw_lengths_in_progress(
    random: np.random.Generator, count: int, mean: float, law: Law, shape: float | None
) -> Floats:
    """The whole lengths of those that cover one instant: a long one is that much more likely to."""
    if law == "fixed":
        return np.full(count, mean)
    if law == "exponential":
        return random.gamma(2, mean, count)
    shape = _USUAL_SHAPE[law] if shape is None else shape
    if law == "lognormal":
        return random.lognormal(math.log(mean) + shape**2 / 2, shape, count)
    excess: Floats = random.pareto(shape - 1, count).clip(max=_ENDLESS)
    return mean * (shape - 1) / shape * (1 + excess)


def poisson_times(
    random: np.random.Generator, rate: float, start: float, end: float
) -> Iterator[Floats]:
    """Batches of a Poisson process's arrival times in [start, end)."""
    while rate > 0 and start < end:
        times = start + np.cumsum(random.exponential(1 / rate, BATCH))
        start = times[-1]
        yield times[times < end]


def _equal_weights(value: object) -> object:
    if isinstance(value, list | tuple):
        return {str(name): 1 for name in value}
    return value


def _some_weight(weights: dict[str, float]) -> dict[str, float]:
    if not any(weights.values()):
        raise ValueError("name at least one node with a weight above 0")
    return weights


Places = Annotated[
    dict[NodeName, Number],
    BeforeValidator(_equal_weights, json_schema_input_type=list[str] | dict[str, float]),
    AfterValidator(_some_weight),
]
"""A list of nodes, or a table of nodes and their weights."""


class WeightedNodes:
    """The nodes from which viewers are drawn."""

    def __init__(
        self, network: Network, places: dict[str, float] | None, otherwise: Ints, key: str
    ) -> None:
        if places is None:
            self._nodes, weights = otherwise, np.ones(len(otherwise))
        else:
            names = sorted(places)  # The order in which they were written changes nothing.
            self._nodes = np.array([network.node(name, key) for name in names])
            weights = np.array([places[name] for name in names], dtype=np.float64)
        self._cumulative = np.cumsum(weights)
        self.shares: Floats = np.zeros(len(network.nodes))
        self.shares[self._nodes] = weights / weights.sum()

    def draw(self, random: np.random.Generator, count: int) -> Ints:
        return self._nodes[draw_indices(random, count, self._cumulative)]


def draw_indices(random: np.random.Generator, count: int, cumulative: Floats) -> Ints:
    """Indices with the given cumulative weights."""
    points = random.random(count) * cumulative[-1]
    return np.asarray(np.searchsorted(cumulative, points, side="right"), dtype=np.int64)


def check_expected_joins(expected: float, key: str) -> None:
    if expected > MOST_JOINS_PER_RUN:
        raise InputError(
            f"{key}: about {expected:.3g} joins per run are expected, and the limit is "
            f"{MOST_JOINS_PER_RUN:,}. Lower the load or shorten the run."
        )

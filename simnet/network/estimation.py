"""Demands that explain the loads of a link table: of all that do, those of greatest entropy.

A pair's demand is then a constant times the exponential of the prices on its routes. L-BFGS finds
the prices, by the dual problem. The routing is applied forwards and backwards, and never stored as
a matrix.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csc_array

from routing.arrays import Bools, Floats, Ints
from routing.engine import kernel
from simnet.errors import InputError
from simnet.inputs.networks.limits import MOST_DEMANDS
from simnet.network.model import Demands, Network
from simnet.network.routes import Routes

_UNEXPLAINED = 1e-4
"""Each arc has a load of its own, so that any counters can be met. Its prior is this share of a
demand's, so it takes only what no demand can."""
_CLOSED, _HIGHEST_POWER = -1e9, 50.0
_MOST_STEPS = 3_000
_SMALLEST = 1e-9
"""Demands under this share of the mean load are dropped."""


class _Splits(NamedTuple):
    """Entries from `first[d]` on are those towards destination d, the farthest node's first."""

    first: Ints
    arc: Ints
    share: Floats
    """Of what the arc's tail sends towards the destination."""
    tail: Ints
    head: Ints
    """These two are by arc."""


def estimated_demands(network: Network, load: Floats) -> Demands:
    """`load` is in Mbit/s by arc. What no demand can explain of it is left out."""
    size, routes, measured = len(network.nodes), Routes(network), load > 0
    sends, gets = (
        np.isin(np.arange(size), end[measured]) & network.is_router
        for end in (network.tail, network.head)
    )
    if size * gets.sum() > MOST_DEMANDS:
        raise InputError(
            f"network.topology: {size:,} nodes are too many to estimate demands from the links' "
            'loads; set network.ignore = ["background"], and give [network.demands]'
        )
    targets, unit = np.flatnonzero(gets), load[measured].mean()
    splits = _Splits(*routes.splits(targets), network.tail, network.head)
    wanted, price = load[measured] / unit, np.full(len(load), _CLOSED)
    demands = np.zeros((len(targets), size))

    def carried(prices: Floats, prior: float) -> Floats:
        price[measured], found = prices, np.zeros(len(load))
        _carry(splits, targets, sends, price, prior, demands, found)
        return found[measured]

    # Without prices all demands are equal, and give the arcs on their routes the same load in sum.
    even = carried(0 * wanted, 1.0)
    prior = wanted[even > 0].sum() / even.sum() if even.any() else 1.0
    scale = np.sqrt(wanted)  # It evens out the curvature between full and idle arcs.

    def dual(scaled: Floats) -> tuple[float, Floats]:
        prices = scaled / scale
        own = _UNEXPLAINED * prior * np.exp(np.minimum(prices, _HIGHEST_POWER))
        slope = (carried(prices, prior) + own - wanted) / scale
        return demands.sum() + own.sum() - prices @ wanted, slope

    options = {"maxiter": _MOST_STEPS, "maxcor": 30, "ftol": 1e-15, "gtol": 1e-7}
    best = minimize(dual, 0 * wanted, jac=True, method="L-BFGS-B", options=options).x
    carried(best / scale, prior)
    row, source = np.nonzero(demands > _SMALLEST)
    return csc_array((demands[row, source] * unit, (source, targets[row])), shape=(size, size))


@kernel
def _carry(
    splits: _Splits,
    targets: Ints,
    sends: Bools,
    price: Floats,
    prior: float,
    demands: Floats,
    load: Floats,
) -> None:
    """Write the demands at these prices, and add them to the arcs' load."""
    first, arcs, share, tail, head = splits
    route_price, sent = np.empty(len(sends)), np.empty(len(sends))
    for row in range(len(targets)):
        route_price[:], sent[:], demands[row] = 0, 0, 0
        for entry in range(first[row + 1] - 1, first[row] - 1, -1):
            arc = arcs[entry]
            route_price[tail[arc]] += share[entry] * (price[arc] + route_price[head[arc]])
        latest = -1
        for entry in range(first[row], first[row + 1]):
            arc = arcs[entry]
            node = tail[arc]
            if node != latest and sends[node]:
                demands[row, node] = prior * np.exp(min(route_price[node], _HIGHEST_POWER))
                sent[node] += demands[row, node]
            latest = node
            load[arc] += sent[node] * share[entry]
            sent[head[arc]] += sent[node] * share[entry]

"""The loads of a link table, as traffic that takes other routes when the network changes."""

import hashlib
from dataclasses import replace

import numpy as np

from routing.arrays import Bools
from simnet.network.estimation import estimated_demands
from simnet.network.model import Demands, Network
from simnet.network.routes import Routes


def with_estimate(
    network: Network, measured: Network, replaced: Bools, estimates: dict[bytes, Demands]
) -> Network:
    """`measured` is the network of the table alone, on which the loads were counted. `network` may
    have other costs and further links. The loads of its `replaced` arcs are the scenario's."""
    count = len(measured.tail)
    load = measured.background_mbps * ~replaced
    if not load.any():
        return network
    facts = (measured.tail, measured.head, measured.cost, load)
    key = hashlib.sha256(b"".join(each.tobytes() for each in facts)).digest()
    if key not in estimates:
        estimates[key] = estimated_demands(measured, load)
    demands, new = estimates[key], (0, len(network.tail) - count)
    explained = np.pad(Routes(measured).carry(demands).load, new)
    unexplained = (np.pad(load, new) - explained).clip(0)
    note = (
        "The links' loads are taken as demands, which are estimated from them and explain "
        f"{1 - unexplained.sum() / load.sum():.1%} (simnet topology has more)."
    )
    if not np.array_equal(network.cost, measured.cost):
        note += " They follow the changes of [[network.link]]."
        network = with_moved_background(network, measured, demands)
    notes = (*network.assumptions, note)
    return replace(network, estimated=demands, unexplained_mbps=unexplained, assumptions=notes)


def with_moved_background(network: Network, before: Network, demands: Demands) -> Network:
    """The network's background has these demands on the routes of `before`. It gets them on its own
    routes, which may have further links."""
    now, then = (Routes(each).carry(demands).load for each in (network, before))
    moved = now - np.pad(then, (0, len(now) - len(then)))
    keys = ("background_mbps", "highest_background_mbps")
    rates = {key: old for key in keys if (old := getattr(network, key)) is not None}
    return replace(network, **{key: (old + moved).clip(0) for key, old in rates.items()})

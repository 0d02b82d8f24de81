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
    moved = Routes(network).carry(demands).load - explained
    note = (
        "The links' loads are taken as demands, which are estimated from them and explain "
        f"{1 - unexplained.sum() / load.sum():.1%} (simnet topology has more)."
    )
    if np.abs(moved).max() > 1e-9 * load.max():
        note += " They follow the changes of [[network.link]]."
        keys = ("background_mbps", "highest_background_mbps")
        network = replace(network, **{k: (getattr(network, k) + moved).clip(0) for k in keys})
    notes = (*network.assumptions, note)
    return replace(network, estimated=demands, unexplained_mbps=unexplained, assumptions=notes)

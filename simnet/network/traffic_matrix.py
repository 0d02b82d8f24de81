"""From `[network.demands]` to the rate between each two nodes of a network."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, triu

from routing.arrays import Floats
from routing.errors import unknown_name
from simnet.errors import InputError
from simnet.inputs.columns import spelled_alike
from simnet.inputs.networks.demand_list import DemandList, located
from simnet.inputs.networks.layout import Layout
from simnet.inputs.networks.limits import MOST_DEMANDS
from simnet.inputs.networks.rules import DemandSettings
from simnet.network.model import Demands, Network
from simnet.units import LARGEST

_KEY = "network.demands"
OF_A_RUN = "A run takes one of"
"""So begins the note that does not hold for a plan."""


def with_demands(network: Network, layout: Layout, settings: DemandSettings) -> Network:
    """`layout` is the whole network as it was read, with the demands that were read for it."""
    notes: list[str] = []
    listed = layout.demands
    samples = (
        _listed(network, layout, listed, notes) if listed else {"": _gravity(network, settings)}
    )
    every: Demands = sum(samples.values())
    if settings.two_way:
        samples = {time: matrix + matrix.T for time, matrix in samples.items()}
    elif every.nnz > 1 and not every.multiply(every.T).nnz:
        notes.append(f"No demand has one in the opposite direction (set {_KEY}.two_way = true).")
    if not (listed and listed.has_unit) and not settings.is_scaled:
        whose = f"those of {listed.where}" if listed else "those of the gravity model"
        mend = ", or state the unit in units.rate" if listed else ""
        raise InputError(f"{_KEY}: {whose} have no unit; set total, busiest or scale{mend}")
    samples = {time: csc_array(matrix) for time, matrix in samples.items()}
    for matrix in samples.values():
        matrix.eliminate_zeros()
    factor = _factor(network, list(samples.values()), settings)
    samples = {time: matrix * factor for time, matrix in samples.items()}
    if max(matrix.sum() for matrix in samples.values()) > LARGEST:
        raise InputError(f"{_KEY}: their total is too large; check their unit and their scale")
    told = (*network.assumptions, *(f"Demands: {note}" for note in notes))
    if len(samples) == 1:
        return replace(network, demands=next(iter(samples.values())), assumptions=told)
    load = _loads(network, list(samples.values()))
    fullness = (load + network.background_mbps) / np.maximum(network.capacity_mbps, 1e-9)
    # An arc that no demand uses would be as full in every sample.
    time = list(samples)[(fullness * load.any(axis=0)).max(axis=1).argmax()]
    told += (
        f"{OF_A_RUN} {len(samples):,} samples of the demands, that with the fullest arc: {time}.",
    )
    return replace(network, demands=samples[time], series=samples, assumptions=told)


def _listed(
    network: Network, layout: Layout, listed: DemandList, notes: list[str]
) -> dict[str, Demands]:
    if not len(listed.rate):
        raise InputError(f"{listed.where}: it lists no demand; set {_KEY}.file or gravity")
    keys = layout.ids if listed.by_id and layout.ids else map(spelled_alike, layout.nodes)
    names = dict(zip(keys, layout.nodes, strict=True))
    kept = {name: number for number, name in enumerate(network.nodes)}
    numbers = []
    for key, line in listed.nodes.items():
        if key not in names:
            problem = unknown_name("node id" if listed.by_id else "node", key, names)
            raise InputError(f"{located(listed.where, line)}: {problem}")
        numbers.append(kept.get(names[key], -1))
    source, target = np.array(numbers, np.int64)[listed.ends]
    outside = (source < 0) | (target < 0)
    used = (listed.rate > 0) & ~outside & (source != target)
    size = len(network.nodes)
    columns = (listed.sample * size + target)[used]
    matrix = csc_array(
        (listed.rate[used], (source[used], columns)), (size, size * len(listed.times))
    )
    counts = {
        "Those of nodes outside the largest component are dropped": outside.sum(),
        "Those from a node to itself are dropped": np.sum(~used & ~outside & (listed.rate > 0)),
        "Those that repeat a pair of nodes are added to it": used.sum() - matrix.nnz,
    }
    notes += [*listed.notes, *(f"{what}: {count:,}." for what, count in counts.items() if count)]
    return {time: matrix[:, n * size : (n + 1) * size] for n, time in enumerate(listed.times)}


def _gravity(network: Network, settings: DemandSettings) -> Demands:
    size = len(network.nodes)
    weights = np.zeros(size)
    if isinstance(settings.gravity, dict):
        for name, weight in settings.gravity.items():
            weights[network.node(name, f"{_KEY}.gravity")] = weight
    else:
        at_node = sum(
            np.bincount(end, network.capacity_mbps / 2, size)
            for end in (network.tail, network.head)
        )
        weights[network.usual_nodes] = np.asarray(at_node)[network.usual_nodes]
    if (count := np.count_nonzero(weights)) ** 2 > MOST_DEMANDS:
        raise InputError(
            f"{_KEY}.gravity: {count:,} nodes make more than {MOST_DEMANDS:,} demands; "
            "give weights to fewer, as in gravity = { Paris = 3, Lyon = 1 }"
        )
    column = csc_array(weights[:, None])
    above = triu(column @ column.T, k=1)
    return above + above.T


def _loads(network: Network, samples: list[Demands]) -> Floats:
    from simnet.network.routes import Routes  # It loads numba.

    routes = Routes(network)
    return np.array([routes.carry(matrix).load for matrix in samples])


def _factor(network: Network, samples: list[Demands], settings: DemandSettings) -> float:
    """All samples share it, and the highest meets `total` or `busiest`."""
    if settings.total is None and settings.busiest is None:
        return 1.0 if settings.scale is None else settings.scale
    if not (total := max(matrix.sum() for matrix in samples)):
        raise InputError(f"{_KEY}: there is no demand between two nodes to scale; add some")
    if settings.busiest is None:
        return float(settings.total / total)
    load = _loads(network, samples).max(axis=0)
    used = np.flatnonzero(load)
    if not len(used):
        raise InputError(f"{_KEY}.busiest: no demand has a path, so none fills a link")
    room = settings.busiest * network.capacity_mbps - network.background_mbps
    factors = room[used] / load[used]
    if factors.min() <= 0:
        arc = used[factors.argmin()]
        tail, head = network.nodes[network.tail[arc]], network.nodes[network.head[arc]]
        raise InputError(
            f"{_KEY}.busiest: the link from {tail!r} to {head!r} has no capacity, or is that full "
            "with background alone; raise busiest, or set total instead"
        )
    return float(factors.min())

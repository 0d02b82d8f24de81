"""Draws networks. Each is connected, and keeps its names between draws."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from routing.arrays import Floats, Ints
from simnet.inputs.networks.layout import Layout, Links, component_labels, lay_out
from simnet.network import generator_settings as kinds
from simnet.randomness import RandomStreams

_CANDIDATES_AT_ONCE = 1_000_000
_FABRIC_DELAY_MS = 0.001


class Drawn(NamedTuple):
    """The nodes and links that a generator has drawn."""

    position: Floats
    """In the unit square."""
    links: ArrayLike
    """A row of two nodes per link."""
    names: list[str] | None = None
    notes: tuple[str, ...] = ()
    hosts: tuple[str, ...] = ()


def generate(model: kinds.Generator, streams: RandomStreams) -> Layout:
    if isinstance(model, kinds.Random) and model.seed is not None:
        streams = RandomStreams(model.seed, 0)
    kind = model.model_dump()["kind"]
    drawn = _MODELS[kind](model, streams.stream("topology"))
    tail, head = np.asarray(drawn.links, dtype=np.int64).T
    names = drawn.names or list(map(str, range(len(drawn.position))))
    if isinstance(model, kinds.Planar):
        position = drawn.position * model.width
        return lay_out(
            kind, names, Links.two_way(tail, head, {}), position, "km", notes=drawn.notes
        )
    delay = {"delay": np.full(len(tail), _FABRIC_DELAY_MS)}
    note = "Each link of the fabric has a delay of 1 us (set ignore and delay)."
    layout = lay_out(kind, names, Links.two_way(tail, head, delay), drawn.position, notes=[note])
    return replace(layout, hosts=drawn.hosts)


def _waxman(model: kinds.Waxman, rng: np.random.Generator) -> Drawn:
    """Pairs are picked at the chance for distance 0 and then thinned, which takes linear time."""
    count = model.nodes
    position = rng.random((count, 2))

    def decay(offsets: Floats) -> Floats:
        return np.asarray(np.exp(-np.hypot(*offsets.T) / (model.reach * np.sqrt(2))))

    typical = decay(rng.random((20_000, 2)) - rng.random((20_000, 2))).mean()
    peak = model.degree / ((count - 1) * typical)
    pairs, last, links = count * (count - 1) // 2, -1, []
    picked = float(np.clip(peak, 1e-12, 1))
    while last < pairs:
        size = min(_CANDIDATES_AT_ONCE, int(pairs * picked) + 100)
        index = last + np.cumsum(rng.geometric(picked, size))
        last, index = int(index[-1]), index[index < pairs]
        high = ((1 + np.sqrt(1 + 8.0 * index)) / 2).astype(np.int64)
        low = index - high * (high - 1) // 2
        kept = rng.random(len(index)) * picked < peak * decay(position[high] - position[low])
        links.append(np.column_stack([low[kept], high[kept]]))
    drawn = np.concatenate(links)
    note = "Parts that the Waxman model leaves apart are linked to the nearest node of the largest."
    return Drawn(position, np.concatenate([drawn, _bridges(position, drawn)]), notes=(note,))


def _bridges(position: Floats, links: Ints) -> Ints:
    """The shortest link from each smaller component to the largest."""
    from scipy.spatial import KDTree

    labels = component_labels(len(position), links[:, 0], links[:, 1])
    is_main = labels == np.bincount(labels).argmax()
    main, rest = np.flatnonzero(is_main), np.flatnonzero(~is_main)
    distance, nearest = KDTree(position[main]).query(position[rest])
    by_distance = np.argsort(distance, kind="stable")
    closest = by_distance[np.unique(labels[rest][by_distance], return_index=True)[1]]
    return np.column_stack([rest[closest], main[nearest[closest]]])


def _barabasi_albert(model: kinds.BarabasiAlbert, rng: np.random.Generator) -> Drawn:
    import networkx as nx

    graph = nx.barabasi_albert_graph(model.nodes, model.links_per_node, int(rng.integers(2**62)))
    return Drawn(rng.random((model.nodes, 2)), list(graph.edges))


def _transit_stub(model: kinds.TransitStub, rng: np.random.Generator) -> Drawn:
    domains, size, stub_size = model.transit_domains, model.transit_nodes, model.stub_nodes
    transit, stubs = domains * size, domains * size * model.stubs
    spread = 0.4 / np.sqrt(domains)

    def around(centres: Floats, each: int, width: float) -> Floats:
        return np.repeat(centres, each, 0) + width * (rng.random((len(centres) * each, 2)) - 0.5)

    backbone = around(0.3 + 0.4 * rng.random((domains, 2)), size, spread)
    edge = around(around(backbone, model.stubs, spread / 3), stub_size, spread / 8)
    between = _meshes(1, domains, rng)
    gateways = transit + np.arange(stubs) * stub_size + rng.integers(stub_size, size=stubs)
    links = [
        between * size + rng.integers(size, size=between.shape),
        _meshes(domains, size, rng),
        np.column_stack([np.arange(stubs) // model.stubs, gateways]),
        transit + _meshes(stubs, stub_size, rng),
    ]
    names = [f"t{node}" for node in range(transit)]
    names += ["s{}-{}-{}".format(*place) for place in np.ndindex(transit, model.stubs, stub_size)]
    return Drawn(np.concatenate([backbone, edge]), np.concatenate(links), names)


def _meshes(count: int, size: int, rng: np.random.Generator) -> Ints:
    """Groups of nodes, each a random tree in which a node has an even chance of a second link."""
    node = np.tile(np.arange(1, size), count)
    first = np.repeat(np.arange(count) * size, size - 1)
    parent, other = rng.integers(node), rng.integers(node)
    extra = (other != parent) & (rng.random(len(node)) < 0.5)
    tree = np.column_stack([first + parent, first + node])
    return np.concatenate([tree, np.column_stack([first + other, first + node])[extra]])


def _on_circle(turn: Floats, radius: Floats | float = 1.0) -> Floats:
    angle = 2 * np.pi * turn
    return (1 + np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])) / 2


def _cycle(nodes: ArrayLike) -> Ints:
    return np.column_stack([nodes, np.roll(nodes, -1)])


def _ring(model: kinds.Ring, _: np.random.Generator) -> Drawn:
    nodes = np.arange(model.nodes)
    return Drawn(_on_circle(nodes / model.nodes), _cycle(nodes))


def _grid(model: kinds.Grid, _: np.random.Generator) -> Drawn:
    node = np.arange(model.rows * model.columns).reshape(model.rows, model.columns)
    row, column = np.divmod(node.ravel(), model.columns)
    across = np.column_stack([node[:, :-1].ravel(), node[:, 1:].ravel()])
    down = np.column_stack([node[:-1].ravel(), node[1:].ravel()])
    position = np.column_stack([column, row]) / (max(node.shape) - 1)
    return Drawn(position, np.concatenate([across, down]))


def _fat_tree(model: kinds.FatTree, _: np.random.Generator) -> Drawn:
    pods, half = model.ports, model.ports // 2
    layers = {"core": (half * half,), "agg": (pods, half), "edge": (pods, half)}
    if model.hosts:
        layers["host"] = (pods, half, half)
    names: list[str] = []
    first, position = {}, []
    for height, (layer, shape) in enumerate(layers.items()):
        first[layer] = len(names)
        names += ["-".join([layer, *map(str, place)]) for place in np.ndindex(shape)]
        count = len(names) - first[layer]
        position += [((place + 0.5) / count, -height / 5) for place in range(count)]
    pod, switch, port = np.indices((pods, half, half)).reshape(3, -1)
    local = pod * half + switch
    links = [
        (switch * half + port, first["agg"] + local),
        (first["agg"] + local, first["edge"] + pod * half + port),
    ]
    if model.hosts:
        links.append((first["edge"] + local, first["host"] + local * half + port))
    return Drawn(np.array(position), np.concatenate(links, axis=1).T, names)


def _leaf_spine(model: kinds.LeafSpine, _: np.random.Generator) -> Drawn:
    layers = {"leaf": (model.leaves, 0.0), "spine": (model.spines, 0.5)}
    names = [f"{layer}-{n}" for layer, (count, _) in layers.items() for n in range(count)]
    position = [((n + 0.5) / count, y) for count, y in layers.values() for n in range(count)]
    leaf, spine = np.indices((model.leaves, model.spines, model.uplinks)).reshape(3, -1)[:2]
    links = np.column_stack([leaf, model.leaves + spine])
    return Drawn(np.array(position), links, names, hosts=tuple(names[: model.leaves]))


def _halin(model: kinds.Halin, rng: np.random.Generator) -> Drawn:
    """Random leaves get two or three children. Drawn by depth, with the leaves on a circle."""
    count = model.nodes
    parent, leaves = [0, 0, 0, 0], [1, 2, 3]
    for pick, three in zip(rng.random(count).tolist(), rng.random(count) < 0.5, strict=True):
        brood = min(3 if three else 2, count - len(parent))
        if brood < 2:
            parent += [0] * brood
            break
        place = int(pick * len(leaves))
        children = range(len(parent), len(parent) + brood)
        parent += [leaves[place]] * brood
        leaves[place] = children[0]
        leaves += children[1:]
    # Parents come before their children, so one pass up and one down order the leaves.
    below, height = [0] * count, [0] * count
    for node in range(count - 1, 0, -1):
        below[node] = below[node] or 1
        below[parent[node]] += below[node]
        height[parent[node]] = max(height[parent[node]], height[node] + 1)
    start, used, radius = [0] * count, [0] * count, [0.0] * count
    for node, above in enumerate(parent[1:], 1):
        start[node] = start[above] + used[above]
        used[above] += below[node]
        radius[node] = radius[above] + (1 - radius[above]) / (height[node] + 1)
    ring = sorted((node for node in range(count) if not height[node]), key=start.__getitem__)
    position = _on_circle((np.array(start) + np.array(below) / 2) / below[0], np.array(radius))
    tree = np.column_stack([parent[1:], np.arange(1, count)])
    return Drawn(position, np.concatenate([tree, _cycle(ring)]))


def _series_parallel(model: kinds.SeriesParallel, rng: np.random.Generator) -> Drawn:
    links = [(0, 1), (1, 2), (2, 0)]
    points = [complex(x, y) for x, y in _on_circle(np.arange(3) / 3)]
    for node, (pick, choice, bend) in enumerate(rng.random((model.nodes - 3, 3)).tolist(), 3):
        place = int(pick * len(links))
        tail, head = links[place]
        points.append(points[tail] + (points[head] - points[tail]) * complex(0.5, bend - 0.5))
        if choice < model.parallel:
            links.append((tail, node))
        else:
            links[place] = (tail, node)
        links.append((node, head))
    position = np.column_stack([np.real(points), np.imag(points)])
    return Drawn((position - position.min(0)) / np.ptp(position, axis=0).max(), links)


_MODELS: dict[str, Callable[[Any, np.random.Generator], Drawn]] = {
    "waxman": _waxman,
    "barabasi-albert": _barabasi_albert,
    "transit-stub": _transit_stub,
    "ring": _ring,
    "grid": _grid,
    "fat-tree": _fat_tree,
    "leaf-spine": _leaf_spine,
    "halin": _halin,
    "series-parallel": _series_parallel,
}

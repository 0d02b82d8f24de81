"""Random undirected requests, and their optima by trying every set of optional nodes."""

import itertools
import math

import networkx as nx

PALETTES = [[1], [0, 1], [1, 2, 3], range(1, 100), [0.1, 0.2, 0.3, 0.7, 2.5, 1e-3, 1e4]]


def random_request(random, most_nodes=10):
    """A connected graph with anything from a tree's links to three a node, and its terminals."""
    size = random.randint(3, most_nodes)
    links = [(node, random.randrange(node)) for node in range(1, size)]
    links += [random.sample(range(size), 2) for _ in range(random.randint(0, 2 * size))]
    palette = random.choice(PALETTES)
    graph = nx.Graph()
    graph.add_weighted_edges_from((*link, random.choice(palette)) for link in links)
    return graph, random.sample(range(size), random.randint(2, size))


def covering_request(random):
    """Terminals tied to a few optional hubs, as in set cover, where bounds seldom meet."""
    hubs, terminals = range(7), list(range(7, 7 + random.randint(6, 14)))
    palette = random.choice([[1], [10, 11, 12], [1.0, 1.1, 1.25]])
    links = [(node, hub) for node in terminals for hub in random.sample(hubs, random.randint(2, 3))]
    links += [(hub, hub - 1) for hub in hubs[1:]]
    for _ in range(random.randint(0, 4)):  # Paths of terminals, which become pieces.
        inside = range(terminals[-1] + 1, terminals[-1] + 1 + random.randint(1, 2))
        first, last = random.sample(range(terminals[-1]), 2)
        links += itertools.pairwise([first, *inside, last])
        terminals += inside
    graph = nx.Graph()
    graph.add_weighted_edges_from((*link, random.choice(palette)) for link in links)
    return graph, terminals


def least_cost(graph, terminals):
    links = sorted(graph.edges(data="weight"), key=lambda link: link[2])
    optional = [node for node in graph if node not in terminals]
    return min(
        spanning_cost(links, [*terminals, *chosen])
        for size in range(len(optional) + 1)
        for chosen in itertools.combinations(optional, size)
    )


def spanning_cost(sorted_links, nodes):
    """Kruskal's method on these nodes alone; infinite if they are not connected."""
    part, total, parts = {node: [node] for node in nodes}, 0, len(nodes)
    for u, v, cost in sorted_links:
        if u in part and v in part and part[u] is not part[v]:
            part[u] += part[v]
            part.update(dict.fromkeys(part[v], part[u]))
            total, parts = total + cost, parts - 1
    return total if parts == 1 else math.inf

"""Random networks of known shape, with cost and delay opposed."""

import itertools

import networkx as nx


def halin_graph(random, size):
    """A Halin graph of `size` nodes, or one more, in shuffled order."""
    children, leaves, count = {0: [1, 2, 3]}, [1, 2, 3], 4
    centres = [0]
    while count < size:
        if random.random() < 0.5:
            centre = leaves.pop(random.randrange(len(leaves)))
            centres.append(centre)
            children[centre] = [count]
            leaves.append(count)
            count += 1
        else:
            centre = random.choice(centres)
        children[centre].insert(random.randint(0, len(children[centre])), count)
        leaves.append(count)
        count += 1
    graph = nx.Graph(children)
    tree = nx.DiGraph(children)
    nx.add_cycle(graph, [node for node in nx.dfs_preorder_nodes(tree, 0) if node not in children])
    return shuffled(random, graph)


def partial_3_tree(random, size, keep=0.8):
    graph, triangles = nx.complete_graph(3), [(0, 1, 2)]
    for node in range(3, size):
        base = random.choice(triangles)
        graph.add_edges_from((node, other) for other in base)
        triangles += [(node, *pair) for pair in itertools.combinations(base, 2)]
    graph.remove_edges_from([link for link in graph.edges if random.random() > keep])
    return shuffled(random, graph)


def shuffled(random, graph):
    result = nx.Graph()
    result.add_nodes_from(random.sample(list(graph), len(graph)))
    result.add_edges_from(random.sample(list(graph.edges), graph.number_of_edges()))
    return result


def with_figures(random, shape, symmetric):
    """Cheap arcs are slow. Asymmetric networks also get one-way links and parallel arcs."""
    draw_cost = random.choice(
        [
            lambda: random.randint(0, 3),
            lambda: random.randint(1, 100),
            lambda: random.uniform(0, 1),
            lambda: 10 ** random.uniform(-3, 6),
        ]
    )

    def figures():
        cost = draw_cost()
        return {"weight": cost, "delay": random.randint(1, 4) * (1 + int(20 / (1 + cost) ** 0.5))}

    graph = nx.MultiDiGraph()
    graph.add_nodes_from(shape)
    for tail, head in shape.edges:
        forth = figures()
        graph.add_edge(tail, head, **forth)
        for _ in range(1 if symmetric else random.choice([0, 1, 1, 1, 1, 2])):
            graph.add_edge(head, tail, **(forth if symmetric else figures()))
    return graph

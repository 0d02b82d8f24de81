"""The dual ascent and its reduced costs, against every tree of small graphs."""

import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import routing
from routing.kernels.dual_ascent import ascend, drop_dear_arcs, new_cut_log
from tests.routing.oracle import all_trees, requests


@settings(max_examples=300)
@given(requests(most_nodes=6), st.sampled_from([12, 25, 10**9]))
def test_no_tree_undercuts_the_bound_or_loses_an_arc(request_, allowance):
    network, source, receivers, _ = request_
    for number, (*_, data) in enumerate(network.edges(data=True)):
        data["number"] = number
    graph = routing.Graph.from_networkx(network)
    terminals, reduced = np.array(receivers), graph.cost.copy()
    log = new_cut_log(graph.arc_count, 20)
    bound, _ = ascend(graph.arcs, reduced, source, terminals, math.inf, allowance, log)
    trees = [[arc["number"] for arc in arcs] for arcs, _ in all_trees(network, source, receivers)]
    assert reduced.min() >= 0
    assert trees or bound == math.inf or allowance < 10**9
    for tree in trees:
        price = graph.cost[tree].sum() * (1 + 1e-12)
        assert bound + reduced[tree].sum() <= price
        kept = graph.cost.copy()
        drop_dear_arcs(graph.arcs, kept, reduced, source, terminals, price - bound)
        assert np.isfinite(kept[tree]).all()

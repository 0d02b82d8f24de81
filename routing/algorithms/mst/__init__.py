"""The pruned spanning tree that Takahashi and Matsuyama compare their method with."""

from routing.spec import SYMMETRIZE, Policy

POLICIES = [
    Policy(
        "mst",
        "the network's minimum spanning tree, pruned to the receivers",
        "routing.algorithms.mst.solver:solve",
        {"symmetrize": SYMMETRIZE},
        undirected=True,
        checks_reach=True,
        seconds_per_step=62e-9,
    )
]

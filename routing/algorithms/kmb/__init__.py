"""Kou, Markowsky and Berman, "A fast algorithm for Steiner trees", in Mehlhorn's form."""

from routing.spec import SYMMETRIZE, Policy

POLICIES = [
    Policy(
        "kmb",
        "Kou-Markowsky-Berman: a minimum spanning tree of the distances between terminals",
        "routing.algorithms.kmb.solver:solve",
        {"symmetrize": SYMMETRIZE},
        undirected=True,
        checks_reach=True,
        seconds_per_step=46e-9,
    )
]

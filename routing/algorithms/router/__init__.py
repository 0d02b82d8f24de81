"""Martinez, de Freitas, da Silva and Protti, "An algorithmic strategy to select vertices as router
candidates in a Steiner tree".
"""

from routing.spec import SYMMETRIZE, Policy

POLICIES = [
    Policy(
        "router",
        "Martinez et al.: add the branching node that saves most, again and again",
        "routing.algorithms.router.solver:solve",
        {"symmetrize": SYMMETRIZE},
        undirected=True,
        checks_reach=True,
        seconds_per_step=19e-9,
    )
]

"""Roos' algorithm, as Hsieh, Wu and Tsai describe it in section 2.4 of "FasterDSP"."""

from routing.spec import Policy

POLICIES = [
    Policy(
        "roos",
        "Roos: go to the node of least mean cost to all receivers, then to its nearest one",
        "routing.algorithms.roos.solver:solve",
        seconds_per_step=21e-9,
    )
]

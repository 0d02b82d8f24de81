"""Hsieh, Wu and Tsai, "FasterDSP: a faster approximation algorithm for directed Steiner tree
problem"."""

from routing.spec import Option, Policy

LEVEL = Option(int, 2, "how deeply junctions are nested; 1 is tm", minimum=1)

POLICIES = [
    Policy(
        "fasterdsp",
        "FasterDSP: add the subtree of least cost per receiver; has a guarantee on directed costs",
        "routing.algorithms.fasterdsp.solver:solve",
        {"level": LEVEL},
        seconds_per_step=11e-9,
    )
]

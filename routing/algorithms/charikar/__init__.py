"""Charikar et al., "Approximation algorithms for directed Steiner problems", in the form that
Hsieh, Wu and Tsai measure: level 1 is Takahashi and Matsuyama's tree."""

from routing.algorithms.fasterdsp import LEVEL
from routing.spec import Policy

POLICIES = [
    Policy(
        "charikar",
        "Charikar et al.: recursive greedy choice of the subtree of least cost per receiver",
        "routing.algorithms.charikar.solver:solve",
        {"level": LEVEL},
        seconds_per_step=11e-9,
    )
]

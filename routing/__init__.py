"""Multicast trees: a graph and a request go in, a checked tree comes out."""

from routing.api import solve
from routing.errors import Infeasible
from routing.graph import Graph
from routing.packing.api import Packing, pack
from routing.problem import Problem
from routing.registry import policies, policy
from routing.tree import Tree

__all__ = [
    "Graph",
    "Infeasible",
    "Packing",
    "Problem",
    "Tree",
    "pack",
    "policies",
    "policy",
    "solve",
]

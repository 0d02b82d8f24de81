"""Routing in node and arc numbers: all that the simulation model uses. It loads numba."""

from routing.compiling import compile_floor, compile_pairs, compile_policies
from routing.errors import Infeasible
from routing.floor.pricing import WantedStream
from routing.floor.solver import Floor, unserved_floor
from routing.grafting import Anchors, Grafter
from routing.graph import Graph
from routing.instance import Instance, Route, SessionInfo, with_tolerance
from routing.kernels import heap
from routing.kernels.dijkstra import Search, reverse, settle_until, shortest_paths
from routing.kernels.hashing import hashed
from routing.kernels.jit import inlined_kernel, kernel, leaf_kernel
from routing.packing.bound import least_peak
from routing.packing.ripup import Packer, Placed
from routing.pairs.solver import TreePair, route_pair
from routing.registry import built_in, find_policy
from routing.shared_layer import route
from routing.spec import Policy

__all__ = [
    "Anchors",
    "Floor",
    "Grafter",
    "Graph",
    "Infeasible",
    "Instance",
    "Packer",
    "Placed",
    "Policy",
    "Route",
    "Search",
    "SessionInfo",
    "TreePair",
    "WantedStream",
    "built_in",
    "compile_floor",
    "compile_pairs",
    "compile_policies",
    "find_policy",
    "hashed",
    "heap",
    "inlined_kernel",
    "kernel",
    "leaf_kernel",
    "least_peak",
    "reverse",
    "route",
    "route_pair",
    "settle_until",
    "shortest_paths",
    "unserved_floor",
    "with_tolerance",
]

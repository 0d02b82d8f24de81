"""The network of a Steiner instance: SteinLib STP, PACE or OR-Library."""

import re

import numpy as np

from routing.files import looks_like_steiner, parse_steiner
from routing.files.stp import skipped_sections
from simnet.inputs.columns import not_used
from simnet.inputs.networks.layout import Layout, Links, lay_out, partners
from simnet.inputs.networks.limits import check_counts
from simnet.inputs.networks.rules import NetworkRules
from simnet.inputs.rounding import scaled

_LONE_NUMBER = re.compile(r"^[ \t]*\d+[ \t]*(#.*)?$", re.MULTILINE)


def is_steiner(text: str) -> bool:
    """A list of links that starts with its counts lacks OR-Library's count of terminals."""
    return looks_like_steiner(text) and bool(
        re.search(r"(?im)^\s*(33d32945|section)\b", text) or _LONE_NUMBER.search(text)
    )


def parse_steiner_network(text: str, where: str, name: str, settings: NetworkRules) -> Layout:
    instance = parse_steiner(text, where)
    graph = instance.graph
    check_counts(where, graph.node_count, graph.arc_count // 2)
    position = np.full((graph.node_count, 2), np.nan)
    for label, point in instance.coordinates.items():
        position[graph.node(label)] = point
    tail, head = graph.arcs.tail, graph.arcs.head
    costs = {"cost": scaled(graph.cost, settings.units.cost or 1)}
    one_way = np.full(len(tail), not settings.two_way)
    links = Links(tail, head, costs, costs, partners(tail, head, tail != head), one_way)
    skipped = ["Terminals"] * (instance.source is not None) + skipped_sections(text)
    notes = not_used("Sections", skipped)
    return lay_out(name, list(map(str, graph.labels)), links, position, notes=notes)

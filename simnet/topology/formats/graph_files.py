"""GraphML and GML, through NetworkX, with what the Topology Zoo's files need."""

import re
import warnings
from collections.abc import Callable
from typing import Any

from simnet.errors import InputError
from simnet.topology.formats.listing import Link, Listing
from simnet.topology.formats.nesting import check_brackets, check_xml

_GML_GRAPH = re.compile(r'"[^"]*"|#.*|(\bgraph\s*\[)')
_GML_NEEDLESS = re.compile(r'("[^"]*"|#.*)|\b(?:multigraph|key)[ \t]+\d+\b')
_GML_EXPONENT = re.compile(r'("[^"]*"|#.*)|(?<![\w.])(\d+)(?=[eE][-+]?\d)')
_CARRIER = re.compile(r"\b(OC|STM)[- ]?(\d{1,3})(?!\d)|\b(T1|T3|DS-?3|E1|E3)\b")
_CARRIER_MBPS = {"OC": 51.84, "STM": 155.52, "T1": 1.544, "T3": 44.736, "DS3": 44.736}
_CARRIER_MBPS |= {"E1": 2.048, "E3": 34.368}


def parse_graphml(text: str, where: str, name: str) -> Listing:
    import networkx as nx

    elements = check_xml(text, where)
    graph = _parsed(lambda: nx.parse_graphml(text, force_multigraph=True), where, "GraphML")
    for element, count in (("node", len(graph)), ("edge", graph.number_of_edges())):
        if count != elements[element]:
            raise InputError(
                f"{where}: {elements[element]:,} {element} elements give {count:,} {element}s; "
                "keep to one graph, give each its own id, and list every node that an edge names"
            )
    return _listing(graph, where, name)


def parse_gml(text: str, where: str, name: str) -> Listing:
    import networkx as nx

    check_brackets(text, where, gml=True)
    # NetworkX refuses repeated edges unless the file declares them, and reads 1e9 as 1.
    text = _GML_NEEDLESS.sub(lambda match: match[1] or "", text)
    text = _GML_EXPONENT.sub(lambda match: match[1] or f"{match[2]}.0", text)
    text = _GML_GRAPH.sub(lambda match: match[0] + " multigraph 1 " * bool(match[1]), text)
    return _listing(_parsed(lambda: nx.parse_gml(text, label=None), where, "GML"), where, name)


def _parsed(parse: Callable[[], Any], where: str, format_name: str) -> Any:
    # On a malformed file, NetworkX raises whatever its code happens to run into.
    try:
        with warnings.catch_warnings(action="ignore"):
            return parse()
    except Exception as error:
        cause = str(error).partition("\n")[0]
        place = re.search(r" at \((\d+), \d+\)$", cause)
        line = f", line {place[1]}" if place else ""
        cause = cause[: place.start()] if place else cause
        raise InputError(
            f"{where}{line}: broken {format_name} ({cause[:150]}); correct it, or if the file is "
            "cut off, save it again"
        ) from None


def _listing(graph: Any, where: str, name: str) -> Listing:
    def defaults(key: str) -> dict[str, Any]:
        return value if isinstance(value := graph.graph.get(key), dict) else {}

    listing = Listing(where, name)
    for node, data in graph.nodes(data=True):
        listing.add_node(str(node), _named(defaults("node_default") | data))
    listing.links = [
        Link(str(tail), str(head), _named(defaults("edge_default") | data), graph.is_directed())
        for tail, head, data in graph.edges(data=True)
    ]
    _read_zoo_speeds(listing)
    return listing


def _named(attributes: dict[Any, Any]) -> dict[str, Any]:
    return {str(key): value for key, value in attributes.items()}


def _read_zoo_speeds(listing: Listing) -> None:
    """The Zoo gives bit/s in LinkSpeedRaw, or just a label. Its LinkSpeed has no fixed unit."""
    labelled = 0
    for link in listing.links:
        attributes = link.attributes
        if "LinkSpeedUnits" in attributes or "LinkSpeedRaw" in attributes:
            attributes.pop("LinkSpeed", None)
        if "LinkSpeedRaw" in attributes:
            attributes["speed (bit/s)"] = attributes["LinkSpeedRaw"]
        elif mbps := _carrier_mbps(str(attributes.get("LinkLabel", ""))):
            attributes["speed (bit/s)"] = round(mbps * 1e6)
            labelled += 1
    listing.units["LinkSpeedRaw"] = "bit/s"
    if labelled:
        listing.notes.append(
            f"Links that have only a label such as OC-48 get its line rate: {labelled:,} "
            '(set network.ignore = ["capacity"]).'
        )


def _carrier_mbps(label: str) -> float | None:
    """The line rate that a label names, if it names just one, and no multiple of it."""
    rates = {
        round(_CARRIER_MBPS[family or single.replace("-", "")] * int(level or 1), 3)
        for family, level, single in _CARRIER.findall(label)
    }
    is_plain = not re.search(r"[\d<>*]|\bn ?x", _CARRIER.sub("", label), re.IGNORECASE)
    return rates.pop() if len(rates) == 1 and is_plain else None

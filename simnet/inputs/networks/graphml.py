"""GraphML, with what yEd adds. NetworkX's reader would lose which end of an edge is its source."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element

from simnet.inputs.networks.listing import Link, Listing
from simnet.inputs.networks.nesting import parse_xml, tag_of
from simnet.inputs.networks.zoo import read_zoo_speeds

_NUMBERS = {"int": int, "integer": int, "long": int, "float": float, "double": float}
_STRUCTURE = ("id", "source", "target", "edgedefault")


def parse_graphml(text: str, where: str, name: str) -> Listing:
    root = parse_xml(text, where)
    listing = Listing(where, name, in_order_of_nodes=True)
    graphs = [graph for graph in root.iterfind("{*}graph") if graph.find("{*}node") is not None]
    if len(graphs) != 1:
        raise listing.error(None, f"there are {len(graphs)} graphs with nodes; keep to one")
    keys = _Keys(root)
    for element, edge_default in _members(graphs[0], None):
        attributes = keys.attributes(element)
        if tag_of(element) == "node":
            listing.add_node(element.get("id", ""), attributes)
        elif tag_of(element) == "edge":
            listing.links.append(_link(element, attributes, edge_default))
        else:
            raise listing.error(None, "a hyperedge is not a link; draw it as a node with edges")
    listing.passed_over += [*keys.attributes(root), *keys.attributes(graphs[0])]
    read_zoo_speeds(listing)
    return listing


def _members(graph: Element, edge_default: str | None) -> Iterator[tuple[Element, str | None]]:
    """Nodes and edges, with those of the graphs nested in them."""
    edge_default = graph.get("edgedefault", edge_default)
    for element in graph:
        if tag_of(element) in ("node", "edge", "hyperedge"):
            yield element, edge_default
            for nested in element.iterfind("{*}graph"):
                yield from _members(nested, edge_default)


def _link(edge: Element, attributes: dict[str, Any], edge_default: str | None) -> Link:
    directed = {"directed": True, "undirected": False}.get(edge_default or "")
    if (own := edge.get("directed", "").lower()) in ("true", "1", "false", "0"):
        directed = own in ("true", "1")
        del attributes["@directed"]
    link = Link(edge.get("source", ""), edge.get("target", ""), attributes, directed)
    if (arrows := edge.find("{*}data/*/{*}Arrows")) is None:
        return link
    return link.drawn(*(arrows.get(end, "none") != "none" for end in ("source", "target")))


class _Keys:
    """The declared attributes. A key without a name goes by its id."""

    def __init__(self, root: Element) -> None:
        self._keys = {key.get("id"): key for key in root.iterfind("{*}key")}
        self._defaults = [
            (key, default)
            for key in self._keys.values()
            for default in key.iterfind("{*}default")
            if "yfiles.type" not in key.attrib
        ]

    def attributes(self, element: Element) -> dict[str, Any]:
        tag = tag_of(element)
        kinds = (tag, "all") if tag in ("node", "edge") else (tag,)
        found: dict[str, Any] = {}
        for key, default in self._defaults:
            if key.get("for", "all") in kinds:
                found |= _datum(key, default)
        for data in element.iterfind("{*}data"):
            undeclared = Element("key", id=data.get("key", ""))
            found |= _datum(self._keys.get(data.get("key"), undeclared), data)
        own = (item for item in element.items() if item[0] not in _STRUCTURE and "}" not in item[0])
        return found | {f"@{name}": value for name, value in own}


def _datum(key: Element, data: Element) -> dict[str, Any]:
    if "yfiles.type" in key.attrib or data.find("{*}*/{*}Geometry") is not None:
        label = data.findtext("*/{*}NodeLabel") or data.findtext("*/{*}EdgeLabel")
        box = data.find("*/{*}Geometry")
        drawn = {} if box is None else {"x": box.get("x"), "y": box.get("y")}
        return drawn | ({"label": label} if label else {})
    name = key.get("attr.name") or key.get("id", "")
    if len(data):
        return {name: {tag_of(part): part.text for part in data}}
    value: Any = data.text or ""
    with suppress(ValueError):
        value = _NUMBERS.get(key.get("attr.type", ""), str)(value)
    return {name: value}

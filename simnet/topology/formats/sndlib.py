"""SNDlib's native and XML formats."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from xml.etree import ElementTree

from simnet.reading.columns import shown
from simnet.topology.formats.listing import Link, Listing
from simnet.topology.formats.nesting import check_xml

_NODE = re.compile(r"([^\s()]+)(?: \( (\S+) (\S+) \))?")
_LINK = re.compile(r"\S+ \( (\S+) (\S+) \) (\S+) \S+ (\S+) (\S+) \(.*\)")
_ZERO = re.compile(r"0*\.?0*")


def parse_sndlib_native(text: str, where: str, name: str) -> Listing:
    listing = Listing(where, name)
    for number, line in _section(text, "NODES", listing):
        if (node := _NODE.fullmatch(line)) is None:
            raise listing.error(number, f"{shown(line)} is not a node; write: name ( x y )")
        listing.add_node(node[1], {"x": node[2], "y": node[3]}, number)
    for number, line in _section(text, "LINKS", listing):
        if (link := _LINK.fullmatch(line)) is None:
            form = "id ( source target ) capacity capacity_cost routing_cost setup_cost ( modules )"
            raise listing.error(number, f"{shown(line)} is not a link; write: {form}")
        attributes = {"capacity": link[3], "routing_cost": link[4], "setup_cost": link[5]}
        listing.links.append(Link(link[1], link[2], attributes, line=number))
    points = [(node["x"], node["y"]) for node in listing.nodes.values() if node["x"]]
    listing.coordinates = "drawing" if is_drawing(points) else "degrees"
    return _finished(listing)


def parse_sndlib_xml(text: str, where: str, name: str) -> Listing:
    check_xml(text, where)
    root = ElementTree.fromstring(text)
    listing = Listing(where, name)
    for node in root.iterfind(".//{*}nodes/{*}node"):
        listing.add_node(node.get("id", ""), {x: node.findtext(f".//{{*}}{x}") for x in "xy"})
    for link in root.iterfind(".//{*}links/{*}link"):
        attributes = {
            "capacity": link.findtext("{*}preInstalledModule/{*}capacity", "0"),
            "routing_cost": link.findtext("{*}routingCost", "0"),
            "setup_cost": link.findtext("{*}setupCost", "0"),
        }
        tail, head = (link.findtext(f"{{*}}{end}", "").strip() for end in ("source", "target"))
        listing.links.append(Link(tail, head, attributes))
    on_earth = root.find(".//{*}nodes[@coordinatesType='geographical']") is not None
    listing.coordinates = "degrees" if on_earth else "drawing"
    return _finished(listing)


def is_drawing(points: Iterable[Sequence[object]]) -> bool:
    """SNDlib's drawings, and none of its maps, have whole numbers as coordinates."""
    return all(re.fullmatch(r"-?\d+(\.0*)?", str(x)) for point in points for x in point)


def _section(text: str, title: str, listing: Listing) -> Iterator[tuple[int, str]]:
    inside, number = False, 0
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(raw.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split())
        if not inside:
            inside = line.upper() == f"{title} ("
        elif line == ")":
            return
        elif line:
            yield number, line
    raise listing.error(number, f"the file ends without a whole {title} section; copy it again")


def _finished(listing: Listing) -> Listing:
    """SNDlib writes 0 where it has no value, and some networks list each direction."""
    has_costs = any(not _ZERO.fullmatch(link.attributes["routing_cost"]) for link in listing.links)
    for link in listing.links:
        if _ZERO.fullmatch(link.attributes["capacity"]):
            del link.attributes["capacity"]
        if not has_costs:
            del link.attributes["routing_cost"]
    ends = Counter(link[:2] for link in listing.links)
    if all(ends[head, tail] == count for (tail, head), count in ends.items()):
        listing.links = [link._replace(one_way=True) for link in listing.links]
        listing.notes.append("Every link is listed both ways, so each entry is one direction.")
    return listing

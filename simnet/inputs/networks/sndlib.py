"""SNDlib's native and XML formats."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from simnet.inputs.columns import shown
from simnet.inputs.networks.demand_list import DemandList, Entry
from simnet.inputs.networks.listing import Link, Listing
from simnet.inputs.networks.nesting import parse_xml, tag_of

_NODE = re.compile(r"([^\s()]+)(?: \( (\S+) (\S+) \))?")
_LINK = re.compile(r"\S+ \( (\S+) (\S+) \) (\S+) (\S+) (\S+) (\S+) \((.*)\)")
_DEMAND = re.compile(r"\S+ \( (\S+) (\S+) \) \S+ (\S+) \S+")
_UNITS = {f"{prefix}BITPERSEC": f"{prefix}bit/s" for prefix in ("", "K", "M", "G")}
_VALUES = ("capacity", "capacity_cost", "routing_cost", "setup_cost", "modules")
_ZERO = re.compile(r"0*\.?0*")


def parse_sndlib_native(text: str, where: str, name: str) -> Listing:
    listing = Listing(where, name, demands=partial(native_demands, text, where))
    for number, line in _section(text, "NODES", listing):
        if (node := _NODE.fullmatch(line)) is None:
            raise listing.error(number, f"{shown(line)} is not a node; write: name ( x y )")
        listing.add_node(node[1], {"x": node[2], "y": node[3]}, number)
    for number, line in _section(text, "LINKS", listing):
        if (link := _LINK.fullmatch(line)) is None:
            form = "id ( source target ) capacity capacity_cost routing_cost setup_cost ( modules )"
            raise listing.error(number, f"{shown(line)} is not a link; write: {form}")
        attributes = dict(zip(_VALUES, map(str.strip, link.groups()[2:]), strict=True))
        listing.links.append(Link(link[1], link[2], attributes, line=number))
    sections = re.findall(r"(?m)^[ \t]*([A-Z_]+)[ \t]*\((?!\s*\))[ \t]*$", text)
    listing.passed_over += [title for title in sections if title not in ("NODES", "LINKS")]
    points = [(node["x"], node["y"]) for node in listing.nodes.values() if node["x"]]
    listing.coordinates = "drawing" if is_drawing(points) else "degrees"
    return _finished(listing)


def parse_sndlib_xml(text: str, where: str, name: str) -> Listing:
    root = parse_xml(text, where)
    listing = Listing(where, name, demands=partial(xml_demands, text, where))
    for node in root.iterfind(".//{*}nodes/{*}node"):
        listing.add_node(node.get("id", ""), {x: node.findtext(f".//{{*}}{x}") for x in "xy"})
    for link in root.iterfind(".//{*}links/{*}link"):
        attributes = {
            "capacity": link.findtext("{*}preInstalledModule/{*}capacity", "0"),
            "capacity_cost": link.findtext("{*}preInstalledModule/{*}cost", "0"),
            "routing_cost": link.findtext("{*}routingCost", "0"),
            "setup_cost": link.findtext("{*}setupCost", "0"),
            "modules": "".join(e.text or "" for e in link.iterfind(".//{*}addModule/*")),
        }
        tail, head = (link.findtext(f"{{*}}{end}", "").strip() for end in ("source", "target"))
        listing.links.append(Link(tail, head, attributes))
    listing.passed_over += [tag_of(part) for part in root if tag_of(part) != "networkStructure"]
    on_earth = root.find(".//{*}nodes[@coordinatesType='geographical']") is not None
    listing.coordinates = "degrees" if on_earth else "drawing"
    return _finished(listing)


def native_demands(text: str, where: str, unit: str | None) -> DemandList:
    listing, entries = Listing(where, ""), list[Entry]()
    for number, line in _section(text, "DEMANDS", listing):
        if (demand := _DEMAND.fullmatch(line)) is None:
            form = "id ( source target ) routing_unit value max_path_length"
            raise listing.error(number, f"{shown(line)} is not a demand; write: {form}")
        entries.append((demand[1], demand[2], demand[3], number))
    stated = re.search(r"(?m)^\s*unit\s*=\s*(\S+)", text)
    return DemandList.of(where, entries, unit or _UNITS.get(stated[1] if stated else ""))


def xml_demands(text: str, where: str, unit: str | None) -> DemandList:
    root, entries = parse_xml(text, where), list[Entry]()
    for demand in root.iterfind(".//{*}demand"):
        keys = ("source", "target", "demandValue")
        source, target, rate = (demand.findtext(f"{{*}}{key}", "").strip() for key in keys)
        entries.append((source, target, rate, None))
    stated = root.findtext("{*}meta/{*}unit", "").strip()
    return DemandList.of(where, entries, unit or _UNITS.get(stated))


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
    if not inside:
        raise listing.error(None, f"there is no {title} section; name a file that has one")
    raise listing.error(number, f"the {title} section is not closed; the file may be cut off")


def _finished(listing: Listing) -> Listing:
    """SNDlib writes 0 where it has no value, and some networks list each direction."""
    has_costs = any(not _ZERO.fullmatch(link.attributes["routing_cost"]) for link in listing.links)
    for link in listing.links:
        for key in _VALUES:
            if _ZERO.fullmatch(link.attributes[key]) and not (key == "routing_cost" and has_costs):
                del link.attributes[key]
    ends = Counter(link[:2] for link in listing.links)
    if all(ends[head, tail] == count for (tail, head), count in ends.items()):
        listing.links = [link._replace(directed=True) for link in listing.links]
        listing.notes.append("Every link is listed both ways, so each entry is one direction.")
    return listing

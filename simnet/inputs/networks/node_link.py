"""Lists of nodes and of links, as NetworkX, NetJSON, D3 and Cytoscape write them."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from simnet.errors import InputError
from simnet.inputs.columns import Schema, shown
from simnet.inputs.foreign import refuse_other_format
from simnet.inputs.networks.attributes import flattened
from simnet.inputs.networks.demand_list import DemandList
from simnet.inputs.networks.listing import Link, Listing
from simnet.inputs.networks.nesting import check_brackets
from simnet.inputs.networks.roles import ENDS
from simnet.inputs.networks.rules import LinkColumns

_HOLDERS = ("graph", "elements", "topology", "network")


def parse_node_link(text: str, where: str, name: str, columns: LinkColumns) -> Listing:
    check_brackets(text, where)
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        refuse_other_format(where, text, but="JSON")
        raise InputError(
            f"{where}, line {error.lineno}: broken JSON ({error.msg}); correct it, or if the file "
            "is cut off, save it again"
        ) from None
    except ValueError:
        raise InputError(f"{where}: a number has thousands of digits; shorten it") from None
    data = dict(data) if isinstance(data, dict) else {"elements": data}
    if isinstance(data.get("elements"), list) and not data.keys() & {"edges", "links"}:
        data["nodes"] = list(filter(_is_node, data["elements"])) or None
        data["edges"] = [each for each in data.pop("elements") if not _is_node(each)]
    for holder in _HOLDERS:
        if not data.keys() & {"edges", "links"} and isinstance(data.get(holder), dict):
            data |= data.pop(holder)
    if not data.keys() & {"edges", "links"}:
        refuse_other_format(where, text, but="JSON")
    return node_link_listing(data, where, name, columns)


def _is_node(element: Any) -> bool:
    """In Cytoscape's one list of elements, a node has an id and no source."""
    data = element.get("data") if isinstance(element, dict) else None
    return isinstance(data, dict) and "id" in data and "source" not in element | data


def node_link_listing(
    data: Mapping[str, Any], where: str, name: str, columns: LinkColumns | None = None
) -> Listing:
    listing = Listing(where, name)
    rest = dict(data)
    nodes, edges = rest.pop("nodes", None), rest.pop("edges" if "edges" in rest else "links", None)
    if isinstance(nodes, dict):
        nodes = [{"id": key, **_as_object(node, "label")} for key, node in nodes.items()]
    if not isinstance(nodes, list | tuple | None) or not isinstance(edges, list | tuple):
        raise listing.error(None, 'there must be a list "nodes" and a list "edges" or "links"')
    directed, multigraph = (_flag(rest, key, listing) for key in ("directed", "multigraph"))
    # Only where links may be parallel can two opposite entries be two undirected links.
    if not directed and multigraph is not None:
        directed = False if multigraph else None
    for place, node in enumerate(nodes or ()):
        attributes = _as_object(node, "id")
        listing.add_node(_id(attributes.get("id", place)), attributes)
    entries = [_as_object(edge, "link") for edge in edges]
    ends = _ends(entries, columns or LinkColumns(), listing)
    if nodes is None:
        listing.nodes = {_id(end): {} for pair in ends for end in pair}
    known = _other_references(ends, listing)
    for entry, (tail, head) in zip(entries, ends, strict=True):
        tail, head = (known.get(_id(end), _id(end)) for end in (tail, head))
        listing.links.append(Link(tail, head, flattened(entry), directed))
    if multigraph is False:
        _merge_repeats(listing)
    if isinstance(rest.get("graph"), dict):  # NetworkX's attributes of the whole graph.
        if demands := rest["graph"].get("demands"):
            listing.demands = partial(_demands, demands, where)
        listing.passed_over += rest.pop("graph")
    listing.passed_over += [key for key, value in rest.items() if value not in (None, {}, [])]
    return listing


def _demands(table: Any, where: str, unit: str | None) -> DemandList:
    """Read demands as topohub has them: by the id of the source, then by that of the target."""
    if not (isinstance(table, dict) and all(isinstance(row, dict) for row in table.values())):
        raise InputError(f"{where}: its demands must be like {{source: {{target: rate}}}}")
    entries = (
        (_id(source), _id(target), rate, None)
        for source, row in table.items()
        for target, rate in row.items()
    )
    return DemandList.of(where, entries, unit)


def _as_object(entry: Any, key: str) -> dict[str, Any]:
    if not isinstance(entry, dict):
        return {key: entry}
    # Cytoscape wraps each node and each edge.
    if isinstance(entry.get("data"), dict) and not entry.keys() & {"id", "source"}:
        return {**{key: value for key, value in entry.items() if key != "data"}, **entry["data"]}
    return dict(entry)


def _flag(data: dict[str, Any], key: str, listing: Listing) -> bool | None:
    value = data.pop(key, None)
    if value not in (None, True, False):
        raise listing.error(None, f'"{key}" is {shown(value)}; write true or false')
    return None if value is None else bool(value)


def _ends(
    entries: list[dict[str, Any]], columns: LinkColumns, listing: Listing
) -> list[tuple[Any, Any]]:
    """The source and target of each entry, which are removed from it."""
    present = list(dict.fromkeys(key for entry in entries for key in entry))
    keys = []
    for end in ENDS:
        given = {end: heading} if (heading := getattr(columns, end)) else {}
        found = [column.heading for column in Schema(ENDS, given).candidates(end, present)]
        keys.append(found[0] if found and (given or end not in present) else end)
    for place, entry in enumerate(entries, 1):
        if keys[0] == keys[1] or not entry.keys() >= set(keys):
            problem = f'link {place}, {shown(entry)}, needs a "source" and a "target"'
            raise listing.error(None, f"{problem}; rename them, or set columns")
    return [(entry.pop(keys[0]), entry.pop(keys[1])) for entry in entries]


def _other_references(ends: Sequence[tuple[Any, Any]], listing: Listing) -> dict[str, str]:
    """Where links do not name ids, the id for each place in the list of nodes, or each name."""
    references = [end for pair in ends for end in pair]
    wanted = set(map(_id, references))
    if wanted <= listing.nodes.keys():
        return {}
    places = {str(place): node for place, node in enumerate(listing.nodes)}
    if all(type(end) is int for end in references) and wanted <= places.keys():
        listing.notes.append("Links name their nodes by their place in the list, from 0.")
        return places
    for key in listing.name_attributes:
        names = {_id(data.get(key)): node for node, data in listing.nodes.items()}
        if len(names) == len(places) and wanted <= names.keys():
            return names
    return {}


def _merge_repeats(listing: Listing) -> None:
    links: dict[tuple[str, str], Link] = {}
    for link in listing.links:
        links.setdefault(link[:2], link).attributes.update(link.attributes)
    if repeats := len(listing.links) - len(links):
        listing.links = list(links.values())
        listing.notes.append(
            f"The file is no multigraph, so a repeated link replaces the earlier one: {repeats:,} "
            "(make its multigraph true to keep both)."
        )


def _id(value: Any) -> str:
    if isinstance(value, dict) and "id" in value:  # D3 puts the nodes themselves in its links.
        value = value["id"]
    # NetworkX writes a tuple as a list.
    return str(tuple(value) if isinstance(value, list) else value)

"""Node-link JSON, as NetworkX, topohub and D3 write it."""

import json
from typing import Any

from simnet.errors import InputError
from simnet.reading.columns import shown
from simnet.topology.formats.listing import Link, Listing
from simnet.topology.formats.nesting import check_brackets


def parse_node_link(text: str, where: str, name: str) -> Listing:
    check_brackets(text, where)
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{where}, line {error.lineno}: broken JSON ({error.msg}); correct it, or if the file "
            "is cut off, save it again"
        ) from None
    except ValueError:
        raise InputError(f"{where}: a number has thousands of digits; shorten it") from None
    return node_link_listing(data, where, name)


def node_link_listing(data: Any, where: str, name: str) -> Listing:
    listing = Listing(where, name)
    data = data if isinstance(data, dict) else {}
    nodes, edges = data.get("nodes"), data.get("edges", data.get("links"))
    if not isinstance(nodes, list | tuple) or not isinstance(edges, list | tuple):
        raise listing.error(
            None, 'node-link JSON needs a list "nodes" and a list "edges" or "links"'
        )
    directed = data.get("directed", False)
    if directed not in (True, False):
        raise listing.error(None, f'"directed" is {shown(directed)}; write true or false')
    for place, node in enumerate(nodes):
        attributes = node if isinstance(node, dict) else {"id": node}
        listing.add_node(_id(attributes.get("id", place)), attributes)
    for place, edge in enumerate(edges, 1):
        if not isinstance(edge, dict) or "source" not in edge or "target" not in edge:
            raise listing.error(
                None, f'link {place}, {shown(edge)}, needs a "source" and a "target"'
            )
        listing.links.append(Link(_id(edge["source"]), _id(edge["target"]), edge, bool(directed)))
    return listing


def _id(value: Any) -> str:
    # NetworkX writes a tuple as a list.
    return str(tuple(value) if isinstance(value, list) else value)

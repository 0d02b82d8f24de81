"""GML. NetworkX's reader would lose which end of an edge is its source, and refuses repeats."""

import html
import re
from collections.abc import Iterator
from typing import Any

from simnet.errors import InputError
from simnet.inputs.columns import shown
from simnet.inputs.networks.listing import Listing
from simnet.inputs.networks.nesting import check_brackets
from simnet.inputs.networks.node_link import node_link_listing
from simnet.inputs.networks.zoo import read_zoo_speeds

_TOKEN = re.compile(r'#.*|("[^"]*"?|[\[\]]|[^\s\[\]"#]+)')
_KEY = re.compile(r"[A-Za-z_][\w.-]*")
_WHOLE = re.compile(r"[-+]?[0-9]{1,300}")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_ENTITY = re.compile(r"&#?\w{1,10};")


def parse_gml(text: str, where: str, name: str) -> Listing:
    check_brackets(text, where, gml=True)
    document = _object((token for token in _TOKEN.finditer(text) if token[1]), where, None)
    graph = document.pop("graph", None)
    if not isinstance(graph, dict):
        raise InputError(f"{where}: there must be exactly one 'graph [ ... ]'; keep to one")
    for one, many in (("node", "nodes"), ("edge", "edges")):
        entries = graph.pop(one, [])
        graph[many] = entries if isinstance(entries, list) else [entries]
    listing = node_link_listing(graph, where, name)
    listing.in_order_of_nodes = True
    listing.passed_over += document
    for place, link in enumerate(listing.links):
        arrow = link.attributes.pop("graphics.arrow", None)
        heads = [link.attributes.pop(f"graphics.{end}Arrow", None) for end in ("source", "target")]
        # yEd leaves out the arrowheads that a line does not have.
        if arrow or any(heads) or document.get("Creator") == "yFiles":
            at_tail = arrow in ("first", "both") or heads[0] not in (None, "none")
            at_head = arrow in ("last", "both") or heads[1] not in (None, "none")
            listing.links[place] = link.drawn(at_tail, at_head)
    read_zoo_speeds(listing)
    return listing


def _object(
    tokens: Iterator[re.Match[str]], where: str, opening: re.Match[str] | None
) -> dict[str, Any]:
    """Keys and values up to the closing bracket. A repeated key gives a list."""
    found: dict[str, list[Any]] = {}
    for key in tokens:
        if key[1] == "]" and opening:
            break
        value = next(tokens, None)
        if not _KEY.fullmatch(key[1]) or value is None or value[1] == "]":
            raise _error(where, key, f"expected a key and its value, not {shown(key[1])}")
        parsed = _object(tokens, where, value) if value[1] == "[" else _scalar(value, where)
        found.setdefault(key[1], []).append(parsed)
    else:
        if opening:
            raise _error(where, opening, "a '[' is not closed; the file may be cut off")
    return {key: values if len(values) > 1 else values[0] for key, values in found.items()}


def _scalar(token: re.Match[str], where: str) -> Any:
    word = token[1]
    if not word.startswith('"'):
        return (
            int(word) if _WHOLE.fullmatch(word) else float(word) if _REAL.fullmatch(word) else word
        )
    if word.count('"') < 2:
        raise _error(where, token, "a quotation mark is not closed; the file may be cut off")
    text = " ".join(line.strip() for line in word[1:-1].split("\n"))
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)


def _error(where: str, token: re.Match[str], problem: str) -> InputError:
    line = token.string.count("\n", 0, token.start()) + 1
    return InputError(f"{where}, line {line}: {problem}")

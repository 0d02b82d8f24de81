"""Two nodes and a value on each line, parted by spaces: Rocketfuel's files, and lists like them."""

import ast
import re
from collections import Counter
from pathlib import Path
from typing import Any

from routing.files.text import examine
from simnet.inputs.columns import plain, shown
from simnet.inputs.headers import by_place, uncommented
from simnet.inputs.networks.line_files import words_by_line
from simnet.inputs.networks.listing import Link, Listing
from simnet.inputs.networks.roles import link_schema
from simnet.inputs.networks.rules import NetworkRules
from simnet.inputs.networks.shapes import is_matrix, starts_with_places
from simnet.inputs.rows import TOP_ROWS, is_number

_LINE = re.compile(r"\s*[^\s,;]\S* [^\s,;]\S* (\d+(\.\d+)?|\{.*\}) *")
_VALUE = re.compile(r"\d+(\.\d*)?([eE][-+]?\d{1,3})?|(?i:nan|na|-)")
_ATTRIBUTES = {"weights": "weight", "latencies": "delay"}


def is_edge_list(text: str, settings: NetworkRules) -> bool:
    """Whether the first lines are such links, and no comment names the columns otherwise."""
    lines = text.split("\n", TOP_ROWS)[:TOP_ROWS]
    lines = [line for line in lines if line.strip() and line[0] != "#"]
    if not lines or not all(_LINE.fullmatch(line) for line in lines[:3]):
        return False
    schema = link_schema(settings, has_ends=True)
    for comment in re.findall(r"(?m)^#.*", text):
        words = uncommented([comment.replace(",", " ")])
        roles = [
            next((key for key in schema.roles if schema.candidates(key, [word])), None)
            for word in words[: 3 * (len(words) == 3)]
        ]
        if {"source", "target"} <= set(roles):
            is_cost = roles[2] == "cost" or words[2].lower() in ("w", "c", "value")
            if roles[:2] != ["source", "target"] or not is_cost:
                return False
    rows = [line.split() for line in lines]
    return (not is_matrix(rows) or _may_be_either(rows)) and not starts_with_places(rows)


def _may_be_either(rows: list[list[str]]) -> bool:
    """Three links between numbered nodes can look just like a matrix without names."""
    return all(len(row) == 3 and all(map(is_number, row)) for row in rows) and is_matrix(rows)


def read_edge_list(
    text: str, path: Path, name: str, settings: NetworkRules
) -> tuple[Listing, tuple[Path, ...]]:
    """Read a file of weights or of latencies, and the other one if it is in the same folder."""
    own, other = ("latencies", "weights") if "latenc" in path.name else ("weights", "latencies")
    is_plain = path.name.startswith(f"{own}.")
    listing = Listing(str(path), f"{path.resolve().parent.name}/{name}" if is_plain else name)
    listing.units = {"delay": "ms"}
    named = {plain(heading) for _, heading in settings.columns if heading}
    is_named = plain(by_place(2)) in named
    arcs = _arcs(text, by_place(2) if is_named else _ATTRIBUTES[own], listing)
    listing.links = list(arcs.values())
    if ".intra" not in path.suffixes:
        if len(arcs) == 3 and _may_be_either([words for _, words in words_by_line(text)]):
            listing.notes.append(
                "Each line is taken as a link, but this may be a matrix "
                '(set network.matrix = "delay", "cost" or "capacity").'
            )
        # Rocketfuel lists both directions; a plain list of edges in the same form does not.
        listing.links = [link._replace(directed=None) for link in listing.links]
    listing.nodes = {end: {} for link in listing.links for end in link[:2]}
    beside = path.with_name(path.name.replace(own, other))
    if beside == path or not beside.is_file():
        if not is_named and "{" not in text and _ATTRIBUTES[own] not in named:
            role, rival = ("cost", "delay") if own == "weights" else ("delay", "cost")
            listing.notes.append(
                f'The third column is taken as the {role} (set columns.{rival} = "column 3").'
            )
        return listing, (path,)
    second, file = Listing(str(beside), name), examine(beside, encoding=settings.encoding)
    extra = _arcs(file.read(), _ATTRIBUTES[other], second)
    listing.notes += file.notes
    for here, there, holder, lacking in (
        (arcs, extra, listing, beside),
        (extra, arcs, second, path),
    ):
        for key in (key for key in here if key not in there):
            problem = f"the link from {key[0]!r} to {key[1]!r} is not in {lacking}"
            raise holder.error(here[key].line, f"{problem}; both files must list the same links")
    for key, link in arcs.items():
        link.attributes.update(extra[key].attributes)
    return listing, (path, beside)


def _arcs(text: str, attribute: str, listing: Listing) -> dict[tuple[str, str, int], Link]:
    arcs = {}
    seen: Counter[tuple[str, str]] = Counter()
    for number, words in words_by_line(text):
        value = " ".join(words[2:])
        attributes = {attribute: value} if _VALUE.fullmatch(value) else _literal(value)
        if attributes is None:
            problem = f"{shown(' '.join(words))} is not two nodes and a number, 0 or more"
            raise listing.error(number, f"{problem}; correct or complete the line")
        tail, head = words[:2]
        seen[tail, head] += 1
        arcs[tail, head, seen[tail, head]] = Link(tail, head, attributes, True, number)
    return arcs


def _literal(text: str) -> dict[str, Any] | None:
    """NetworkX writes an edge's attributes as a Python dict."""
    try:
        value = ast.literal_eval(text) if text.startswith("{") and len(text) < 10_000 else None
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        return None
    return value if isinstance(value, dict) else None

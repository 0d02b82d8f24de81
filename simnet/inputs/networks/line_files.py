"""REPETITA and BRITE: formats with a node or a link on each line."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from simnet.inputs.columns import shown
from simnet.inputs.headers import by_place
from simnet.inputs.networks.demand_list import DemandList
from simnet.inputs.networks.limits import check_counts
from simnet.inputs.networks.listing import Link, Listing

_BRITE_NODE = ("id", "x", "y", "in_degree", "out_degree", "AS", "kind")
_BRITE_EDGE = ("id", "", "", "length", "delay", "bandwidth", "AS of tail", "AS of head", "kind")

Line = tuple[int, list[str]]


def parse_repetita(text: str, where: str, name: str) -> Listing:
    listing, lines = Listing(where, name, units={"bw": "kbps", "delay": "us"}), _repetita(text)
    for place, (_, words) in enumerate(_block(lines, "nodes", "label x y", listing)):
        listing.add_node(str(place), _fields(words, ("label", "x", "y")))
    for number, words in _block(lines, "edges", "label src dest weight bw delay", listing):
        attributes = _fields(words, ("id", "", "", "weight", "bw", "delay"))
        listing.links.append(Link(words[1], words[2], attributes, True, number))
    _expect_end(lines, listing)
    if len({(node["x"], node["y"]) for node in listing.nodes.values()}) == 1:
        listing.nodes = {
            node: {key: value for key, value in data.items() if key not in ("x", "y")}
            for node, data in listing.nodes.items()
        }
    listing.notes.append(
        "REPETITA documents its delays as microseconds, but its rf* files hold milliseconds, and "
        "those made from the Zoo are faster than light (set network.units.delay)."
    )
    return listing


def repetita_demands(text: str, where: str, unit: str | None) -> DemandList:
    """Read demands, whose nodes are the numbers that they have in the network's file."""
    listing, lines = Listing(where, ""), _repetita(text)
    rows = _block(lines, "demands", "label src dest bw", listing)
    entries = [(words[1], words[2], words[3], number) for number, words in rows]
    _expect_end(lines, listing, "demands")
    return replace(DemandList.of(where, entries, unit or "kbps"), by_id=True)


def _repetita(text: str) -> Iterator[Line]:
    headers = (["label", "x"], ["label", "src"])
    return (line for line in words_by_line(text) if line[1][:2] not in headers)


def parse_brite(text: str, where: str, name: str) -> Listing:
    listing = Listing(where, name, units={"length": "km", "delay": "ms", "bandwidth": "Mbps"})
    lines = (
        line for line in words_by_line(text) if not line[1][0].startswith(("Topology", "Model"))
    )
    for number, words in _block(lines, "nodes", "id x y", listing):
        listing.add_node(words[0], _fields(words, _BRITE_NODE), number)
    for number, words in _block(lines, "edges", "id from to length delay bandwidth", listing):
        values = _fields(words[:-1] if words[-1] in ("U", "D") else words, _BRITE_EDGE).items()
        # BRITE writes -1 for a value that its model does not have.
        attributes = {key: value for key, value in values if not re.fullmatch(r"-1(\.0*)?", value)}
        listing.links.append(Link(words[1], words[2], attributes, words[-1] == "D", number))
    _expect_end(lines, listing)
    return listing


def words_by_line(text: str) -> Iterator[Line]:
    for number, line in enumerate(text.split("\n"), 1):
        if (words := line.split()) and not words[0].startswith("#"):
            yield number, words


def _fields(words: list[str], names: Sequence[str]) -> dict[str, str]:
    """The words by name, or by place past the last name. Those with an empty name are left out."""
    keys = [*names, *map(by_place, range(len(names), len(words)))]
    return {key: word for key, word in zip(keys, words, strict=False) if key}


def _block(lines: Iterator[Line], title: str, form: str, listing: Listing) -> Iterator[Line]:
    """The lines that a heading such as "NODES 16" announces."""
    start, words = next(lines, (None, []))
    heading = re.fullmatch(rf"{title}[: (]+([0-9]{{1,30}})[ ):]*", " ".join(words), re.IGNORECASE)
    if heading is None:
        found = shown(" ".join(words)) if words else "the end of the file"
        raise listing.error(start, f"expected the count of {title}, not {found}; check the counts")
    count = int(heading[1])
    if title != "demands":
        check_counts(f"{listing.where}, line {start}", **{title.replace("edges", "links"): count})
    for done in range(count):
        number, words = next(lines, (None, []))
        if number is None:
            problem = f"{count:,} {title} are announced, but {done:,} follow"
            raise listing.error(start, f"{problem}; correct the count, or copy the file again")
        if len(words) < len(form.split()):
            problem = f"{shown(' '.join(words))} is not one of the {count:,} {title}"
            raise listing.error(number, f"{problem}; write: {form}")
        yield number, words


def _expect_end(lines: Iterator[Line], listing: Listing, title: str = "edges") -> None:
    for number, words in lines:
        problem = f"{shown(' '.join(words))} follows the last of the {title} announced"
        raise listing.error(number, f"{problem}; correct their count")

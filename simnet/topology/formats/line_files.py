"""REPETITA, BRITE and Rocketfuel: formats with a node or a link on each line."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from simnet.reading.columns import shown
from simnet.reading.text import examine
from simnet.topology.formats.listing import Link, Listing
from simnet.topology.limits import check_counts

Line = tuple[int, list[str]]


def parse_repetita(text: str, where: str, name: str) -> Listing:
    listing = Listing(where, name, units={"bw": "kbps", "delay": "us"})
    lines = (line for line in _lines(text) if line[1][:2] not in (["label", "x"], ["label", "src"]))
    for place, (_, (label, x, y, *_)) in enumerate(_block(lines, "nodes", "label x y", listing)):
        listing.add_node(str(place), {"label": label, "x": x, "y": y})
    for number, words in _block(lines, "edges", "label src dest weight bw delay", listing):
        attributes = dict(zip(("weight", "bw", "delay"), words[3:], strict=False))
        listing.links.append(Link(words[1], words[2], attributes, True, number))
    _expect_end(lines, listing)
    if len({(node["x"], node["y"]) for node in listing.nodes.values()}) == 1:
        listing.nodes = {node: {"label": data["label"]} for node, data in listing.nodes.items()}
    listing.notes.append(
        "REPETITA documents its delays as microseconds, but its rf* files hold milliseconds, and "
        "those made from the Zoo are faster than light (set network.units.delay)."
    )
    return listing


def parse_brite(text: str, where: str, name: str) -> Listing:
    listing = Listing(where, name, units={"length": "km", "delay": "ms", "bandwidth": "Mbps"})
    lines = (line for line in _lines(text) if not line[1][0].startswith(("Topology", "Model")))
    for number, (node, x, y, *_) in _block(lines, "nodes", "id x y", listing):
        listing.add_node(node, {"x": x, "y": y}, number)
    for number, words in _block(lines, "edges", "id from to length delay bandwidth", listing):
        values = zip(("length", "delay", "bandwidth"), words[3:], strict=False)
        # BRITE writes -1 for a value that its model does not have.
        attributes = {key: value for key, value in values if not re.fullmatch(r"-1(\.0*)?", value)}
        listing.links.append(Link(words[1], words[2], attributes, words[-1] == "D", number))
    _expect_end(lines, listing)
    return listing


def read_rocketfuel(
    text: str, path: Path, name: str, encoding: str | None
) -> tuple[Listing, tuple[Path, ...]]:
    """Weights, with the latencies that lie beside them; or the other way round."""
    own, other = ("latencies", "weights") if "latenc" in path.name else ("weights", "latencies")
    is_plain = path.name.startswith(f"{own}.")
    listing = Listing(str(path), f"{path.resolve().parent.name}/{name}" if is_plain else name)
    listing.units = {"delay": "ms"}
    attribute = {"weights": "weight", "latencies": "delay"}
    arcs = _rocketfuel_arcs(text, attribute[own], listing)
    listing.links = list(arcs.values())
    if ".intra" not in path.suffixes:
        # Rocketfuel lists both directions; a plain list of edges in the same form does not.
        listing.links = [
            link._replace(one_way=(b, a, n) in arcs) for (a, b, n), link in arcs.items()
        ]
        listing.notes.append("A line is a two-way link, unless the opposite line is there too.")
    listing.nodes = {end: {} for link in listing.links for end in link[:2]}
    beside = path.with_name(path.name.replace(own, other))
    if beside == path or not beside.is_file():
        listing.notes.append(f"The third column is taken as {own}; no {other} lie beside the file.")
        return listing, (path,)
    second = Listing(str(beside), name, units=listing.units)
    extra = _rocketfuel_arcs(examine(beside, encoding=encoding).read(), attribute[other], second)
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


def _rocketfuel_arcs(
    text: str, attribute: str, listing: Listing
) -> dict[tuple[str, str, int], Link]:
    arcs = {}
    seen: Counter[tuple[str, str]] = Counter()
    for number, words in _lines(text):
        if len(words) != 3 or not re.fullmatch(r"\d+(\.\d*)?([eE][-+]?\d)?", words[2]):
            problem = f"{shown(' '.join(words))} is not two nodes and a number, 0 or more"
            raise listing.error(number, f"{problem}; correct or complete the line")
        tail, head, value = words
        seen[tail, head] += 1
        arcs[tail, head, seen[tail, head]] = Link(tail, head, {attribute: value}, True, number)
    return arcs


def _lines(text: str) -> Iterator[Line]:
    for number, line in enumerate(text.split("\n"), 1):
        if (words := line.split()) and not words[0].startswith("#"):
            yield number, words


def _block(lines: Iterator[Line], title: str, form: str, listing: Listing) -> Iterator[Line]:
    """The lines that a heading such as "NODES 16" announces."""
    start, words = next(lines, (None, []))
    heading = re.fullmatch(rf"{title}[: (]+([0-9]{{1,30}})[ ):]*", " ".join(words), re.IGNORECASE)
    if heading is None:
        found = shown(" ".join(words)) if words else "the end of the file"
        raise listing.error(start, f"expected the count of {title}, not {found}; check the counts")
    count = int(heading[1])
    check_counts(f"{listing.where}, line {start}", **{title.replace("edges", "links"): count})
    for done in range(count):
        number, words = next(lines, (None, []))
        if number is None:
            problem = f"{count:,} {title} are announced, but {done:,} follow"
            raise listing.error(start, f"{problem}; the file is cut off, so copy it again")
        if len(words) < len(form.split()):
            problem = f"{shown(' '.join(words))} is not one of the {count:,} {title}"
            raise listing.error(number, f"{problem}; write: {form}")
        yield number, words


def _expect_end(lines: Iterator[Line], listing: Listing) -> None:
    for number, words in lines:
        problem = f"{shown(' '.join(words))} follows the last of the edges announced"
        raise listing.error(number, f"{problem}; correct their count")

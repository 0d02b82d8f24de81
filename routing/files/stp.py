"""SteinLib's STP format. PACE's `.gr` is the same without the header."""

import re
from collections.abc import Iterator

from routing.files.contents import Contents
from routing.files.lines import MOST_EDGES, MOST_NODES, Lines, quoted

MAGIC = "33d32945"
# These sections define other problems than the Steiner tree, so they must not be skipped.
_OTHER_PROBLEMS = ("maximumdegrees", "nodeweights")


def parse_stp(lines: Lines) -> Contents:
    contents = Contents()
    readers = {"graph": _read_graph, "terminals": _read_terminals, "coordinates": _read_coordinates}
    seen: set[str] = set()
    skipping = False
    for words in lines:
        keyword = words[0].lower()
        if keyword == "eof":
            if "graph" not in seen:
                raise lines.error("there is no 'SECTION Graph'")
            return contents
        if keyword == "section" and len(words) > 1:
            section = words[1].lower()
            # "SECTION Coordinates FROM name" points to another file, and has no END.
            skipping = section not in readers or (section == "coordinates" and len(words) > 2)
            if section in _OTHER_PROBLEMS:
                raise lines.error(f"section {words[1]} belongs to a problem that is not supported")
            if not skipping:
                _require_order(lines, section, seen)
                readers[section](lines, contents)
                seen.add(section)
        elif keyword == "end" and skipping:
            skipping = False
        elif not skipping and keyword != MAGIC:
            raise lines.error(f"expected 'SECTION name' or 'EOF', not {quoted(words[0])}")
    raise lines.cut_short("'EOF'")


def skipped_sections(text: str) -> list[str]:
    """The titles of the sections that `parse_stp` passes over, other than comments."""
    titles = re.findall(r"(?im)^[ \t]*section[ \t]+([^#\n]*[^#\s])", text)
    known = ("graph", "terminals", "coordinates", "comment", "comments")
    return [title for title in titles if title.lower() not in known]


def _require_order(lines: Lines, section: str, seen: set[str]) -> None:
    if section in seen:
        raise lines.error(f"there is a second section {section.title()}")
    if section != "graph" and "graph" not in seen:
        raise lines.error(f"section {section.title()} must come after section Graph")


def _section(lines: Lines, name: str) -> Iterator[tuple[str, list[str]]]:
    """Each line up to END, with its keyword."""
    for words in lines:
        keyword = words[0].lower()
        if keyword == "end":
            return
        if keyword in ("section", "eof"):
            raise lines.error(f"section {name} has no 'END'")
        yield keyword, words
    raise lines.cut_short(f"the 'END' of section {name}")


class _Counts:
    """The counts that a section declares, and their lines."""

    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        self._declared: dict[str, tuple[int, int]] = {}

    def __contains__(self, what: str) -> bool:
        return what in self._declared

    def declare(self, words: list[str], most: int) -> int:
        what = words[0].lower()
        self._lines.require_form(words, f"{what.title()} count")
        if what in self._declared:
            raise self._lines.error(f"the number of {what} is declared twice")
        count = self._lines.count(words[1], what, most)
        self._declared[what] = count, self._lines.number
        return count

    def check(self, what: str, found: int, *also_right: int) -> None:
        if what not in self._declared:
            if found:
                raise self._lines.error(f"the section lacks the line '{what.title()} {found}'")
            return
        count, line = self._declared[what]
        if count not in (found, *also_right):
            raise self._lines.error(f"{count} {what} are declared, but {found} are listed", line)


def _read_graph(lines: Lines, contents: Contents) -> None:
    counts = _Counts(lines)
    edges = arc_lines = two_way = 0
    for keyword, words in _section(lines, "Graph"):
        if keyword in ("e", "a"):
            if "nodes" not in counts:
                raise lines.error("'Nodes count' must come before the edges")
            _read_link(lines, contents, keyword, words)
            edges += keyword == "e"
            arc_lines += keyword == "a"
            two_way += len(words) == 5
        elif keyword == "nodes":
            contents.node_count = counts.declare(words, MOST_NODES)
        elif keyword in ("edges", "arcs"):
            counts.declare(words, MOST_EDGES)
        else:
            raise lines.error(f"expected Nodes, Edges, Arcs, E, A or END, not {quoted(words[0])}")
    if not contents.node_count:
        raise lines.error("the graph has no nodes; declare them with 'Nodes count'")
    # Published files count a line with a reverse cost once or twice, and some count it as edges.
    if "arcs" in counts or (arc_lines and "edges" not in counts):
        counts.check("arcs", arc_lines, arc_lines + two_way)
        counts.check("edges", edges)
    else:
        counts.check("edges", edges + arc_lines, edges + arc_lines + two_way)


def _read_link(lines: Lines, contents: Contents, keyword: str, words: list[str]) -> None:
    has_reverse = keyword == "a" and len(words) == 5
    if len(words) != 4 and not has_reverse:
        lines.require_form(words, f"{keyword.upper()} node node cost")
    tail = lines.node(words[1], contents.node_count)
    head = lines.node(words[2], contents.node_count)
    cost = lines.cost(words[3])
    if has_reverse:
        contents.add_link(tail, head, cost, lines.cost(words[4]))
    else:
        contents.add_link(tail, head, cost, cost if keyword == "e" else None)


def _read_terminals(lines: Lines, contents: Contents) -> None:
    counts = _Counts(lines)
    for keyword, words in _section(lines, "Terminals"):
        if keyword == "t":
            lines.require_form(words, "T node")
            contents.terminals.append(lines.node(words[1], contents.node_count))
        elif keyword == "root":
            lines.require_form(words, "Root node")
            if contents.root is not None:
                raise lines.error("there is a second Root")
            contents.root = lines.node(words[1], contents.node_count)
        elif keyword == "terminals":
            counts.declare(words, MOST_NODES)
        else:
            raise lines.error(f"expected Terminals, Root, T or END, not {quoted(words[0])}")
    listed = len(contents.terminals)
    root_apart = contents.root is not None and contents.root not in contents.terminals
    counts.check("terminals", listed, listed + root_apart)


def _read_coordinates(lines: Lines, contents: Contents) -> None:
    """Read lines such as "DD node x y", with a D for each dimension, and keep x and y."""
    for keyword, words in _section(lines, "Coordinates"):
        if keyword.strip("d") or len(words) != len(keyword) + 2:
            raise lines.error(f"expected 'DD node x y', not {quoted(' '.join(words))}")
        x, y, *_ = *(lines.real(word, "coordinate") for word in words[2:]), 0.0
        contents.coordinates[lines.node(words[1], contents.node_count)] = x, y

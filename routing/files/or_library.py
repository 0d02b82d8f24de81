"""OR-Library's format: the two counts, a line per edge, the number of terminals, the terminals."""

from routing.files.contents import Contents
from routing.files.lines import MOST_EDGES, MOST_NODES, Lines


def parse_or_library(lines: Lines) -> Contents:
    header = next(iter(lines))
    contents = Contents(lines.count(header[0], "nodes", MOST_NODES))
    _read_edges(lines, contents, lines.count(header[1], "edges", MOST_EDGES))
    _read_terminals(lines, contents)
    return contents


def _read_edges(lines: Lines, contents: Contents, declared: int) -> None:
    for index in range(declared):
        words = lines.take(f"edge {index + 1} of {declared}")
        if len(words) != 3:
            raise lines.error(f"expected edge {index + 1} of {declared} as 'node node cost'")
        tail, head = (lines.node(word, contents.node_count) for word in words[:2])
        cost = lines.cost(words[2])
        contents.add_link(tail, head, cost, cost)


def _read_terminals(lines: Lines, contents: Contents) -> None:
    words = lines.take("the number of terminals")
    if len(words) != 1:
        raise lines.error("expected the number of terminals; are there more edges than declared?")
    declared = lines.count(words[0], "terminals", MOST_NODES)
    for words in lines:
        contents.terminals += (lines.node(word, contents.node_count) for word in words)
        if len(contents.terminals) > declared:
            raise lines.error(f"there are more terminals than the {declared} declared")
    if len(contents.terminals) < declared:
        raise lines.cut_short(f"terminal {len(contents.terminals) + 1} of {declared}")

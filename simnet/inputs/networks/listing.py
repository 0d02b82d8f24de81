"""Nodes and links with attributes, as every format but a table lists them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from routing.arrays import Floats
from routing.errors import unknown_name
from simnet.errors import InputError
from simnet.inputs.columns import Column, not_used, shown, unit_note, used_headings
from simnet.inputs.networks.attributes import (
    Attributes,
    as_text,
    as_value,
    distinct_names,
    flattened,
    positions,
)
from simnet.inputs.networks.demand_list import DemandList, located
from simnet.inputs.networks.layout import Coordinates, Layout, Links, lay_out, partners
from simnet.inputs.networks.limits import check_counts
from simnet.inputs.networks.links import interpret, pairing_note
from simnet.inputs.networks.roles import link_schema
from simnet.inputs.networks.rules import NetworkRules
from simnet.inputs.rounding import scaled

_IDENTIFIERS = {"id", "key"}
_HALF_A_CHARACTER = re.compile(r"[\ud800-\udfff]")


class Link(NamedTuple):
    """One entry of a file."""

    tail: str
    head: str
    attributes: dict[str, Any]
    directed: bool | None = False
    """None if the file does not say, and an opposite entry is then the way back."""
    line: int | None = None

    def drawn(self, arrow_at_tail: bool, arrow_at_head: bool) -> "Link":
        """Editors call every graph directed, so the arrowheads decide."""
        if arrow_at_tail == arrow_at_head or self.directed is False:
            return self._replace(directed=False)
        ends = (self.tail, self.head) if arrow_at_head else (self.head, self.tail)
        return self._replace(tail=ends[0], head=ends[1], directed=True)


@dataclass
class Listing:
    """All that a file says, before its attributes are given a meaning."""

    where: str
    """The file, for messages."""
    name: str
    nodes: dict[str, Attributes] = field(default_factory=dict)
    """By id."""
    links: list[Link] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    """By attribute, those that the format lays down."""
    coordinates: Coordinates | None = None
    """What the format says that positions are."""
    name_attributes: tuple[str, ...] = ("label", "name")
    in_order_of_nodes: bool = False
    """Arcs are numbered as NetworkX would list them. Seeded draws go by that number."""
    used: set[str] = field(default_factory=set)
    """Attributes of links that the format's reader has made use of itself."""
    passed_over: list[str] = field(default_factory=list)
    """The file's other parts: sections, and attributes of the whole graph."""
    notes: list[str] = field(default_factory=list)
    demands: Callable[[str | None], DemandList] | None = None
    """Reads the file's own, in the unit that the user gives, if any."""

    def error(self, line: int | None, problem: str) -> InputError:
        return InputError(f"{located(self.where, line)}: {problem}")

    def add_node(self, node: str, attributes: Attributes, line: int | None = None) -> None:
        if node in self.nodes:
            raise self.error(line, f"node {shown(node)} is listed twice; give each its own id")
        self.nodes[node] = flattened(attributes)

    def layout(self, settings: NetworkRules) -> Layout:
        check_counts(self.where, len(self.nodes), len(self.links))
        names, naming = self._names(settings.columns.name)
        links, unused = self._links(settings)
        position, in_degrees, placing = positions(self.nodes)
        coordinates = self._coordinates(position, in_degrees, settings, links.there)
        layout = lay_out(self.name, names, links, position, coordinates, self.notes)
        of_nodes = (key for node in self.nodes.values() for key in node)
        used = {naming, *placing, *_IDENTIFIERS}
        unused += not_used("Node attributes", (key for key in of_nodes if key not in used))
        wanted, demands, others = settings.demands, None, self.passed_over
        if wanted and wanted.come_with_topology and self.demands:
            demands = replace(self.demands(wanted.units.rate), by_id=True)
            others = [part for part in others if part.lower() != "demands"]
        notes = (*layout.notes, *unused, *not_used("Other parts of the file", others))
        return replace(layout, notes=notes, ids=tuple(self.nodes), demands=demands)

    def _names(self, attribute: str | None) -> tuple[list[str], str]:
        """The nodes' names, and the attribute that holds them."""
        present = dict.fromkeys(key for node in self.nodes.values() for key in node)
        if attribute is None:
            usual = (key for name in self.name_attributes for key in present if key.lower() == name)
            attribute = next(usual, "id")
        elif attribute not in (choices := ["id", *present]):
            problem = unknown_name("node attribute", attribute, choices)
            raise self.error(None, f"columns.name: {problem}")
        by_id = attribute == "id"
        names = list(self.nodes) if by_id else distinct_names(self.nodes, attribute, self.notes)
        for name in filter(_HALF_A_CHARACTER.search, names):
            raise self.error(None, f"the name {shown(name)} is not valid Unicode; correct it")
        return names, attribute

    def _links(self, settings: NetworkRules) -> tuple[Links, list[str]]:
        """With the note on the attributes that were not used."""
        number = {node: place for place, node in enumerate(self.nodes)}
        for link in self.links:
            for end in (end for end in link[:2] if end not in number):
                raise self.error(link.line, f"a link has an {unknown_name('node', end, number)}")
        if self.in_order_of_nodes:
            self._sort_links(number)
        tail = np.array([number[link.tail] for link in self.links], dtype=np.int64)
        head = np.array([number[link.head] for link in self.links], dtype=np.int64)
        directed, undirected, unsaid = (
            np.array([link.directed is kind for link in self.links], dtype=np.bool_)
            for kind in (True, False, None)
        )
        cells = _Cells(self, settings)
        links = interpret(
            cells, tail, head, settings, self.notes, directed=directed, pairable=~undirected
        )
        self.notes += pairing_note(links, unsaid & (not settings.opposite))
        alone = undirected & (links.partner < 0) & (tail != head)
        if pairs := np.sum(partners(tail, head, alone) >= 0) // 2:
            self.notes.append(
                f"Undirected links that are listed both ways are two parallel links: {pairs:,} "
                "(if each entry is one direction, mark the graph as directed)."
            )
        if self.in_order_of_nodes:
            links = links._replace(back_first=~directed & (links.tail > links.head))
        used = used_headings(cells.columns.values(), cells.headings) | _IDENTIFIERS | self.used
        unused = (heading for heading in cells.headings if heading not in used)
        return links, not_used("Link attributes", unused, "set columns")

    def _sort_links(self, number: Mapping[str, int]) -> None:
        """By the first end, and then by when the other end was first linked to it."""
        firsts: dict[tuple[int, ...], int] = {}

        def place(link: Link) -> tuple[int, int]:
            ends = number[link.tail], number[link.head]
            pair = ends if link.directed else tuple(sorted(ends))
            return pair[0], firsts.setdefault(pair, len(firsts))

        self.links.sort(key=place)

    def _coordinates(
        self, position: Floats, in_degrees: bool, settings: NetworkRules, values: Attributes
    ) -> Coordinates:
        coordinates = self.coordinates or ("degrees" if in_degrees else "drawing")
        unplaced = int(np.isnan(position[:, 0]).sum())
        if unplaced == len(position):
            return "drawing"
        if coordinates == "degrees" and (np.abs(position) > (360, 90)).any():
            coordinates = "drawing"
        is_measured = settings.coordinates or values.keys() & {"length", "delay"}
        if coordinates == "drawing" and not is_measured:
            self.notes.append(
                "Positions are taken as those of a drawing, and give no lengths "
                "(set network.coordinates)."
            )
        elif unplaced:
            self.notes.append(f"{unplaced:,} of {len(position):,} nodes have no coordinates.")
        return coordinates


class _Cells:
    """A listing's attributes as `LinkCells`."""

    def __init__(self, listing: Listing, settings: NetworkRules) -> None:
        self._listing = listing
        self._rows = [flattened(link.attributes) for link in listing.links]
        self.headings = list(dict.fromkeys(key for row in self._rows for key in row))
        chosen = link_schema(settings).choose(self.headings, listing.where, listing.notes)
        self.columns: dict[str, Column] = {}
        for key, column in chosen.items():
            column = column._replace(unit=column.unit or listing.units.get(column.heading))
            of_units = self.headings[column.unit_place or 0]
            self.columns[key] = column.given_units(of_units, self._units(column))

    def _units(self, column: Column) -> list[str]:
        heading = None if column.unit_place is None else self.headings[column.unit_place]
        return [as_text(row.get(heading)) if heading else "" for row in self._rows]

    def words(self, key: str) -> list[str]:
        column = self.columns[key]
        words = (as_text(row.get(column.heading)) for row in self._rows)
        return [
            f"{word} {unit}" if unit and word[-1:].isdigit() else word
            for word, unit in zip(words, self._units(column), strict=True)
        ]

    def numbers(self, key: str, signed: bool) -> Floats:
        column, read = self.columns[key], []
        for row, word in enumerate(self.words(key)):
            try:
                read.append(as_value(word, column, signed))
            except ValueError as error:
                raise self.error(row, key, str(error)) from None
        values, is_bare = np.array(read).reshape(-1, 2).T
        if column.role.dimension and column.unit is None and is_bare.any():
            self._listing.notes.append(unit_note(key, column))
        return np.where(is_bare, scaled(values, column.factor), values)

    def error(self, row: int, key: str, problem: str) -> InputError:
        link = self._listing.links[row]
        what = f"{self.columns[key].heading!r} of the link from {link.tail!r} to {link.head!r}"
        return self._listing.error(link.line, f"{what}: {problem}")

"""Recognizes a network file by its content, or failing that by its extension."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from routing.files.text import examine
from simnet.inputs.foreign import OtherFormat, read_as, refuse_other_format
from simnet.inputs.networks.databases.dialects import is_database
from simnet.inputs.networks.databases.reading import read_database
from simnet.inputs.networks.edge_lists import is_edge_list, read_edge_list
from simnet.inputs.networks.gml import parse_gml
from simnet.inputs.networks.graphml import parse_graphml
from simnet.inputs.networks.layout import Layout
from simnet.inputs.networks.line_files import parse_brite, parse_repetita
from simnet.inputs.networks.listing import Listing
from simnet.inputs.networks.node_link import parse_node_link
from simnet.inputs.networks.rules import NetworkRules
from simnet.inputs.networks.sndlib import parse_sndlib_native, parse_sndlib_xml
from simnet.inputs.networks.steiner import is_steiner, parse_steiner_network
from simnet.inputs.rows import is_workbook

_SAMPLE = 100_000


class _Format(NamedTuple):
    """A format that has a mark of its own."""

    name: str
    parse: Callable[[str, str, str], Listing]
    mark: str
    extension: str | None = None


def _formats(settings: NetworkRules) -> tuple[_Format, ...]:
    parse_json = partial(parse_node_link, columns=settings.columns)
    return (
        _Format("GraphML", parse_graphml, r"\A\s*<(?s:.*?)(?<=<)(\w+:)?graphml\b", ".graphml"),
        _Format("SNDlib XML", parse_sndlib_xml, r"\A\s*<(?s:.*?)(?<=<)networkStructure\b"),
        _Format("node-link JSON", parse_json, r'\A\s*(\{\s*"|\[\s*[\[{])', ".json"),
        # In DOT, "graph [" is followed by key=value.
        _Format("GML", parse_gml, r'^[ \t]*(Creator "[^"\n]*" *)?graph\s*\[(?!\s*\w+\s*=)', ".gml"),
        _Format("SNDlib", parse_sndlib_native, r"\A\?SNDlib|^NODES[ \t]*\([ \t]*$"),
        _Format("BRITE", parse_brite, r"\A\s*Topology: *\(", ".brite"),
        _Format("REPETITA", parse_repetita, r"^NODES \d+\s+label\b", ".graph"),
    )


def read_file(path: Path, settings: NetworkRules) -> tuple[Layout, tuple[Path, ...]]:
    """The network in a file, and all the files that were read for it."""
    bare = Path(path.name.removesuffix(".gz"))
    name, extension, where = bare.stem, bare.suffix.lower(), str(path)
    if settings.matrix or is_workbook(path):
        return _table(path, name, settings), (path,)
    file = examine(path, encoding=settings.encoding)
    text = file.read()
    start = text[:_SAMPLE]
    is_csv = bool(re.match(r'"?\w+"?[,;\t]', start))
    formats = _formats(settings)
    found = next((kind for kind in formats if re.search(kind.mark, start, re.MULTILINE)), None)
    usual = next((kind for kind in formats if kind.extension == extension and not is_csv), None)
    files: tuple[Path, ...] = (path,)
    if not found and is_database(text):
        layout = read_database(text, where, name, settings)
    elif kind := found or usual:
        if not found:
            refuse_other_format(path, start)
        with read_as(kind.name if found else f"{kind.name}, going by its extension"):
            layout = kind.parse(text, where, name).layout(settings)
    elif not is_csv and (extension in (".stp", ".gr") or is_steiner(text)):
        if not is_steiner(start):
            refuse_other_format(path, start)
        layout = parse_steiner_network(text, where, name, settings)
    elif start.lstrip().startswith("<"):
        refuse_other_format(path, start, but="XML")
        raise OtherFormat(f"{path}: this XML is neither GraphML nor SNDlib; export it as GraphML")
    elif extension == ".intra" or is_edge_list(text, settings):
        with read_as("a list with two nodes and a value on each line"):
            listing, files = read_edge_list(text, path, name, settings)
            layout = _doubted(listing.layout(settings), start, settings)
    else:
        return _doubted(_table(path, name, settings), start, settings), files
    return replace(layout, notes=file.notes + layout.notes), files


def _doubted(layout: Layout, start: str, settings: NetworkRules) -> Layout:
    """SNAP and KONECT say in a comment alone that their rows are one-way."""
    claim = re.search(r"(?im)^[#%].*\b(directed (\w+ )?(graph|network)|asym\b)", start)
    if not claim or settings.two_way or (layout.opposite < 0).any():
        return layout
    note = (
        "A comment calls the network directed, but a row without its opposite is a two-way link "
        "(add a header and a one_way column)."
    )
    return replace(layout, notes=(note, *layout.notes))


def _table(path: Path, name: str, settings: NetworkRules) -> Layout:
    from simnet.inputs.networks.link_table import read_link_table
    from simnet.inputs.networks.matrix import read_matrix

    if settings.matrix:
        with read_as("a matrix, since network.matrix is set"):
            return read_matrix(path, name, settings.matrix, settings)
    with read_as("a table with a row per link"):
        return read_link_table(path, name, settings)

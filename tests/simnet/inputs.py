"""What the tests of networks and traces share."""

from pathlib import Path

import openpyxl
import pytest
from hypothesis import strategies as st

from simnet.errors import InputError
from simnet.network.settings import NetworkSettings
from simnet.randomness import RandomStreams

STREAMS = RandomStreams(1, 0)


def saved(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def workbook(folder, rows, formats=(), merged=()):
    """`formats` gives some cells' number formats, by address."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for address, number_format in dict(formats).items():
        book.active[address].number_format = number_format
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(folder / "data.xlsx")
    return folder / "data.xlsx"


def build(topology, streams=STREAMS, **settings):
    return NetworkSettings(topology=topology, **settings).load(Path()).build(streams)


def arcs(network, *fields):
    """Sorted rows of tail, head and the given fields: by default cost, delay and capacity."""
    columns = [
        getattr(network, f).tolist() for f in fields or ("cost", "delay_ms", "capacity_mbps")
    ]
    names = ([network.nodes[node] for node in end] for end in (network.tail, network.head))
    return sorted(zip(*names, *columns, strict=True))


def notes(network):
    return "\n".join(network.warnings + network.assumptions)


def both_ways(*links):
    return sorted([*links, *((head, tail, *rest) for tail, head, *rest in links)])


def refusal(read, *arguments, **settings):
    with pytest.raises(InputError) as caught:
        read(*arguments, **settings)
    return str(caught.value)


_PIECES = [*' \n\t,;"()[]{}<>#-.:0\0é٣', "-1", "nan", "inf", "1e999", "9" * 13, "null", "[]", "{}"]


@st.composite
def mutated(draw, text):
    """The text with a few parts deleted, repeated, replaced or cut off."""
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.sampled_from(range(len(text) + 1)))
        end = start + draw(st.sampled_from([0, 1, 1, 2, 5, 20, len(text)]))
        text = (
            text[:start] + draw(st.sampled_from(["", text[start:end] * 2, *_PIECES])) + text[end:]
        )
    return text

"""Demands as their source lists them, before they meet a network."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from routing.arrays import Floats, Ints
from simnet.errors import InputError
from simnet.inputs.columns import shown
from simnet.units import LARGEST, RATE

Entry = tuple[str, str, Any, int | None]
"""From, to, the rate as written, and the line."""


@dataclass(frozen=True, eq=False)
class DemandList:
    """Arrays with an entry for each demand that is listed."""

    where: str
    """The file, for messages."""
    nodes: dict[str, int | None]
    """Each node that is named, with a line that names it."""
    ends: Ints
    """Two rows, from and to, of places in `nodes`."""
    rate: Floats
    has_unit: bool
    """True if the rates have a unit, which is then Mbit/s."""
    by_id: bool = False
    """`nodes` are the ids in the network's own file, where that has any."""
    notes: tuple[str, ...] = ()
    times: tuple[str, ...] = ("",)
    """Of a series, the time of each sample, as written."""
    sample: Ints | int = 0
    """Places in `times`."""

    @classmethod
    def of(cls, where: str, entries: Iterable[Entry], unit: str | None) -> Self:
        nodes: dict[str, int | None] = {}
        ends, rates = [], []
        for source, target, written, line in entries:
            nodes |= {node: line for node in (source, target) if node not in nodes}
            ends += [source, target]
            try:
                rates.append(float(written))
            except (TypeError, ValueError):
                rates.append(math.nan)
            if not 0 <= rates[-1] <= LARGEST:
                raise InputError(
                    f"{located(where, line)}: the demand from {source!r} to {target!r} is "
                    f"{shown(written)}; it must be a finite number, 0 or more"
                )
        place = {node: number for number, node in enumerate(nodes)}
        places = np.array([place[node] for node in ends], np.int64).reshape(-1, 2).T
        factor = float(RATE.unit(unit)) if unit else 1.0
        return cls(where, nodes, places, factor * np.array(rates), unit is not None)


def located(where: str, line: int | None) -> str:
    return f"{where}, line {line}" if line else where

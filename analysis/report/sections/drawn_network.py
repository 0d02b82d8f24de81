"""The network as data for network.js, which draws it for the maps and for the replay."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import polars as pl

from analysis.figures.layout import fanned_out
from analysis.figures.network import NetworkMap
from analysis.figures.scales import LOAD, NO_CAPACITY, UTILIZATION
from analysis.report.content import Study
from routing.arrays import Ints

MOST_ARCS = 30_000
"""A browser draws no more than this smoothly."""
_GRID = 100_000


class DrawnNetwork:
    """All the network, or only the links of `arcs`, numbered anew without gaps."""

    def __init__(self, network: NetworkMap, table: pl.DataFrame, arcs: Ints | None = None) -> None:
        """`table` has a row for each arc, with its `opposite`."""
        self._network, self._opposite = network, table["opposite"].to_numpy()
        self.arcs: Ints = np.arange(len(network.tail))
        self.nodes: Ints = np.arange(len(network.names))
        if arcs is not None:
            both = np.union1d(arcs, self._opposite[arcs])
            self.arcs = both[both >= 0]
            self.nodes = np.union1d(network.tail[self.arcs], network.head[self.arcs])
        self.names = [network.names[node] for node in self.nodes]
        self.arc_numbers = {arc: number for number, arc in enumerate(self.arcs.tolist())}
        self.node_numbers = {name: number for number, name in enumerate(self.names)}

    @classmethod
    def of(cls, study: Study, arcs: Ints | None = None) -> Self:
        return cls(study.network, study.all_arcs.table, arcs)

    def column(self, values: pl.Series) -> list[float | None]:
        """From a value for each of all the arcs."""
        return rounded(values.to_numpy()[self.arcs])

    def data(self) -> dict[str, Any]:
        network, xy = self._network, fanned_out(self._network.xy)[self.nodes]
        x, y = (_GRID * xy).round().astype(int).T.tolist()
        return {
            "aspect": round(network.aspect, 3),
            "names": self.names,
            "x": x,
            "y": y,
            "tail": np.searchsorted(self.nodes, network.tail[self.arcs]).tolist(),
            "head": np.searchsorted(self.nodes, network.head[self.arcs]).tolist(),
            "opposite": [self.arc_numbers.get(arc, -1) for arc in self._opposite[self.arcs]],
        }

    def map_data(self) -> dict[str, Any]:
        """What link_map.js needs, apart from the policies."""
        left_out = len(self._network.tail) - len(self.arcs)
        return {
            "network": self.data(),
            "leftOut": left_out,
            # Tables name an arc by its number among all.
            "drawnArcs": self.arcs.tolist() if left_out else None,
            "scales": {"utilization": UTILIZATION._asdict(), "load": LOAD._asdict()},
            "noCapacity": NO_CAPACITY,
        }


def rounded(values: Iterable[float]) -> list[float | None]:
    """Short in JSON, where a value that is missing or infinite is null.

    The page rounds again, to three digits. With fewer here, it would often differ from the tables.
    """
    short = (float(f"{value:.7g}") for value in values)
    return [int(v) if v.is_integer() else v if np.isfinite(v) else None for v in short]

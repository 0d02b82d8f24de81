"""One set of arcs for entries that add links of their own, so that one map shows them all."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from routing.arrays import Ints

_SAME_ARC = ["arc", "tail", "head"]


class AllArcs:
    """Each entry's table has the columns `arc`, `tail`, `head` and `opposite`, in order of
    `arc`."""

    def __init__(self, tables: Mapping[str, pl.DataFrame]) -> None:
        every = pl.concat(table[_SAME_ARC] for table in tables.values()).unique(maintain_order=True)
        every = every.with_row_index("place")
        self.places: dict[str, Ints] = {}
        """By entry, the place of each of its arcs among all."""
        opposite = np.full(len(every), -1)
        for entry, table in tables.items():
            found = table[_SAME_ARC].join(every, _SAME_ARC, maintain_order="left")["place"]
            self.places[entry] = places = found.to_numpy().astype(np.int64)
            back = table["opposite"].fill_null(-1).to_numpy()
            opposite[places[back >= 0]] = places[back[back >= 0]]
        self.table = every.select("tail", "head", opposite=opposite)

    def widened(self, entry: str, table: pl.DataFrame) -> pl.DataFrame:
        """A table with a row for each of the entry's arcs gets empty rows for those that it
        lacks."""
        rows = pl.DataFrame({"place": np.arange(len(self.table))})
        return rows.join(
            table.with_columns(place=self.places[entry]), "place", "left", maintain_order="left"
        )

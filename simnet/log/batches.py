"""Rows on their way to the sink."""

from itertools import chain
from typing import Any

import numpy as np
import polars as pl

from simnet.log.tables import TABLES, Sink

_ROWS_PER_BATCH = 10_000


class Batches:
    def __init__(self, table: str, sink: Sink) -> None:
        self._table, self._sink = table, sink
        self._rows: list[tuple[Any, ...]] = []
        self._sent = False

    def add(self, row: tuple[Any, ...]) -> None:
        self._rows.append(row)
        if len(self._rows) >= _ROWS_PER_BATCH:
            self.flush()

    def send(self, *columns: Any) -> None:
        """Whole columns at once, in the table's order."""
        schema = TABLES[self._table]
        named = zip(schema.items(), columns, strict=True)
        series = [_series(name, values, dtype) for (name, dtype), values in named]
        self._sink(self._table, pl.DataFrame(series))
        self._sent = True

    def flush(self) -> None:
        if self._rows:
            self.send(*zip(*self._rows, strict=True))
            self._rows.clear()
        elif not self._sent:
            self.send(*([] for _ in TABLES[self._table]))


def _series(name: str, values: Any, dtype: pl.DataType) -> pl.Series:
    if not isinstance(dtype, pl.List) or not values:
        return pl.Series(name, values, dtype)
    # Given Python lists, Polars makes a series of each, which takes longer than the simulation.
    lengths = np.fromiter(map(len, values), np.int64, len(values))
    items = pl.Series(np.fromiter(chain.from_iterable(values), np.int64))
    rows = pl.DataFrame({"start": lengths.cumsum() - lengths, "length": lengths})
    return rows.select(pl.lit(items).implode().list.slice("start", "length").alias(name))[name]

"""Rows on their way to the sink."""

from typing import Any

import polars as pl

from simnet.tables.columns import TABLES, Sink

ROWS_PER_BATCH = 10_000


class Batches:
    """One table of a run."""

    def __init__(self, table: str, sink: Sink) -> None:
        self._table, self._sink = table, sink
        self._rows: list[tuple[Any, ...]] = []
        self._sent = False

    def add(self, row: tuple[Any, ...]) -> None:
        self._rows.append(row)
        if len(self._rows) >= ROWS_PER_BATCH:
            self.flush()

    def send(self, *columns: Any) -> None:
        """Whole columns at once, in the table's order."""
        schema = TABLES[self._table]
        named = zip(schema.items(), columns, strict=True)
        series = [pl.Series(name, values, dtype) for (name, dtype), values in named]
        self._sink(self._table, pl.DataFrame(series))
        self._sent = True

    def flush(self) -> None:
        if self._rows:
            self.send(*zip(*self._rows, strict=True))
            self._rows.clear()
        elif not self._sent:
            self.send(*([] for _ in TABLES[self._table]))

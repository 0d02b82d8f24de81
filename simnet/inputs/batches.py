"""Rows of a table as columns of text, and errors that name a cell."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from routing.arrays import Bools, Ints
from simnet.errors import InputError
from simnet.inputs.columns import Column, shown, spelled_alike
from simnet.inputs.rows import UNCOMPUTED
from simnet.quoting import quoted

_HAVE_DEFAULTS = ("session", "receiver", "meeting", "site")


@dataclass(frozen=True)
class Batch:
    """Some rows of a table."""

    path: Path
    columns: dict[str, Column]
    cells: pl.DataFrame
    """A column of trimmed text per role."""
    lines: Ints

    def take(self, rows: Ints) -> "Batch":
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def distinct(self, *keys: str) -> tuple[Ints, Ints]:
        """The first rows that differ in these columns, and for each row which of them it repeats.

        Logs repeat their names and times, and each needs to be worked on only once.
        """
        groups = [key for key in keys if key in self.columns]
        own = np.arange(len(self.lines))
        first = np.zeros_like(own)
        if groups:
            numbered = self.cells.with_row_index()
            first[:] = numbered.select(pl.col("index").first().over(groups)).to_series().to_numpy()
        rows = np.flatnonzero(first == own)
        own[rows] = np.arange(len(rows))
        return rows, own[first]

    def error(self, row: int, key: str, problem: str) -> InputError:
        heading = self.columns[key].heading
        return InputError(f"{self.path}, line {self.lines[row]}, column {heading!r}: {problem}")

    def refuse(self, bad: Bools | pl.Series, key: str, problem: str) -> None:
        """Raise for the first bad line, if any. `problem` continues a sentence about its cell."""
        if bad.any():
            rows = np.flatnonzero(np.asarray(bad))
            row = int(rows[self.lines[rows].argmin()])
            cell = self.cells[key][row]
            raise self.error(row, key, f"{shown(cell) if cell else 'the empty cell'} {problem}")

    def refuse_uncomputed(self) -> None:
        """Refuse a formula without a stored value, which would pass for an empty cell."""
        for key in self.columns:
            for row in self.cells[key].str.contains(UNCOMPUTED, literal=True).arg_true()[:1]:
                cell = self.cells[key][row].partition(UNCOMPUTED)[0]
                problem = f"the formula in {cell} has no stored value"
                raise self.error(row, key, f"{problem}; recalculate and save the workbook")

    def names(self, key: str, default: str | None = None) -> pl.Series:
        """A column of names. `default` stands in for a missing column, and for empty cells."""
        if key not in self.columns:
            return pl.repeat(default, len(self.lines), eager=True).alias(key)
        names = self.cells[key] if default is None else self.cells[key].replace("", default)
        or_default = f", set defaults.{key}," * (key in _HAVE_DEFAULTS)
        self.refuse(names == "", key, f"needs a name; fill it in{or_default} or delete the row")
        self.refuse(names.str.contains("\n"), key, "runs over lines; check its quotes")
        distinct = names.unique()
        return names.replace(distinct, list(map(spelled_alike, distinct)))


def doubtful_names(names: pl.Series) -> Iterator[str]:
    """Notes on names that look like typing errors or comments."""
    alike = names.str.to_lowercase().str.replace_all(r"\s", "").is_duplicated()
    doubts = {
        "Names alike but for case or spaces stay apart": alike,
        "These are read as names, not as comments": names.str.starts_with("#"),
    }
    for doubt, which in doubts.items():
        if which.any():
            yield f"{doubt}: {which.sum():,}{quoted(*names.filter(which))}."

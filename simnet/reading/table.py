"""The one reader of tables. It finds the header, and gives the rows in batches of text."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl

from routing.arrays import Bools, Ints
from routing.errors import listing
from simnet.errors import InputError
from simnet.reading.columns import Column, Schema, shown
from simnet.reading.rows import Reading, Row, readings

BATCH_ROWS = 50_000
HEADER_WITHIN_ROWS = 50
_BLANKS = " \t\n\u00a0\u202f\u200b\ufeff"


@dataclass(frozen=True)
class Batch:
    path: Path
    columns: dict[str, Column]
    cells: pl.DataFrame
    """A column of trimmed text per role."""
    lines: Ints

    def error(self, row: int, key: str, problem: str) -> InputError:
        heading = self.columns[key].heading
        return InputError(f"{self.path}, line {self.lines[row]}, column {heading!r}: {problem}")

    def refuse(self, bad: Bools | pl.Series, key: str, problem: str) -> None:
        """Raise for the first bad row, if any. `problem` continues a sentence about its cell."""
        if bad.any():
            row = int(np.argmax(np.asarray(bad)))
            cell = self.cells[key][row]
            raise self.error(row, key, f"{shown(cell) if cell else 'the empty cell'} {problem}")

    def names(self, key: str) -> pl.Series:
        names = self.cells[key]
        self.refuse(names == "", key, "needs a name; fill it in or delete the row")
        self.refuse(names.str.contains("\n"), key, "runs over lines; check its quotes")
        return names.str.normalize("NFC").str.replace_all("[\u00a0\u202f]", " ")


class Table:
    """A table whose header has a column for each of the `required` roles."""

    def __init__(
        self, path: Path, schema: Schema, required: Sequence[str], encoding: str | None = None
    ) -> None:
        self.path = path
        self._reading, (self.header_line, self._header) = _find_header(
            path, readings(path, encoding), schema, required
        )
        self.separator = self._reading.separator
        self.notes = list(self._reading.notes)
        self.columns = schema.choose(self._header, f"{path}, line {self.header_line}", self.notes)
        self._places = {key: self._header.index(c.heading) for key, c in self.columns.items()}
        used = {column.heading for column in self.columns.values()}
        self.unused = [heading for heading in self._header if heading and heading not in used]

    def batches(self, most_rows: int) -> Iterator[Batch]:
        count = 0
        with closing(self._reading.rows()) as rows:
            next(row for row in rows if row[0] == self.header_line)
            while (batch := self._next_batch(rows)) is not None:
                count += len(batch.lines)
                if count > most_rows:
                    raise InputError(
                        f"{self.path}: it is past the limit of {most_rows:,} rows; use a part of it"
                    )
                if len(batch.lines):
                    yield batch
        if not count:
            raise InputError(f"{self.path}: no rows follow the header; add some")

    def _next_batch(self, rows: Iterator[Row]) -> Batch | None:
        width, line = len(self._header), 0
        lines: list[int] = []
        # One flat list of text gives the garbage collector nothing to walk through.
        flat: list[str] = []
        for line, cells in islice(rows, max(1, min(BATCH_ROWS, 20 * BATCH_ROWS // width))):
            if len(cells) == width or (cells := self._fitted(line, cells)):
                lines.append(line)
                flat += cells
        if not line:
            return None
        frame = pl.DataFrame(
            pl.Series(key, flat[place::width], pl.String).str.strip_chars(_BLANKS)
            for key, place in self._places.items()
        )
        empty = pl.all_horizontal(pl.all() == "")
        header = pl.all_horizontal(
            pl.col(key).is_in([column.heading, column.heading.lstrip("# ")])
            for key, column in self.columns.items()
        )
        kept = frame.select(~(empty | header)).to_series()
        numbers = np.array(lines, dtype=np.int64)[kept.to_numpy()]
        return Batch(self.path, self.columns, frame.filter(kept), numbers)

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        """A row of another width than the header, made to fit; nothing if it holds no data."""
        width = len(self._header)
        if not "".join(cells).strip(_BLANKS + "\x1a") or cells[0].startswith("#"):
            return []
        needed = max(place for key, place in self._places.items() if key != "one_way")
        if len(cells) > needed and not "".join(cells[width:]).strip():
            return (cells + [""] * width)[:width]
        mend = (
            "complete the row; the file may be cut off"
            if len(cells) < width
            else f"put cells that hold {self.separator!r} in quotes, or add a heading"
        )
        raise InputError(
            f"{self.path}, line {line}: {shown(self.separator.join(cells))} has {len(cells)} "
            f"cell{'s' * (len(cells) != 1)}, but the header has {width}; {mend}"
        )


def doubtful_names(names: pl.Series) -> Iterator[str]:
    """Names that are more likely slips than names."""
    alike = names.str.to_lowercase().str.replace_all(r"\s", "").is_duplicated()
    if alike.any():
        yield f"Names alike but for case or spaces stay apart: {listing(names.filter(alike))}."
    if (marked := names.str.starts_with("#")).any():
        yield f"These are read as names, not as comments: {listing(names.filter(marked))}."


def _find_header(
    path: Path, ways: list[Reading], schema: Schema, required: Sequence[str]
) -> tuple[Reading, Row]:
    nearest: tuple[int, int, int, list[str], list[str]] = (0, 0, -1, list(required), [])
    for reading in ways:
        with closing(reading.rows()) as rows:
            for line, cells in islice(rows, HEADER_WITHIN_ROWS):
                header = [cell.strip(_BLANKS) for cell in cells]
                missing = [key for key in required if not schema.candidates(key, set(header))]
                # Words in a title can look like a header that is separated by spaces.
                if reading.separator == " " and (missing or set("".join(header)) & set(",;\t")):
                    continue
                if not missing:
                    while not header[-1]:
                        header.pop()
                    return reading, (line, header)
                found = len(required) - len(missing)
                nearest = max(nearest, (found, len(header), -line, missing, header))
    _, _, line, missing, header = nearest
    key = missing[0]
    mend = (
        f"columns.{key} = {schema.headings[key]!r} names none of them"
        if key in schema.headings
        else f"a header needs {', '.join(required)}; rename a column, or set columns.{key}"
    )
    headings = listing(heading[:40] for heading in header)
    raise InputError(f"{path}, line {-line}: no column for {key!r} among {headings}: {mend}")

"""The one reader of tables. It gives the rows in batches of text, and names all that it skips."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
import polars as pl

from routing.arrays import Ints
from routing.errors import listing
from simnet.errors import InputError
from simnet.inputs.batches import Batch
from simnet.inputs.columns import Role, not_used, parts_not_used, plain, shown, used_headings
from simnet.inputs.delimited import DelimitedRows
from simnet.inputs.headers import Header, Wanted, by_place, find_table
from simnet.inputs.rows import BLANKS, Row, is_comment, trimmed
from simnet.quoting import quoted

BATCH_ROWS = 50_000
_MOST_QUOTED = 5
_TWO_TABLES = "there are two tables that could be meant; join them under one header, or keep one"


class Table:
    """The wanted table of a file. A reader removes from `columns` what it turns out not to use."""

    def __init__(self, path: Path, wanted: Wanted, encoding: str | None = None) -> None:
        self.path, self.wanted = path, wanted
        self._reading, self.header, schema, assumed = find_table(path, wanted, encoding)
        self.separator = self._reading.separator
        self.has_header = schema is wanted.schema
        self.notes = [*self._reading.notes, *assumed]
        self._headings = [
            heading if heading or "" in schema.headings.values() else by_place(place)
            for place, heading in enumerate(self.header.cells)
        ]
        self._at_header = f"{path}, line {max(self.header.line, 1)}"
        self.columns = schema.choose(self._headings, self._at_header, self.notes)
        below = [cells for line, cells in self._reading.top_data if line > self.header.line]
        for key, column in self.columns.items():
            if (place := column.unit_place) is not None:
                units = (cells[place] for cells in below if len(cells) > place)
                self.columns[key] = column.given_units(self._headings[place], units)
        self._places = {key: self._headings.index(c.heading) for key, c in self.columns.items()}
        self._main = [key for key, column in self.columns.items() if not column.role.sparse]
        self._needed = max(self._places[key] for key in self._main)
        self._blank = {place for place, cell in enumerate(self.header.cells) if not cell}
        self.above: list[Row] = []
        """The first few rows above the header, but for comments."""
        self._skipped: dict[int, str] = {}
        self._skipped_count = 0
        self._other_tables: list[str] = []
        self._joined: list[int] = []
        """The lines on which later tables with the same header start."""
        conditions = {**self._reading.where, **wanted.where}
        self._where = {self._place_of(heading): values for heading, values in conditions.items()}
        self._left_out = 0

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}")

    def look_for(self, key: str, role: Role) -> None:
        """Add a column that only some tables need, if this one has it."""
        schema = replace(self.wanted.schema, roles={key: role})
        if column := schema.choose(self._headings, self._at_header, self.notes).get(key):
            self.columns[key], self._places[key] = column, self._headings.index(column.heading)

    def _place_of(self, heading: str) -> int:
        if (names := list(map(plain, self._headings))).count(plain(heading)) != 1:
            raise self.error(f"where: {heading!r} must name one of {listing(self._headings)}")
        return names.index(plain(heading))

    def batches(self, most_rows: int, may_be_empty: bool = False) -> Iterator[Batch]:
        count = 0
        for lines, cells in self._blocks():
            batch = self._batch(lines, cells)
            count += len(batch.lines)
            if count > most_rows:
                raise self.error(f"it is past the limit of {most_rows:,} rows; use a part of it")
            if len(batch.lines):
                yield batch
        if not count and self._left_out:
            values = listing(value for values in self._where.values() for value in values)
            raise self.error(f"no row has the values {values}; correct where")
        if not (count or may_be_empty):
            raise self.error("no rows follow the header; add some")

    def whole(self, most_rows: int) -> Batch:
        """All rows as one batch."""
        batches = list(self.batches(most_rows))
        cells = pl.concat(batch.cells for batch in batches)
        lines = np.concatenate([batch.lines for batch in batches])
        if self._joined and "target" in self.columns:
            # Tables that name the same two nodes may be alternatives, such as today's and a plan.
            pair = pl.min_horizontal("source", "target"), pl.max_horizontal("target", "source")
            rows = cells.with_columns(table=np.searchsorted(self._joined, lines))
            for table in rows.filter(pl.col.table > pl.col.table.min().over(pair))["table"][:1]:
                raise InputError(f"{self.path}, line {self._joined[table - 1]}: {_TWO_TABLES}")
        return Batch(self.path, self.columns, cells, lines)

    def note_defaults(self, keys: Iterable[str]) -> None:
        """Say that a default does not replace its column, since a user may expect that."""
        self.notes += [
            f"defaults.{key} only fills the empty cells of {self.columns[key].heading!r}."
            for key in keys
            if key in self.columns
        ]

    def unused(self) -> list[str]:
        """Notes on the columns, rows and tables that were not used, once all has been read."""
        filters = [self._headings[place] for place in self._where]
        used = used_headings(self.columns.values(), self._headings) | set(filters)
        columns = (
            h for n, h in enumerate(self._headings) if h not in used and n not in self._blank
        )
        notes = not_used("Columns", columns, "set columns")
        notes += parts_not_used("Tables", self._other_tables)
        if self._left_out:
            notes.append(f"Rows left out by {listing(filters)}: {self._left_out:,} (set where).")
        if self._skipped:
            more = self._skipped_count - len(self._skipped)
            rest = f" and {more:,} more" if more else ""
            notes.append(f"Lines not used: {', '.join(self._skipped.values())}{rest}.")
        return notes

    def use_lines_above(self, lines: list[int]) -> None:
        """The reader has used these lines of `above`, so no note needs to name them."""
        self._skipped = {line: text for line, text in self._skipped.items() if line not in lines}
        self._skipped_count -= len(lines)

    def _below_header(self, rows: Iterator[Row]) -> Iterator[Row]:
        for line, cells in rows:
            if line > self.header.line:
                return chain([(line, cells)], rows)
            words = trimmed(cells)
            is_header = self.has_header and line == self.header.line
            if words and not is_header and not is_comment(words):
                self._skip(line, words)
                if len(self.above) < _MOST_QUOTED:
                    self.above.append((line, words))
        return rows

    def _skip(self, line: int, cells: list[str]) -> None:
        self._skipped_count += 1
        if len(self._skipped) < _MOST_QUOTED:
            text = (self.separator or " ").join(filter(None, cells))
            self._skipped[line] = f"{line}{quoted(text)}"

    def _blocks(self) -> Iterator[tuple[Ints, pl.DataFrame]]:
        """Line numbers, and trimmed cells with a column per heading.

        A regular block is read at once. It has the rows that it would have if read row by row.
        """
        width = len(self._headings)
        count = max(1, min(BATCH_ROWS, 20 * BATCH_ROWS // width))
        with self._reading.rows() as rows:
            body = self.wanted.split(self._below_header(rows))
            while True:
                lines, cells, last = self._row_by_row(body, count)
                if last is None:
                    return
                yield lines, cells
                # After a title, a gap or a comment, the next row may be another table's header.
                words = [] if isinstance(last, Header) else trimmed(last[1])
                if isinstance(rows, DelimitedRows) and len(words) > 1 and not is_comment(words):
                    while block := rows.regular_block(count, width):
                        yield block

    def _row_by_row(
        self, body: Iterator[Row | Header], count: int
    ) -> tuple[Ints, pl.DataFrame, Row | Header | None]:
        """A block of rows of any shape, and the last row or header that was read for it."""
        width, row = len(self._headings), None
        lines: list[int] = []
        # One flat list of text gives the garbage collector nothing to walk through.
        flat: list[str] = []
        for row in islice(body, count):
            if type(row) is Header:
                self._pass_other_tables(row, body)
            elif (len(cells := row[1]) == width and cells[0] not in ("#", "%")) or (
                cells := self._fitted(row[0], cells)
            ):
                lines.append(row[0])
                flat += cells
        text = pl.Series(flat, dtype=pl.String).str.strip_chars(BLANKS)
        text = text.str.replace(r'^="(.*)"$', "$1")  # Excel keeps ="..." as text.
        frame = pl.DataFrame({str(n): text.gather_every(width, n) for n in range(width)})
        return np.array(lines, dtype=np.int64), frame, row

    def _batch(self, lines: Ints, cells: pl.DataFrame) -> Batch:
        for place, values in self._where.items():
            is_wanted = cells.to_series(place).is_in(values)
            self._left_out += len(lines) - int(is_wanted.sum())
            lines, cells = lines[is_wanted.to_numpy()], cells.filter(is_wanted)
        frame = pl.DataFrame({key: cells.to_series(place) for key, place in self._places.items()})
        dropped = frame.select(pl.all_horizontal(pl.col(self._main) == "")).to_series()
        for line, row in zip(lines[dropped.to_numpy()], cells.filter(dropped).rows(), strict=True):
            if any(row):
                self._skip(line, list(row))
        headings = [cell.lstrip("# ") for cell in self.header.cells]
        # Files that were joined repeat their header.
        if frame[self._main[0]].str.ends_with(headings[self._places[self._main[0]]]).any():
            same = (pl.nth(n).str.strip_chars_start("# ") == h for n, h in enumerate(headings))
            dropped |= cells.select(pl.all_horizontal(same)).to_series()
        for key, column in self.columns.items():
            if column.unit_place is not None:
                # "10" beside "100" must not run together as ten thousand one hundred.
                unit = cells.to_series(column.unit_place).str.replace(r"^\d", "x $0")
                with_unit = (frame[key] + " " + unit).str.strip_chars_end()
                frame = frame.with_columns(
                    with_unit.zip_with(frame[key].str.contains(r"\d$"), frame[key])
                )
        self._blank = {place for place in self._blank if (cells.to_series(place) == "").all()}
        batch = Batch(self.path, self.columns, frame.filter(~dropped), lines[~dropped.to_numpy()])
        if self._reading.sheet:
            batch.refuse_uncomputed()
        return batch

    def _pass_other_tables(self, first: Header, body: Iterator[Row | Header]) -> None:
        """Go on to the file's end, or to a table with the same header, which continues this one."""
        own = list(map(plain, self.header.cells))
        for header in chain([first], (row for row in body if isinstance(row, Header))):
            name = f"at line {header.line}{quoted(header.title or ', '.join(header.cells))}"
            is_other = self.wanted.is_lookalike(header)
            if list(map(plain, header.cells)) == own and not is_other:
                if header.title:
                    self._joined += [] if is_comment([header.title]) else [header.line]
                    self.notes.append(f"The table {name} is read as more rows of the first.")
                return
            if not is_other and not self.wanted.missing(header.cells):
                raise InputError(f"{self.path}, line {header.line}: {_TWO_TABLES}")
            self._other_tables.append(name)

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        """A row of another width than the header, made to fit; nothing if it is a comment."""
        width = len(self._headings)
        if cells[0].startswith(("#", "% ", "// ")) or cells[0] == "%":
            is_data = len(cells) == width and self.separator != " "
            return cells if is_data else []
        is_left_out = any(c.strip() not in v for n, v in self._where.items() for c in cells[n:][:1])
        if (len(cells) > self._needed or is_left_out) and not "".join(cells[width:]).strip():
            return (cells + [""] * width)[:width]
        fix = (
            "complete the row, or start it with # if it is a remark"
            if len(cells) < width
            else f"put cells that hold {self.separator!r} in quotes, or add a heading"
        )
        raise InputError(
            f"{self.path}, line {line}: {shown(self.separator.join(cells))} has {len(cells)} "
            f"cell{'s' * (len(cells) != 1)}, but the table has {width}; {fix}"
        )

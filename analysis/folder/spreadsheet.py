"""Tables as CSV that a spreadsheet can open safely."""

import polars as pl
import polars.selectors as cs

# A spreadsheet runs a cell that starts like this as a formula, unless an apostrophe comes first.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def as_cells(table: pl.LazyFrame) -> pl.LazyFrame:
    """Text that stays text, and lists of numbers joined by spaces."""
    return table.with_columns(
        cs.string().str.replace(_FORMULA, "'${1}"),
        cs.list().cast(pl.List(pl.String)).list.join(" "),
    )


def csv_bytes(table: pl.DataFrame) -> bytes:
    return as_cells(table.lazy()).collect().write_csv().encode()

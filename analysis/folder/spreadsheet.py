"""Tables as CSV that a spreadsheet can open safely."""

import polars as pl
import polars.selectors as cs

# A spreadsheet runs a cell that starts like this as a formula, unless an apostrophe comes first.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def csv_bytes(table: pl.DataFrame, header: bool = True) -> bytes:
    """Text stays text, and lists of numbers are joined by spaces."""
    cells = table.with_columns(
        cs.string().str.replace(_FORMULA, "'${1}"),
        cs.list().cast(pl.List(pl.String)).list.join(" "),
    )
    return cells.write_csv(include_header=header).encode()

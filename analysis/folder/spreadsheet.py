"""Tables as CSV that a spreadsheet can open safely."""

import codecs

import polars as pl
import polars.selectors as cs

# A spreadsheet runs a cell that starts like this as a formula, unless an apostrophe comes first.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
# Spreadsheets also split at semicolons and tabs, where a formula could then start.
_NEEDS_QUOTES = r'^$|[,;\t"\r\n]'


def csv_bytes(table: pl.DataFrame) -> bytes:
    """Plain UTF-8, as programs expect it."""
    return as_cells(table).write_csv().encode()


def spreadsheet_header(columns: list[str]) -> bytes:
    """Without the byte-order mark, a spreadsheet takes the file to be in a local code page."""
    return codecs.BOM_UTF8 + spreadsheet_rows(pl.DataFrame([columns], orient="row"))


def spreadsheet_rows(table: pl.DataFrame) -> bytes:
    text = cs.string()
    quoted = pl.lit('"') + text.str.replace_all('"', '""') + pl.lit('"')
    cells = pl.when(text.str.contains(_NEEDS_QUOTES)).then(quoted).otherwise(text).name.keep()
    rows = as_cells(table).with_columns(cells)
    return rows.write_csv(include_header=False, quote_style="never").encode()


def as_cells(table: pl.DataFrame) -> pl.DataFrame:
    """Text stays text, and lists of numbers are joined by spaces."""
    return table.with_columns(
        cs.string().str.replace(_FORMULA, "'${1}"),
        cs.list().cast(pl.List(pl.String)).list.join(" "),
    )

"""The rows of a delimited file or a workbook, as text."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Generator, Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple, TextIO

from simnet.errors import InputError
from simnet.reading.text import (
    MOST_BYTES,
    TextFile,
    check_size,
    examine,
    first_bytes,
    too_large,
    unpacked,
)

MOST_TABLE_BYTES = 8 * 2**30
MOST_LINE_LENGTH = 100_000

Row = tuple[int, list[str]]
"""A line number and its cells."""


class Reading(NamedTuple):
    """One way to read a file as rows: with some separator, or one sheet of a workbook."""

    rows: Callable[[], Generator[Row, None, None]]
    separator: str = ""
    notes: tuple[str, ...] = ()


def is_workbook(path: Path) -> bool:
    return first_bytes(path).startswith(b"PK\x03\x04")


def readings(path: Path, encoding: str | None) -> list[Reading]:
    if is_workbook(path):
        return _sheets(path)
    file = examine(path, MOST_TABLE_BYTES, encoding)
    return [Reading(partial(_delimited, file, mark), mark, file.notes) for mark in ",;\t| "]


def _delimited(file: TextFile, separator: str) -> Generator[Row, None, None]:
    with file.open() as text:
        reader = csv.reader(_lines(text, file.path), delimiter=separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if reader.line_num > line and _runs_on(cells, separator):
                    raise csv.Error("a quotation mark is not closed")
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{file.path}, line {line}: {error}; check its quotes") from None


def _runs_on(cells: list[str], separator: str) -> bool:
    """Whether a quoted cell has swallowed whole rows, which would be lost without a word."""
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(separator) >= max(len(cells) - 1, 1) for line in later_lines)


def _lines(text: TextIO, path: Path) -> Iterator[str]:
    for number, line in enumerate(iter(partial(text.readline, MOST_LINE_LENGTH), ""), 1):
        if len(line) == MOST_LINE_LENGTH:
            raise InputError(
                f"{path}, line {number}: it is past the limit of {MOST_LINE_LENGTH:,} characters; "
                "a table has a line per row"
            )
        yield line


def _sheets(path: Path) -> list[Reading]:
    import openpyxl

    check_size(path, MOST_BYTES)
    with unpacked(path) as stream:
        content = io.BytesIO(stream.read())
    # A damaged workbook can raise nearly anything from the zip, XML and workbook layers.
    try:
        _check_archive(content, path)
        sheets = openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets
    except InputError:
        raise
    except Exception as error:
        raise _damaged(path, error) from None

    def rows(number: int) -> Generator[Row, None, None]:
        try:
            sheets[number].reset_dimensions()
            width = 0
            for line, cells in enumerate(sheets[number].iter_rows(values_only=True), 1):
                if line > 2**20:
                    raise ValueError("more rows than a sheet can have")
                width = max(width, len(cells))
                yield line, [*map(_cell_text, cells), *[""] * (width - len(cells))]
        except Exception as error:
            raise _damaged(path, error) from None

    note = "Of the sheets of {}, only {!r} is read."
    return [
        Reading(
            partial(rows, number), "", (note.format(path.name, sheet.title),) * (len(sheets) > 1)
        )
        for number, sheet in enumerate(sheets)
    ]


def _check_archive(content: io.BytesIO, path: Path) -> None:
    with zipfile.ZipFile(content) as archive:
        if sum(member.file_size for member in archive.infolist()) > 4 * MOST_BYTES:
            raise too_large(path, 4 * MOST_BYTES)


def _damaged(path: Path, error: Exception) -> InputError:
    cause = str(error).partition("\n")[0][:100]
    return InputError(
        f"{path}: not a whole xlsx workbook ({cause}); "
        "save it again as xlsx or CSV, or unpack it if it is a zip archive"
    )


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    text = "" if value is None else str(value)
    # A number's point is certain, so keep it from looking like a separator of thousands.
    return text + "0" if isinstance(value, float) and re.search(r"\.\d{3}$", text) else text

"""The sheets of an xlsx workbook, as rows of the text that a spreadsheet would show."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

import openpyxl
from defusedxml.ElementTree import fromstring
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import to_excel

from routing.files.text import MOST_BYTES, read_bytes, too_large
from simnet.errors import InputError
from simnet.inputs.foreign import OtherFormat
from simnet.inputs.rows import UNCOMPUTED, Merged, Row

_MOST_ROWS = 2**20
_OTHER_ARCHIVES = {"content.xml": "an OpenDocument file", "xl/workbook.bin": "an xlsb workbook"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].')


def sheets_of(path: Path) -> list["Sheet"]:
    content = io.BytesIO(read_bytes(path))
    with _blaming(path), warnings.catch_warnings(action="ignore"):
        archive = zipfile.ZipFile(content)
        if sum(member.file_size for member in archive.infolist()) > 4 * MOST_BYTES:
            raise too_large(path, 4 * MOST_BYTES)
        members = archive.namelist()
        kind = next((kind for name, kind in _OTHER_ARCHIVES.items() if name in members), None)
        if kind:
            raise OtherFormat(f"{path}: this is {kind}; save the table as xlsx or CSV")
        if not any(name.startswith("xl/") for name in members):
            raise OtherFormat(f"{path}: this is a zip archive, not an xlsx workbook; unpack it")
        book = openpyxl.load_workbook(content, read_only=True, data_only=True)
        return [Sheet(path, archive, sheet) for sheet in book.worksheets]


class Sheet:
    """One sheet, which is streamed each time that its rows are asked for."""

    def __init__(self, path: Path, archive: zipfile.ZipFile, sheet: Any) -> None:
        self.title: str = sheet.title
        self._path, self._archive, self._sheet = path, archive, sheet

    def rows(self) -> AbstractContextManager[Iterator[Row]]:
        return closing(self._rows())

    def _rows(self) -> Generator[Row, None, None]:
        with _blaming(self._path):
            self._sheet.reset_dimensions()
            width = 0
            spanning: list[tuple[range, int, str]] = []
            for line, cells in enumerate(self._sheet.iter_rows(), 1):
                if line > _MOST_ROWS:
                    raise ValueError("more rows than a sheet can have")
                width = max(width, len(cells))
                texts = [*map(self._text, cells), *[""] * (width - len(cells))]
                for place, address in self._marks.uncomputed.get(line, ()):
                    texts[place] = address + UNCOMPUTED
                spanning = [entry for entry in spanning if entry[1] >= line]
                for places, last in self._marks.merged.get(line, ()):
                    spanning += [(places, last, text) for text in texts[places.start :][:1]]
                # A row with nothing of its own only makes the row above it taller.
                for places, _, text in spanning if any(texts) else ():
                    for place in range(places.start, min(places.stop, width)):
                        texts[place] = texts[place] or Merged(text)
                yield line, texts

    def _text(self, cell: Any) -> str:
        value, percent = cell.value, ""
        # A clock time past midnight comes as a date in the first year of the calendar.
        if isinstance(value, datetime) and (value - self._sheet.parent.epoch).days < 366:
            value = timedelta(seconds=round(to_excel(value, self._sheet.parent.epoch) * 86400, 3))
        if isinstance(value, timedelta):
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        if type(value) not in (int, float):
            return "" if value is None else str(value)
        if "%" in cell.number_format and "%" in _LITERALS.sub("", cell.number_format):
            value, percent = round(value * 100, 12), "%"
        text = str(value).removesuffix(".0")
        # A number's point is certain, so keep it from looking like a separator of thousands.
        return text + "0" * (text[-4:-3] == ".") + percent

    @cached_property
    def _marks(self) -> "_Marks":
        """Read from the XML, since openpyxl gives these only if it holds every cell in memory."""

        def related(part: str, attribute: str, pattern: str) -> str:
            folder, slash, name = part.rpartition("/")
            relations = self._xml(f"{folder}{slash}_rels/{name}.rels")
            wanted = (r for r in relations if re.fullmatch(pattern, r.attrib[attribute]))
            target = next(wanted).attrib["Target"]
            return target[1:] if target.startswith("/") else folder + slash + target

        main = related("", "Type", ".*/officeDocument")
        book = self._xml(main)
        entry = next(s for s in book.iterfind(".//{*}sheet") if s.get("name") == self.title)
        key = next(value for name, value in entry.items() if name.endswith("}id"))
        stale = any(c.get("fullCalcOnLoad") in ("1", "true") for c in book.iterfind("{*}calcPr"))
        with self._archive.open(related(main, "Id", re.escape(key))) as part:
            return _Marks(part, stale)

    def _xml(self, member: str) -> ElementTree.Element:
        root: ElementTree.Element = fromstring(self._archive.read(member))
        return root


class _Marks:
    """The merged cells of a sheet and its formulas without a value, by row."""

    def __init__(self, part: Any, is_stale: bool) -> None:
        self.merged: dict[int, list[tuple[range, int]]] = defaultdict(list)
        """The columns and the last row of each."""
        self.uncomputed: dict[int, list[tuple[int, str]]] = defaultdict(list)
        """The column and the address of each."""
        # Writers that cannot calculate store nothing, or store 0 and ask for a recalculation.
        self._placeholders = ("", "0") if is_stale else ("",)
        self._cell: dict[str, str] = {}
        self._value: list[str] | None = None
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.ParseFile(part)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        if tag == "c":
            self._cell, self._value = attributes, None
        elif tag == "f":
            self._value = []
        elif tag == "v" and self._value is not None:
            self._parser.CharacterDataHandler = self._value.append
        elif tag == "mergeCell":
            left, top, right, bottom = range_boundaries(attributes["ref"])
            self.merged[top].append((range(left - 1, right), bottom))

    def _end(self, name: str) -> None:
        if self._value is not None and name.rpartition(" ")[2] == "c":
            self._parser.CharacterDataHandler = None
            value = "".join(self._value).strip()
            if value in self._placeholders and self._cell.get("t") not in ("str", "inlineStr", "b"):
                column, row, *_ = range_boundaries(self._cell["r"])
                self.uncomputed[row].append((column - 1, self._cell["r"]))


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    # A damaged workbook can raise nearly anything from the zip, XML and workbook layers.
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0][:100]
        raise InputError(
            f"{path}: this cannot be read as an xlsx workbook ({cause}); "
            "save it again as xlsx or CSV"
        ) from None

"""Finds the tables in a file, and the header of the one that is wanted."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import dropwhile, pairwise
from pathlib import Path
from typing import NamedTuple

from routing.errors import listing
from routing.files.text import examine
from simnet.errors import InputError
from simnet.inputs.columns import Schema, parts_not_used, plain
from simnet.inputs.delimited import delimited
from simnet.inputs.foreign import refuse_other_format
from simnet.inputs.icecast import icecast_reading
from simnet.inputs.rows import Reading, Row, counts_up, is_comment, is_number, is_workbook, trimmed
from simnet.quoting import quoted

MOST_TABLE_BYTES = 8 * 2**30

_MARK = re.compile(r"(?i)^([#%]+|//)\s*((fields|columns|format):|fields\b)?\s*")
_OTHER_HEADINGS = {"id", "name", "label", "node", "lon", "lat", "longitude", "latitude"}
_DEMAND = re.compile(r"(traffic|demands?)+(table|matrix|[kmg]bps)?\d*")


class Header(NamedTuple):
    """The start of a table."""

    line: int
    """The table's rows follow this line."""
    cells: list[str]
    title: str = ""


def by_place(place: int) -> str:
    """The name of a column that has no heading."""
    return f"column {place + 1}"


def readings(path: Path, encoding: str | None) -> list[Reading]:
    if not is_workbook(path):
        file = examine(path, MOST_TABLE_BYTES, encoding)
        if log := icecast_reading(file):
            return [log]
        return [Reading(partial(delimited, file, mark), mark, "", file.notes) for mark in ",;\t| "]
    from simnet.inputs.workbooks import sheets_of

    sheets, ways = sheets_of(path), []
    names = {sheet: f"{number}{quoted(sheet.title)}" for number, sheet in enumerate(sheets, 1)}
    for sheet in sheets:
        others = [name for other, name in names.items() if other is not sheet]
        notes = parts_not_used(f"Sheet {names[sheet]} is read. Sheets", others)
        ways.append(Reading(sheet.rows, "", sheet.title, tuple(notes)))
    return ways


def likeliest(ways: list[Reading]) -> Reading:
    """The reading whose separator gives the most rows the same number of cells."""

    def rank(way: Reading) -> tuple[int, int]:
        width, count = usual_width(way.top_data)
        # "a;b;1,5" splits alike at its decimal comma too, but into fewer cells.
        return count * (width > 1), width * (way.separator != " ")

    return max(ways, key=rank)


def usual_width(rows: Iterable[Row]) -> tuple[int, int]:
    """The commonest number of cells, the larger of two, and how many rows have it."""
    counts = Counter(len(cells) for _, cells in rows)
    return max(counts.items(), key=lambda item: item[::-1], default=(0, 0))


@dataclass(frozen=True)
class Wanted:
    """The kind of table that a reader looks for."""

    schema: Schema
    required: Sequence[str]
    """The roles that the table must have. One may be a choice: "start or end"."""
    guess: Callable[[list[Row]], Mapping[str, int]] | None = None
    """From the first rows of a table without a header, the places of its roles."""
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By heading, the values of the rows that are wanted."""

    def missing(self, cells: list[str]) -> list[str]:
        return [
            keys.partition(" or ")[0]
            for keys in self.required
            if not any(self.schema.candidates(key, set(cells)) for key in keys.split(" or "))
        ]

    def is_lookalike(self, header: Header) -> bool:
        """Whether this is a table of demands, which has a source and a target as links do."""
        if "target" not in self.required or "source" in self.schema.headings:
            return False
        return bool(_DEMAND.fullmatch(plain(header.title))) or (
            any(_DEMAND.fullmatch(plain(cell)) for cell in header.cells)
            and sum(bool(self.schema.candidates(key, header.cells)) for key in self.schema.roles)
            == len(self.required)
        )

    def split(self, rows: Iterable[Row]) -> Iterator[Row | Header]:
        """The rows that hold anything, with a `Header` where a table starts.

        A table starts with a row of usual headings that follows a gap, a comment or a title.
        """
        title: Row | None = None
        is_open = False
        for row in rows:
            cells = row[1]
            if not is_open and len(cells) > 1 and cells[1] and cells[0][:1] not in "#%/":
                yield row
                continue
            if not (words := trimmed(cells)):
                is_open = True
                continue
            is_remark = is_comment(words)
            if (is_open or is_remark) and self._is_header(uncommented(words), title, is_remark):
                yield Header(row[0], uncommented(words), title[1][0] if title else "")
                title, is_open = None, False
                continue
            yield from _unless_comment(title)
            title = row if len(words) == 1 else None
            is_open = is_remark or bool(title)
            if not title:
                yield row
        yield from _unless_comment(title)

    def _is_header(self, cells: list[str], title: Row | None, is_remark: bool) -> bool:
        if len(cells) < 2 or any(cell[:1].isdigit() for cell in cells):
            return False
        known = (self.schema.names, _OTHER_HEADINGS, {*map(plain, self.schema.headings.values())})
        names = list(map(plain, cells))
        count = sum(any(name in usual for usual in known) for name in names)
        count += 2 * (count > 0 and names[1:3] == ["x", "y"])
        if count > 1 and not self.missing(cells):
            return not is_remark or count > len(cells) / 2
        if is_remark:
            return count == len(cells) > 2
        if title and not is_comment(title[1]):
            return count > 0
        return count > len(cells) / 2 or names[0] in ("node", "nodeid", "nodename")


def _unless_comment(row: Row | None) -> list[Row]:
    return [row] if row and not is_comment(trimmed(row[1])) else []


def find_table(
    path: Path, wanted: Wanted, encoding: str | None
) -> tuple[Reading, Header, Schema, list[str]]:
    """How to read the file, its table's header, the schema that fits it, and what was assumed."""
    ways = readings(path, encoding)
    lookalikes: list[tuple[Reading, Header]] = []
    for way, header in _possible_headers(path, ways, wanted, encoding):
        if not wanted.missing(header.cells) and not _is_link(path, way, header, wanted):
            if not wanted.is_lookalike(header):
                return way, header, wanted.schema, _doubts(path, way, header, wanted)
            lookalikes.append((way, header))
    for way, header in lookalikes[:1]:
        if "rate" in wanted.required or not _DEMAND.fullmatch(plain(header.title)):
            return way, header, wanted.schema, []
        raise InputError(
            f"{path}, line {header.line}: of its tables only {header.title!r} has a source and a "
            "target, and demands are not links; set columns.source and columns.target"
        )
    return _without_header(path, ways, wanted)


def _possible_headers(
    path: Path, ways: list[Reading], wanted: Wanted, encoding: str | None
) -> Iterator[tuple[Reading, Header]]:
    """The rows that may be the header: the top rows of each reading, then later tables' own."""
    for way in ways:
        if way.separator == " ":  # The words of any text can look like such a header.
            start = examine(path, MOST_TABLE_BYTES, encoding, strict=False)
            refuse_other_format(path, start.read(10_000))
        for place, (line, cells) in enumerate(way.top):
            above = way.top[place - 1][1] if place else []
            is_title = len(above) == 1 or (way.separator == " " and len(above) < len(cells))
            title = " ".join(above) if above and is_title else way.sheet
            if is_comment(cells):
                below = [row for row in way.top_data if row[0] > line]
                if len(cells) == 1 and below and not wanted.missing(below[0][1]):
                    continue  # It only describes the header that follows.
                cells = _commented_header(cells, below, way.separator, wanted.schema)
            if way.separator != " " or not set("".join(cells)) & set(",;\t"):
                yield way, Header(line, cells, title)
    for way in ways if ways[0].sheet else [likeliest(ways)]:
        with way.rows() as rows:
            yield from ((way, row) for row in wanted.split(rows) if isinstance(row, Header))


def uncommented(cells: list[str]) -> list[str]:
    """The cells without a comment's mark. A comment that is one cell is split at its spaces."""
    if not is_comment(cells):
        return cells
    first = _MARK.sub("", cells[0])
    words = [first] * bool(first) + cells[1:]
    return words[0].split() if len(words) == 1 else words


def _commented_header(
    cells: list[str], below: list[Row], separator: str, schema: Schema
) -> list[str]:
    """A comment as a header for the rows below it; nothing if it is prose."""
    words, width = uncommented(cells), usual_width(below)[0]
    if separator != " " and len(cells) > 1:
        return words if len(words) == width else cells
    # "# links from north to south" has two usual headings, but not side by side.
    known = [any(schema.candidates(key, [word]) for key in schema.roles) for word in words[:200]]
    if not any(map(all, pairwise(known))):
        return []
    if cells[0] == "#" and len(cells) == width and counts_up([row[0] for _, row in below]):
        return cells
    return words if len(words) == width or (separator == " " and width > 1 and known[0]) else []


def _is_link(path: Path, way: Reading, header: Header, wanted: Wanted) -> bool:
    """Whether a line such as "node1,node2,5" is a row, whose nodes are named like headings."""
    cells, schema = header.cells, wanted.schema
    if not wanted.guess or {*map(plain, schema.headings.values())} & {*map(plain, cells)}:
        return False
    ends = [cells.index(schema.candidates(key, cells)[0].heading) for key in ("source", "target")]
    others = {n: cell for n, cell in enumerate(cells) if cell and n not in ends}
    rows = [row for _, row in way.top_data if row != cells and len(row) > max(ends)]
    rows = [row for row in rows if wanted.missing(row) or any(map(is_number, row))]  # No headers.
    is_alike = {_series(row[n]) for row in rows for n in ends} & {_series(cells[n]) for n in ends}
    # The other cells decide: a number is a link's value, and a word above a number is a heading.
    if is_alike and any(cell[0].isdigit() for cell in others.values()):
        return True
    numeric = {n for row in rows for n, cell in enumerate(row) if cell[:1].isdigit()}
    words = {n: plain(cell) for n, cell in others.items() if not is_number(cell)}
    is_header = numeric & words.keys() or schema.names & {*words.values()}
    has_number = len(words) < len(others)
    if is_header or plain(cells[ends[1]]) in ("to", "target") or not (is_alike or has_number):
        return False
    fix = f'set columns.source = "{cells[ends[0]]}" if it is a header, or "{by_place(ends[0])}"'
    raise InputError(f"{path}, line {header.line}: this may be a header or a row; {fix} if not")


def _series(name: str) -> str:
    """The same text for node1 and node27, and another for SiteA and SiteB."""
    return re.sub(r"(?<=\D)\d+$", "0", re.sub("(?<=[^A-Z])[A-Z]$", "A", name))


def _doubts(path: Path, way: Reading, header: Header, wanted: Wanted) -> list[str]:
    """Refuse or note a header that looks like a row, whose cells `columns` may have named."""
    if wanted.schema.names & set(map(plain, header.cells)):
        return []
    below = {cell for line, cells in way.top_data if line > header.line for cell in cells}
    has_number, recurs = any(map(is_number, header.cells)), bool(below & set(header.cells))
    if not has_number and not (recurs and wanted.guess):
        return []
    key = wanted.required[0].partition(" or ")[0]
    fix = f'name columns by their place, as in columns.{key} = "column 1"'
    if has_number and recurs and header.cells != [str(n) for n in range(len(header.cells))]:
        raise InputError(f"{path}, line {header.line}: this is a row, not a header; {fix}")
    return [f"Line {header.line} is taken as the header. If it is a row, {fix}."]


def _without_header(
    path: Path, ways: list[Reading], wanted: Wanted
) -> tuple[Reading, Header, Schema, list[str]]:
    way, schema = likeliest(ways), wanted.schema
    rows = _below_preamble(way.top_data, bool(wanted.guess and schema.headings))
    cells = [by_place(place) for place in range(max((len(c) for _, c in rows), default=0))]
    taken = set(map(plain, schema.headings.values()))
    is_placed = bool(taken & set(map(plain, cells[:2])))
    guessed = {
        key: by_place(place)
        for key, place in (wanted.guess(rows) if wanted.guess and rows else {}).items()
        if key in schema.roles and plain(by_place(place)) not in taken
    }
    placed = replace(wanted, schema=replace(schema, headings={**guessed, **schema.headings}))
    if not rows or placed.missing(cells):
        raise _no_header(path, ways, wanted, is_placed or bool(guessed))
    roles = ", ".join(f"{name} is the {key}" for key, name in placed.schema.headings.items())
    note = f"There is no header: the rows start on line {rows[0][0]}, and {roles} (set columns)."
    return way, Header(rows[0][0] - 1, cells), placed.schema, [note]


def _below_preamble(rows: list[Row], may_list_switches: bool) -> list[Row]:
    """The rows of a table without a header, after any title and lines of counts."""
    width, whole = usual_width(rows)[0], [row for row in rows if "".join(row[1]).isdigit()]
    if may_list_switches and len(rows) > 2 and rows[0] in whole and len(rows[0][1]) == 3 < width:
        # The counts of nodes, switches and links come first, and then perhaps the switches.
        has_text = not all(map(is_number, rows[-1][1]))
        has_list = rows[1] in whole and (has_text or len(rows[1][1]) != width)
        return rows[2:] if has_list else rows[1:]
    return list(dropwhile(lambda row: len(row[1]) < min(width, 3 if row in whole else 2), rows))


def _no_header(path: Path, ways: list[Reading], wanted: Wanted, has_none: bool) -> InputError:
    spaced = likeliest(ways).separator == " "
    rows = [row for way in ways if spaced or way.separator != " " for row in way.top_data]
    line, cells = max(
        rows, key=lambda row: (-len(wanted.missing(row[1])), len(row[1]), -row[0]), default=(1, [])
    )
    missing = wanted.missing(cells)
    key, schema = (missing or wanted.required)[0], wanted.schema
    if has_none or (len(missing) == len(wanted.required) and any(map(is_number, cells))):
        fix = f'add a header, or name each column by its place, as in columns.{key} = "column 1"'
    elif key in schema.headings:
        fix = f"columns.{key} = {schema.headings[key]!r} names none of them"
    else:
        fix = (
            f"a header needs {', '.join(wanted.required)}; add a header, or if this is one, "
            f"rename a column or {schema.advice(key, 'columns', 'defaults')}"
        )
    headings = listing(heading[:40] for heading in cells)
    return InputError(f"{path}, line {line}: no column for {key!r} among {headings}: {fix}")

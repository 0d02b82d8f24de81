"""Results to standard output, everything else to standard error. No text is read as markup."""

import shutil
import sys
import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

COMPILING = "Compiling the policies. This can take a minute or two, on their first use only."

_GAP = 2
_MOST_NOTES = 10
_NARROWEST_HEADER = 9


def tell(message: str) -> None:
    """Messages are not wrapped, so that paths and commands in them can be copied."""
    print(printable(message), file=sys.stderr)


def warn(message: str) -> None:
    tell(f"warning: {message}")


def tell_notes(notes: Sequence[str], file: str) -> None:
    """The first few, after all results so far. The file has the rest."""
    sys.stdout.flush()
    for note in notes[:_MOST_NOTES]:
        tell(f"note: {note}")
    if (rest := len(notes) - _MOST_NOTES) > 0:
        tell(f"note: {file} lists {rest:,} more.")


def duration(seconds: float, roughly: bool = False) -> str:
    """Such as "40 s", "2 min 20 s" or "1 h 5 min". An estimate is rounded further."""
    if roughly:
        step = 5 if seconds < 60 else 60 if seconds < 3600 else 600
    else:
        step = 1 if seconds < 3600 else 60
    minutes, rest = divmod(step * max(1, round(seconds / step)), 60)
    parts = zip((*divmod(minutes, 60), rest), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count)


def wrapped(paragraph: str) -> list[str]:
    width = min(shutil.get_terminal_size().columns, 100)
    return textwrap.wrap(printable(paragraph), width, break_on_hyphens=False)


def print_wrapped(paragraphs: Sequence[str]) -> None:
    if lines := [line for paragraph in paragraphs for line in wrapped(paragraph)]:
        print("\n".join(lines), end="\n\n")


def printable(text: str) -> str:
    """Control characters in users' names must not drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def print_table(headers: Sequence[str], rows: Sequence[Sequence[str]], names: int = 1) -> None:
    print("\n\n".join(map("\n".join, table_parts(headers, rows, names))))


def table_parts(
    headers: Sequence[str], rows: Sequence[Sequence[str]], names: int = 1
) -> list[list[str]]:
    """The lines of rows whose first `names` cells name them, and whose other cells are figures.

    Headers are wrapped, and nothing is cut off: columns that do not fit the terminal go into a
    further part, which repeats the names.
    """
    bodies = [[row[place] for row in rows] for place in range(len(headers))]
    heads = [_header_lines(header, cells) for header, cells in zip(headers, bodies, strict=True)]
    depth = max(map(len, heads))
    columns = [
        _aligned([""] * (depth - len(head)) + head, cells, left=place < names)
        for place, (head, cells) in enumerate(zip(heads, bodies, strict=True))
    ]
    room = shutil.get_terminal_size().columns + _GAP - sum(map(_width, columns[:names]))
    parts = []
    for figures in _fitting(columns[names:], room):
        lines = (
            (" " * _GAP).join(line).rstrip()
            for line in zip(*columns[:names], *figures, strict=True)
        )
        parts.append(list(filter(None, lines)))
    return parts


def _header_lines(header: str, cells: list[str]) -> list[str]:
    width = max(map(cell_len, [*cells, *header.split(), " " * _NARROWEST_HEADER]))
    return textwrap.wrap(header, width, break_on_hyphens=False)


def _aligned(header: list[str], cells: list[str], left: bool) -> list[str]:
    texts = [printable(text.replace("\n", " ")) for text in (*header, *cells)]
    width = max(map(cell_len, texts))
    texts.insert(len(header), "-" * width)
    pads = [" " * (width - cell_len(text)) for text in texts]
    return [text + pad if left else pad + text for text, pad in zip(texts, pads, strict=True)]


def _width(column: list[str]) -> int:
    return cell_len(column[0]) + _GAP


def _fitting(columns: list[list[str]], room: int) -> Iterator[list[list[str]]]:
    group: list[list[str]] = []
    for column in columns:
        if group and sum(map(_width, [*group, column])) > room:
            yield group
            group = []
        group.append(column)
    yield group

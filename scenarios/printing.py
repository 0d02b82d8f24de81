"""Results to standard output, everything else to standard error. No text is read as markup."""

import shutil
import sys
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

COMPILING = "Compiling the policies. This takes a minute or two, on their first use only."

_GAP = 2


def tell(message: str) -> None:
    """Messages are not wrapped, so that paths and commands in them can be copied."""
    print(printable(message), file=sys.stderr)


def warn(message: str) -> None:
    tell(f"warning: {message}")


def printable(text: str) -> str:
    """Control characters in users' names must not drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def print_table(headers: Sequence[str], rows: Sequence[Sequence[str]], names: int = 1) -> None:
    """Print rows whose first `names` cells name them, and whose other cells are figures.

    A header may have several lines. Nothing is cut off: columns that do not fit the terminal go
    into a further table, which repeats the names.
    """
    depth = max(header.count("\n") for header in headers)
    columns = [
        _aligned(("\n" * (depth - header.count("\n")) + header).split("\n"), cells, place < names)
        for place, (header, *cells) in enumerate(zip(headers, *rows, strict=True))
    ]
    room = shutil.get_terminal_size().columns + _GAP - sum(map(_width, columns[:names]))
    for number, figures in enumerate(_fitting(columns[names:], room)):
        if number:
            print()
        for line in zip(*columns[:names], *figures, strict=True):
            print((" " * _GAP).join(line).rstrip())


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

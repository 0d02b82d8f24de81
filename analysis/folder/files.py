"""The names in a results folder, and writing that an interruption cannot leave half done."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from simnet.errors import InputError
from simnet.log.tables import TABLES

MANIFEST = "manifest.json"
SUMMARY_CSV = "summary.csv"
REPORT = "report.html"
RUNS = "runs"
FIGURES = "figures"
EXPORT = "export"
SCRATCH = ".scratch"
LOCK = ".lock"
PARTIAL = ".partial"
_FIGURE_LIST = ".figures"
"""The report's files in figures/, a name on each line. Any other file there is the user's."""

FIGURE_FORMATS = ("png", "pdf")
# What reports wrote before they kept that list. No new figure needs a name here.
_UNLISTED_FIGURE = re.compile(
    r"(verdict|blocking|cost|bandwidth|tradeoff|gaps|delays|setup-(distribution|parts)|map-\d"
    r"|(bandwidth|unicast|viewers|blocking|setup|outage|utilization|link-\d)-over-time"
    r"|sweep-(fullest|overload|blocking|outage|cost|bandwidth|setup)-\d)"
    r"\.(png|pdf)"
)
LATEX_TABLE = "comparison.tex"
EXPORTED = ("summary", "comparison", *TABLES)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` only once it is complete."""
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


def lock(folder: Path) -> FileLock:
    """Take the folder for writing. The system releases the lock when its process dies."""
    held = FileLock(folder / LOCK, thread_local=False)
    try:
        held.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"{folder}: another simnet command is writing this folder; "
            "wait for it to end, or choose another folder"
        ) from None
    except PermissionError:
        raise InputError(f"{folder}: no permission to write here; use another folder") from None
    return held


def figure_path(folder: Path, name: str) -> Path:
    """Where the report may write this file. It is listed, so that it goes with its results."""
    with (folder / _FIGURE_LIST).open("a", encoding="utf-8") as listed:
        listed.write(f"{name}\n")
    (folder / FIGURES).mkdir(exist_ok=True)
    return folder / FIGURES / name


def remove_figures(folder: Path) -> None:
    """Delete the report's figures, and none of the user's own."""
    listed, present = folder / _FIGURE_LIST, [path.name for path in (folder / FIGURES).glob("*")]
    if listed.exists():
        names = listed.read_text("utf-8", "replace").splitlines()
        _remove_from(folder / FIGURES, [name for name in present if name in names])
        listed.unlink()
    elif (folder / REPORT).exists():
        _remove_from(folder / FIGURES, list(filter(_UNLISTED_FIGURE.fullmatch, present)))


def remove_derived(folder: Path) -> None:
    """Delete what was computed from the runs, and none of the user's own files."""
    remove_figures(folder)
    for name in (SUMMARY_CSV, REPORT):
        (folder / name).unlink(missing_ok=True)
    _remove_from(folder / EXPORT, [LATEX_TABLE, *(f"{name}.csv" for name in EXPORTED)])


def _remove_from(folder: Path, names: list[str]) -> None:
    if folder.is_dir():
        for name in names:
            (folder / name).unlink(missing_ok=True)
        with suppress(OSError):  # It holds something else.
            folder.rmdir()

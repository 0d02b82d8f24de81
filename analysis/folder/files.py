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

FIGURE_FORMATS = ("png", "pdf")
# With the names that earlier releases wrote, so that those go with their results too.
_FIGURE = re.compile(
    r"(verdict|blocking|cost|bandwidth|tradeoff|gaps|delays|setup-(distribution|parts)|map-\d"
    r"|(bandwidth|unicast|viewers|blocking|setup|outage|utilization|link-\d)-over-time"
    r"|sweep-(fullest|overload|blocking|outage|cost|bandwidth|setup)-\d)"
    r"\.(png|pdf)"
)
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


def remove_figures(folder: Path) -> None:
    names = [path.name for path in (folder / FIGURES).glob("*")]
    _remove_from(folder / FIGURES, list(filter(_FIGURE.fullmatch, names)))


def remove_derived(folder: Path) -> None:
    """Delete what was computed from the runs, and none of the user's own files."""
    for name in (SUMMARY_CSV, REPORT):
        (folder / name).unlink(missing_ok=True)
    remove_figures(folder)
    _remove_from(folder / EXPORT, [f"{name}.csv" for name in EXPORTED])


def _remove_from(folder: Path, names: list[str]) -> None:
    if folder.is_dir():
        for name in names:
            (folder / name).unlink(missing_ok=True)
        with suppress(OSError):  # It holds something else.
            folder.rmdir()

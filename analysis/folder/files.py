"""The names in a results folder, and writing that an interruption cannot leave half done."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from simnet.errors import InputError
from simnet.tables.columns import TABLES

MANIFEST = "manifest.json"
SUMMARY_CSV = "summary.csv"
REPORT = "report.html"
RUNS = "runs"
FIGURES = "figures"
EXPORT = "export"
SCRATCH = ".scratch"
LOCK = ".lock"
PARTIAL = ".partial"
FIGURE_LIST = ".figures"
"""The report's files in figures/, a name on each line. Any other file there is the user's."""
PLAN_LIST = ".plan-files"
"""Likewise, the files of a plan."""

FIGURE_FORMATS = ("png", "pdf")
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


def write_list(path: Path, names: Iterable[str]) -> None:
    write_whole(path, "".join(f"{name}\n" for name in names).encode())


def listed_files(path: Path, folder: Path) -> list[Path]:
    """Those of the folder's files that the list names, in its order."""
    names = path.read_text("utf-8", "replace").splitlines() if path.exists() else []
    inside = (name for name in names if not (Path(name).is_absolute() or ".." in Path(name).parts))
    return [folder / name for name in dict.fromkeys(inside) if (folder / name).is_file()]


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
    with (folder / FIGURE_LIST).open("a", encoding="utf-8") as listed:
        listed.write(f"{name}\n")
    (folder / FIGURES).mkdir(exist_ok=True)
    return folder / FIGURES / name


def remove_figures(folder: Path) -> None:
    """Delete the report's figures, and none of the user's own."""
    own = listed_files(folder / FIGURE_LIST, folder / FIGURES)
    _remove_from(folder / FIGURES, [path.name for path in own])
    (folder / FIGURE_LIST).unlink(missing_ok=True)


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

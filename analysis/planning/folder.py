"""A plan's folder. Nothing in it is overwritten: an earlier plan moves to a folder of its own."""

import itertools
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from analysis.folder import files
from analysis.folder.spreadsheet import csv_bytes
from analysis.planning.plan import DEMANDS_CSV, FAILURES_CSV, LINKS, PLAN_CSV, Plan
from routing.errors import listing
from simnet.errors import InputError

_UNFINISHED = ".unfinished"
_OUTPUTS = (
    PLAN_CSV,
    files.REPORT,
    "links-*.csv",
    DEMANDS_CSV,
    FAILURES_CSV,
    f"{files.FIGURES}/upgrades-*",
)
"""The files of a plan, as glob patterns. Only older plans have figures."""
_LONGEST_LABEL = 50


def link_table_names(labels: Iterable[str]) -> dict[str, str]:
    """By label, a name that is valid, and unlike the others, on any file system."""
    names: dict[str, str] = {}
    for label in labels:
        stem = re.sub(r"[^\w .,=+()@%-]", "_", label)[:_LONGEST_LABEL]
        taken = {name.casefold() for name in names.values()}
        choices = (f"links-{stem}{f'-{n}' if n > 1 else ''}.csv" for n in itertools.count(1))
        names[label] = next(name for name in choices if name.casefold() not in taken)
    return names


@contextmanager
def planning_in(folder: Path) -> Iterator[Path]:
    """Takes the folder, and gives a place that keeps the work until the plan is whole."""
    _refuse_strangers(folder)
    unfinished = folder / _UNFINISHED
    try:
        unfinished.mkdir(parents=True, exist_ok=True)
    except (PermissionError, NotADirectoryError) as error:
        raise InputError(f"{folder}: {error.strerror}; choose another folder") from None
    lock = files.lock(folder)
    try:
        yield unfinished
        shutil.rmtree(unfinished)
    finally:
        lock.release()


def write_plan(plan: Plan, inputs: dict[str, bytes]) -> Path | None:
    """Inside `planning_in`. `inputs` are the files, by name, from which to run on the plan.

    Returns the folder to which an earlier plan was moved, if one was.
    """
    from analysis.planning.page import write_page  # Matplotlib is slow to load.

    folder, new = plan.path, plan.path / _UNFINISHED / "new"
    shutil.rmtree(new, ignore_errors=True)
    new.mkdir()
    (new / PLAN_CSV).write_bytes(csv_bytes(plan.links))
    failures = plan.failures.with_columns(pl.col("overloaded").list.join("; "))
    (new / FAILURES_CSV).write_bytes(csv_bytes(failures))
    for name, content in inputs.items():
        (new / name).write_bytes(content)
    write_page(plan, new)
    earlier = None
    if old := _outputs(folder):
        places = (folder / f"earlier-{number}" for number in itertools.count(1))
        earlier = next(place for place in places if not place.exists())
        # plan.csv marks the folder as a plan's, so it is the last to go and the first to come.
        _move(old[::-1], folder, earlier)
    _move(_outputs(new), new, folder)
    return earlier


def _outputs(folder: Path) -> list[Path]:
    return [path for pattern in _OUTPUTS for path in sorted(folder.glob(pattern))]


def _move(paths: list[Path], source: Path, target: Path) -> None:
    for path in paths:
        moved = target / path.relative_to(source)
        moved.parent.mkdir(parents=True, exist_ok=True)
        path.rename(moved)


def _refuse_strangers(folder: Path) -> None:
    if folder.is_file():
        raise InputError(f"{folder}: this is a file; choose another folder with --out")
    if (folder / files.MANIFEST).exists():
        raise InputError(
            f"{folder}: this folder holds the results of a run; choose another folder with --out"
        )
    if (found := _outputs(folder)) and not _is_a_plan(folder / PLAN_CSV):
        raise InputError(
            f"{folder}: this folder holds {listing([path.name for path in found[:3]])}, but no "
            "plan of simnet's; choose another folder with --out"
        )


def _is_a_plan(path: Path) -> bool:
    """An older plan has no `member`."""
    header = ",".join(LINKS).partition(",member")[0]
    return path.is_file() and path.read_bytes().startswith(header.encode())

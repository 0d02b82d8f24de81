"""A plan's folder. Nothing in it is overwritten: an earlier plan moves to a folder of its own."""

import itertools
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from analysis.folder import files
from analysis.folder.migration import list_plan_files
from analysis.folder.spreadsheet import csv_bytes
from analysis.planning.plan import (
    CAUSES_CSV,
    CHANGES_CSV,
    FAILURES_CSV,
    PLAN_CSV,
    SITES_CSV,
    UPGRADES_CSV,
    WORKBOOK,
    Plan,
)
from routing.errors import listing
from simnet.errors import InputError

_UNFINISHED = ".unfinished"
_OF_EVERY_PLAN = (PLAN_CSV, UPGRADES_CSV, FAILURES_CSV, CAUSES_CSV, WORKBOOK, files.REPORT)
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
def planning_in(folder: Path, inputs: Iterable[str]) -> Iterator[Path]:
    """Takes the folder, and gives a place that keeps the work until the plan is whole.

    `inputs` are the names that `write_plan` will be given.
    """
    _refuse_strangers(folder, [*_OF_EVERY_PLAN, *inputs])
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
    from analysis.planning.workbook import write_workbook

    folder, new = plan.path, plan.path / _UNFINISHED / "new"
    shutil.rmtree(new, ignore_errors=True)
    new.mkdir()
    tables = {
        UPGRADES_CSV: plan.upgrades,
        CAUSES_CSV: plan.causes,
        FAILURES_CSV: plan.failures.with_columns(pl.col("overloaded").list.join("; ")),
        PLAN_CSV: plan.links,
    }
    tables |= {
        name: rows
        for name, rows in ((SITES_CSV, plan.sites), (CHANGES_CSV, plan.changes))
        if len(rows)
    }
    for name, table in tables.items():
        (new / name).write_bytes(csv_bytes(table))
    write_workbook({Path(name).stem: table for name, table in tables.items()}, new / WORKBOOK)
    for name, content in inputs.items():
        (new / name).write_bytes(content)
    write_page(plan, new)
    names, earlier = sorted(path.name for path in new.iterdir()), None
    _refuse_strangers(folder, names)  # The user may have saved a file there meanwhile.
    if old := files.listed_files(folder / files.PLAN_LIST, folder):
        places = (folder / f"earlier-{number}" for number in itertools.count(1))
        earlier = next(place for place in places if not place.exists())
        _move([*old, folder / files.PLAN_LIST], folder, earlier)
    files.write_list(folder / files.PLAN_LIST, names)
    _move([new / name for name in names], new, folder)
    return earlier


def _move(paths: list[Path], source: Path, target: Path) -> None:
    for path in paths:
        moved = target / path.relative_to(source)
        moved.parent.mkdir(parents=True, exist_ok=True)
        path.rename(moved)


def _refuse_strangers(folder: Path, names: list[str]) -> None:
    """Refuse a folder in which a file of one of these names is not an earlier plan's."""
    if folder.is_file():
        raise InputError(f"{folder}: this is a file; choose another folder with --out")
    if (folder / files.MANIFEST).exists():
        raise InputError(
            f"{folder}: this folder holds the results of a run; choose another folder with --out"
        )
    list_plan_files(folder)
    own = files.listed_files(folder / files.PLAN_LIST, folder)
    if found := [name for name in names if (folder / name).exists() and folder / name not in own]:
        raise InputError(
            f"{folder}: this folder holds {listing(found[:3])}, which no plan of simnet's wrote; "
            "rename that, or choose another folder with --out"
        )

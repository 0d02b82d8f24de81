"""Reading a results folder."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import polars as pl

from analysis.folder.files import lock
from analysis.folder.manifest import Manifest, RunKey, SweptKey, read_manifest
from analysis.folder.migration import list_figures, migrated
from analysis.folder.runs import Run, read_run, run_folder, stored_keys
from routing.errors import unknown_name
from simnet.errors import InputError
from simnet.tables.columns import SUMMARY, TABLES


class Results:
    """The finished runs of an experiment.

    `analysis.load` and `scenarios.run` return one. Each table of docs/results.md, such as `joins`
    or `arcs`, is an attribute: a Polars frame with the rows of all runs. Its first columns name
    the run: `policy`, `replication` and the swept keys.

    Attributes:
        summary: A Polars frame with a row of figures for each run.
        manifest: The scenario, policies and versions, with manifest.json's keys as attributes.
        path: The results folder.

    Example:
        >>> import analysis, scenarios
        >>> experiment = scenarios.load("halin", policies=["spt", "tm"])
        >>> results = scenarios.run(experiment, "study", jobs=1, report=False)
        >>> results.joins["outcome"].mode().item()
        'served'
    """

    def __init__(self, path: Path, manifest: Manifest, runs: Sequence[Run]) -> None:
        self.path = path
        self.manifest = manifest
        self.runs = list(runs)

    @cached_property
    def summary(self) -> pl.DataFrame:
        figures = {name: [run.summary.get(name) for run in self.runs] for name in SUMMARY}
        return _names(self.manifest, self.runs).hstack(pl.DataFrame(figures, schema=SUMMARY))

    def scan(self, table: str) -> pl.LazyFrame:
        """The table of that name as a lazy frame, for tables that are larger than memory."""
        if table not in TABLES:
            raise ValueError(unknown_name("table", table, TABLES))
        if not self.runs:
            return pl.LazyFrame(schema={**_names(self.manifest, []).schema, **TABLES[table]})
        return pl.concat(named(self.manifest, run, run.scan(table)) for run in self.runs)

    def __getattr__(self, name: str) -> pl.DataFrame:
        if name not in TABLES:
            raise AttributeError(unknown_name("table", name, ["summary", *TABLES]))
        return self.scan(name).collect()

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *TABLES]

    def __repr__(self) -> str:
        return f"<Results of {self.manifest.name!r}: {len(self.runs)} runs in {self.path}>"


def _names(manifest: Manifest, runs: Sequence[Run]) -> pl.DataFrame:
    return pl.DataFrame(
        [
            pl.Series("policy", [run.key.policy for run in runs], pl.String),
            pl.Series("replication", [run.key.replication for run in runs], pl.Int64),
            *swept_columns(manifest, [run.key.point for run in runs]),
        ]
    )


def named(manifest: Manifest, run: Run, rows: pl.LazyFrame) -> pl.LazyFrame:
    """The rows behind the columns that name their run."""
    names = _names(manifest, [run])
    cells = [pl.lit(cell[0], cell.dtype).alias(cell.name) for cell in names]
    return rows.with_columns(cells).select(*names.columns, pl.exclude(names.columns))


def swept_columns(manifest: Manifest, points: Sequence[int]) -> list[pl.Series]:
    """A column per swept key, with a row for each of `points`."""
    return [
        _as_written(swept).gather(
            pl.Series([manifest.points[point][axis] for point in points], dtype=pl.UInt32)
        )
        for axis, swept in enumerate(manifest.sweep)
    ]


def _as_written(swept: SweptKey) -> pl.Series:
    written = [value.written for value in swept.values]
    kinds = set(map(type, written))
    if kinds in ({bool}, {int}):
        return pl.Series(swept.key, written)
    if kinds <= {int, float}:
        return pl.Series(swept.key, [float(number) for number in written])
    return pl.Series(swept.key, [value.text for value in swept.values])


def load(folder: str | os.PathLike[str]) -> Results:
    """Open the results of an experiment, finished or not.

    Args:
        folder: A results folder that `simnet run` or `scenarios.run` wrote.

    Raises:
        ValueError: The folder holds no results, is damaged, or has a newer format.

    Example:
        >>> import analysis, scenarios
        >>> experiment = scenarios.load("halin", policies=["spt", "tm"])
        >>> results = scenarios.run(experiment, "study", jobs=1, report=False)
        >>> analysis.load("study")
        <Results of 'halin': 10 runs in study>
    """
    path = Path(folder).expanduser()
    manifest = read_manifest(path)

    def read(key: RunKey) -> Run:
        return read_run(run_folder(path.absolute(), manifest, key), key)

    return Results(path, *migrated(manifest, [read(key) for key in stored_keys(path, manifest)]))


@contextmanager
def locked(folder: str | os.PathLike[str]) -> Iterator[Results]:
    """The results, while no other command can change them, for writing what derives from them."""
    path = Path(folder).expanduser()
    manifest = read_manifest(path)  # A folder without results must not get a lock file.
    held = lock(path)
    try:
        list_figures(path, manifest)
        yield load(path)
    except pl.exceptions.ComputeError as error:
        if "parquet" not in str(error).lower():
            raise
        raise InputError(
            f"{path}: a table under runs/ is damaged ({str(error).splitlines()[0]}); "
            "run the scenario into a new folder"
        ) from None
    finally:
        held.release()

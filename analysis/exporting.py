"""The tables as CSV for spreadsheets, and the comparison for LaTeX."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

from analysis.folder import files
from analysis.folder.results import Results, locked, named
from analysis.folder.spreadsheet import spreadsheet_header, spreadsheet_rows
from analysis.paper.latex import latex_table
from analysis.statistics.comparison import compare
from simnet.errors import InputError
from simnet.tables.columns import TABLES


def export(folder: str | os.PathLike[str], latex: bool = False) -> list[Path]:
    """Write the summary, the comparison and every table as CSV, and return the files' paths.

    Args:
        folder: A results folder. The files go to its export/.
        latex: Write comparison.tex, a table of the policies for a paper, in place of the runs'
            tables, which can be long.

    Example:
        >>> import analysis, scenarios
        >>> experiment = scenarios.load("halin", policies=["spt", "tm"])
        >>> results = scenarios.run(experiment, "study", jobs=1, report=False)
        >>> [path.name for path in analysis.export("study")][:2]
        ['summary.csv', 'comparison.csv']
    """
    with locked(folder) as results:
        if latex and not results.runs:
            raise InputError(f"{results.path}: no run has finished, so there is no table to write")
        target = results.path / files.EXPORT
        target.mkdir(exist_ok=True)
        written = [
            _write(target / f"{name}.csv", frame.columns, [frame])
            for name, frame in (("summary", results.summary), ("comparison", compare(results)))
        ]
        if latex:
            files.write_whole(target / files.LATEX_TABLE, latex_table(results).encode())
            return [*written, target / files.LATEX_TABLE]
        for table in TABLES:
            columns = results.scan(table).collect_schema().names()
            written.append(_write(target / f"{table}.csv", columns, _batches(results, table)))
    return written


def _batches(results: Results, table: str) -> Iterator[pl.DataFrame]:
    """A file of rows at a time, so that memory does not grow with the table."""
    for run in results.runs:
        for batch in run.batches(table):
            yield named(results.manifest, run, batch.lazy()).collect()


def _write(path: Path, columns: list[str], batches: Iterable[pl.DataFrame]) -> Path:
    with files.replacing(path) as partial, partial.open("wb") as file:
        file.write(spreadsheet_header(columns))
        file.writelines(map(spreadsheet_rows, batches))
    return path

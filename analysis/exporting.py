"""The tables as CSV, for tools that do not read Parquet."""

import os
from pathlib import Path

import polars as pl

from analysis.folder import files
from analysis.folder.results import Results, locked, named
from analysis.folder.spreadsheet import csv_bytes
from analysis.statistics.comparison import compare
from simnet.log.tables import TABLES


def export(folder: str | os.PathLike[str]) -> list[Path]:
    """Write the summary, the comparison and every table to the folder's export/; list the files."""
    with locked(folder) as results:
        target = results.path / files.EXPORT
        target.mkdir(exist_ok=True)
        files.write_whole(target / "summary.csv", csv_bytes(results.summary))
        files.write_whole(target / "comparison.csv", csv_bytes(compare(results)))
        for table in TABLES:
            _export_table(results, table, target / f"{table}.csv")
    return [target / f"{name}.csv" for name in files.EXPORTED]


def _export_table(results: Results, table: str, path: Path) -> None:
    """A file of rows at a time, so that memory does not grow with the table."""
    with files.replacing(path) as partial, partial.open("wb") as file:
        file.write(csv_bytes(pl.DataFrame(schema=results.scan(table).collect_schema())))
        for run in results.runs:
            for batch in run.batches(table):
                rows = named(results.manifest, run, batch.lazy()).collect()
                file.write(csv_bytes(rows, header=False))

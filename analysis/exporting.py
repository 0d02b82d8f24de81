"""The tables as CSV, for tools that do not read Parquet."""

import os
from pathlib import Path

from analysis.folder import files
from analysis.folder.results import Results, locked
from analysis.folder.spreadsheet import as_cells, csv_bytes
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
    with files.replacing(path) as partial:
        as_cells(results.scan(table)).sink_csv(partial)

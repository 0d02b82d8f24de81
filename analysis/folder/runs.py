"""One run's folder: its tables as numbered Parquet files, and run.json, which lists them."""

import io
import json
import math
import re
import zipfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

import polars as pl
from pydantic import BaseModel, ValidationError

from analysis.folder.files import RUNS, write_whole
from analysis.folder.manifest import Manifest, RunKey
from simnet.errors import InputError
from simnet.run import RunFacts, RunResult
from simnet.tables.columns import TABLES

_RECORD = "run.json"
_NAME = re.compile(r"point(\d+)-policy(\d+)-replication(\d+)")
_ROWS_PER_FILE = 100_000


class RunRecorder:
    """The `Sink` of one run. It writes into an empty folder, and holds few rows at a time."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._waiting: dict[str, list[pl.DataFrame]] = {}
        self._files: dict[str, dict[str, int]] = {}

    def __call__(self, table: str, rows: pl.DataFrame) -> None:
        waiting = self._waiting.setdefault(table, [])
        waiting.append(rows)
        if sum(batch.height for batch in waiting) >= _ROWS_PER_FILE:
            self._write(table)

    def finish(self, result: RunResult) -> None:
        for table in list(self._waiting):
            self._write(table)
        summary = {
            column: None if value is None or math.isnan(value) else value
            for column, value in result.summary.items()
        }
        record = {"summary": summary, "facts": asdict(result.facts), "tables": self._files}
        write_whole(self._folder / _RECORD, json.dumps(record, indent=1).encode())

    def pack(self) -> bytes:
        """The finished run, to send to a machine that does not share this disk."""
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for path in sorted(self._folder.iterdir()):
                archive.writestr(path.name, path.read_bytes())
        return packed.getvalue()

    def _write(self, table: str) -> None:
        # Through memory, so that a full disk is an OSError and not one of Polars' errors.
        content = io.BytesIO()
        pl.concat(self._waiting.pop(table), rechunk=True).write_parquet(content)
        files = self._files.setdefault(table, {})
        name = f"{table}-{len(files):05}.parquet"
        write_whole(self._folder / name, content.getvalue())
        files[name] = content.getbuffer().nbytes


def unpack(packed: bytes, folder: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        for name in archive.namelist():
            write_whole(folder / Path(name).name, archive.read(name))


class _Record(BaseModel):
    summary: dict[str, int | float | None]
    facts: RunFacts
    tables: dict[str, dict[str, int]]
    """Each table's files in order, with their sizes in bytes."""


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run: its summary, and where its tables are."""

    key: RunKey
    summary: dict[str, int | float | None]
    facts: RunFacts
    files: dict[str, list[Path]]

    def scan(self, table: str) -> pl.LazyFrame:
        if not self.files.get(table):
            return pl.LazyFrame(schema=TABLES[table])
        return self._scan(self.files[table], table)

    def read(self, table: str) -> pl.DataFrame:
        return self.scan(table).collect()

    def batches(self, table: str, columns: list[str] | None = None) -> Iterator[pl.DataFrame]:
        """The table in order, a file at a time."""
        for path in self.files.get(table, []):
            yield self._scan([path], table).select(columns or pl.all()).collect()

    @cached_property
    def people(self) -> float:
        """How many came. A participant counts once, however many streams their meeting has."""
        return float(self.read("workloads")["people"].sum() or self.summary.get("joins") or 0)

    @cached_property
    def not_served(self) -> float | None:
        return self.summary["not_served"]

    def _scan(self, paths: list[Path], table: str) -> pl.LazyFrame:
        schema = TABLES[table]
        return pl.scan_parquet(
            paths, glob=False, hive_partitioning=False, schema=schema, missing_columns="insert"
        )


def read_run(folder: Path, key: RunKey) -> Run:
    def damaged(name: str) -> InputError:
        return InputError(
            f"{folder / name}: this file is missing or damaged; "
            "repeat the command that made these results, and it will do that run again"
        )

    try:
        record = _Record.model_validate_json((folder / _RECORD).read_bytes())
    except (FileNotFoundError, ValidationError):
        raise damaged(_RECORD) from None
    for files in record.tables.values():
        for name, size in files.items():
            path = folder / name
            if path.parent != folder or not path.is_file() or path.stat().st_size != size:
                raise damaged(name)
    paths = {table: [folder / name for name in files] for table, files in record.tables.items()}
    return Run(key, record.summary, record.facts, paths)


def run_folder(results: Path, manifest: Manifest, key: RunKey) -> Path:
    """Labels and swept values are any text at all, so the name holds only their places."""
    policy = manifest.policies.index(key.policy)
    return results / RUNS / f"point{key.point}-policy{policy}-replication{key.replication}"


def run_folders(results: Path) -> list[Path]:
    return [path for path in (results / RUNS).glob("*") if _NAME.fullmatch(path.name)]


def stored_keys(results: Path, manifest: Manifest) -> list[RunKey]:
    """By point, then policy in the scenario's order, then replication."""
    places = sorted(tuple(map(int, re.findall(r"\d+", path.name))) for path in run_folders(results))
    return [
        RunKey(point, manifest.policies[policy], replication)
        for point, policy, replication in places
        if point < len(manifest.points) and policy < len(manifest.policies)
    ]

"""The public Steiner sets under `SIMNET_DATA`, with their published optima."""

import csv
import os
from pathlib import Path
from typing import NamedTuple

from routing.files import SteinerFile, read_steiner


class Published(NamedTuple):
    path: Path
    nodes: int
    edges: int
    terminals: int
    optimum: float
    proven: bool
    """False when `optimum` is only the best value known."""

    @property
    def name(self) -> str:
        return self.path.stem

    def read(self) -> SteinerFile:
        return read_steiner(self.path)


def data_folder() -> Path:
    folder = os.environ.get("SIMNET_DATA")
    if not folder:
        raise SystemExit("Set SIMNET_DATA to the folder that holds steiner/ and topologies/.")
    return Path(folder)


def instances(set_name: str) -> list[Published]:
    """The instances of a set such as "B", "I080" or "PACE1", by name."""
    folder = data_folder() / "steiner"
    with (folder / "optima.csv").open(newline="") as table:
        rows = [row for row in csv.DictReader(table) if row["file"].startswith(f"{set_name}/")]
    if not rows:
        raise ValueError(f"{folder / 'optima.csv'} lists no set {set_name!r}")
    return sorted(
        Published(
            folder / row["file"],
            int(row["nodes"]),
            int(row["edges"]),
            int(row["terminals"]),
            float(row["optimum"]),
            row["proven"] == "true",
        )
        for row in rows
    )

"""Hashes of what the figures depend on, so that results of different origin are never mixed."""

import functools
import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import routing
import simnet
from simnet.run import RunSpec


@functools.cache
def code_digest() -> str:
    """Of the code that computes a run, and the NumPy that draws its random numbers."""
    digest = hashlib.sha256(np.__version__.encode())
    for package in (routing, simnet):
        for source in sorted(Path(package.__path__[0]).rglob("*.py"), key=Path.as_posix):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def input_digests(specs: Iterable[RunSpec]) -> dict[str, str]:
    """By absolute path."""
    files: set[Path] = set()
    for spec in specs:
        files.update(spec.topology.files, *(workload.files for workload in spec.workloads))
    return {os.path.abspath(path): _file_digest(path) for path in sorted(files)}


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

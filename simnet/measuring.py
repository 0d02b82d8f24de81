"""What a plan may ask a worker for, and how the answer travels. The model loads on first use."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from routing.arrays import Floats
from simnet.run import RunSpec, rare_collections
from simnet.run_settings import FailureSettings

if TYPE_CHECKING:
    from simnet.network.model import Network
    from simnet.survey import Survey

Wanted = Literal["peaks", "admitted peaks", "levels", "shared", "causes", "run", "overbooked run"]
"""A `Survey` gives `Peaks`, those with `Levels`, `Shared` or `Causes`; a run, a `Measurement`.
Only "admitted peaks" and "run" refuse what does not fit."""


class Question(NamedTuple):
    """About one audience on given capacities. The answer has a record for each case."""

    wanted: Wanted
    cases: tuple[tuple[FailureSettings, ...], ...]
    capacity_mbps: Floats
    growth: float = 1.0
    """A factor on demands, background and audiences."""
    roughly: bool = False
    """As in `SimulatedTrees.under`."""
    arcs: tuple[tuple[int, ...], ...] = ()
    """For each case, the arcs whose causes are wanted."""


@dataclass(frozen=True, eq=False)
class Shared:
    """By arc, the peak of the streams that many viewers share."""

    mbps: Floats


Answer = dict[str, list[Any]]
"""The records, by the name of their class."""


class Measurer:
    """Answers questions. It keeps its latest audience, since drawing one can take seconds."""

    def __init__(self) -> None:
        self._latest: tuple[object, Survey] | None = None

    def answer(
        self, whose: str, spec: RunSpec, question: Question, progress: Callable[[float], None]
    ) -> bytes:
        """`whose` tells the spec from the others that this measurer is given."""
        with rare_collections():
            return _packed(list(self._records(whose, spec, question, progress)))

    def _records(
        self, whose: str, spec: RunSpec, question: Question, progress: Callable[[float], None]
    ) -> Iterator[object]:
        from simnet.survey import Survey

        wanted, cases, capacity, growth, roughly, arcs = question
        network = replace(spec.topology.build(spec.streams).grown(growth), capacity_mbps=capacity)
        spec = spec.grown(growth)
        if wanted in ("run", "overbooked run"):
            yield from _runs(spec, network, question, progress)
            return
        manner = wanted == "levels", wanted != "admitted peaks"
        key = whose, spec.replication, capacity.tobytes(), growth, manner
        if self._latest is None or self._latest[0] != key:
            self._latest = None  # Two audiences may not fit in memory.
            self._latest = key, Survey(spec, network, *manner)
        for done, failures in enumerate(cases):
            loads = self._latest[1].under(failures, roughly)
            if wanted == "causes":
                yield loads.causes(arcs[done])
            else:
                yield Shared(loads.shared_peaks()) if wanted == "shared" else loads.peaks
            if wanted == "levels":
                yield loads.levels()
            progress((done + 1) / len(cases))


def _runs(
    spec: RunSpec, network: Network, question: Question, progress: Callable[[float], None]
) -> Iterator[object]:
    from simnet.tables.measurement import measure_run

    for done, failures in enumerate(question.cases):

        def report(fraction: float, done: int = done) -> None:
            progress((done + fraction) / len(question.cases))

        overbooks = question.wanted == "overbooked run"
        yield measure_run(replace(spec, failures=failures), network, overbooks, report)


def _packed(records: list[object]) -> bytes:
    """As plain arrays, since answers are kept in files, and a pickle could run any code."""
    columns = defaultdict[str, list[Any]](list)
    for record in records:
        for field, value in vars(record).items():
            columns[f"{type(record).__name__} {field}"].append(value)
    arrays: dict[str, Any] = {}
    for name, values in columns.items():
        arrays[name] = np.concatenate(list(map(np.ravel, values)))
        arrays[f"shapes of {name}"] = np.array(list(map(np.shape, values)), np.int64)
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def unpacked(answer: bytes) -> Answer:
    from simnet.survey import Causes, Peaks
    from simnet.tables.levels import Levels
    from simnet.tables.measurement import Measurement

    kinds = {kind.__name__: kind for kind in (Causes, Levels, Measurement, Peaks, Shared)}
    columns = defaultdict[str, dict[str, list[Any]]](dict)
    with np.load(io.BytesIO(answer)) as arrays:
        for name in (name for name in arrays if not name.startswith("shapes of ")):
            shapes, (kind, field) = arrays[f"shapes of {name}"], name.split()
            parts = np.split(arrays[name], shapes.prod(axis=1).cumsum()[:-1])
            columns[kind][field] = [
                part.reshape(shape) if len(shape) else part.item()
                for part, shape in zip(parts, shapes, strict=True)
            ]
    return {
        kind: [
            kinds[kind](**dict(zip(fields, values, strict=True)))
            for values in zip(*fields.values(), strict=True)
        ]
        for kind, fields in columns.items()
    }

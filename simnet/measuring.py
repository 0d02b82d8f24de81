"""What a plan may ask a worker for, and how the answer travels. The model loads on first use."""

import io
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from routing.arrays import Floats
from simnet.run import RunSpec, rare_collections
from simnet.run_settings import FailureSettings


class Conditions(NamedTuple):
    """One run, with these in place of the scenario's. The answer is a `Measurement`."""

    capacity_mbps: Floats | None
    """None gives every arc more than it can use."""
    failure: FailureSettings | None

    @property
    def runs(self) -> int:
        return 1


class EveryFailure(NamedTuple):
    """One audience on ample capacity. The answer is `Peaks` for all links up and for each failure,
    and if wanted `Levels` for each failure at each time."""

    failures: tuple[FailureSettings, ...]
    times: tuple[float, ...]
    with_levels: bool

    @property
    def runs(self) -> int:
        return 1 + len(self.failures) * len(self.times)


def measure(
    spec: RunSpec, conditions: Conditions | EveryFailure, progress: Callable[[float], None]
) -> bytes:
    from simnet.survey import survey_failures
    from simnet.tables.measurement import measure_run

    with rare_collections():
        if isinstance(conditions, EveryFailure):
            records = list(survey_failures(spec, *conditions, progress))
        else:
            records = [measure_run(spec, *conditions, progress)]
    fields = {
        f"{number} {type(record).__name__} {field}": value
        for number, record in enumerate(records)
        for field, value in vars(record).items()
    }
    np.savez_compressed(file := io.BytesIO(), **fields)
    return file.getvalue()


def unpacked(answer: bytes) -> list[Any]:
    from simnet.survey import Peaks
    from simnet.tables.levels import Levels
    from simnet.tables.measurement import Measurement

    kinds = {kind.__name__: kind for kind in (Levels, Measurement, Peaks)}
    records = defaultdict[tuple[str, str], dict[str, Any]](dict)
    with np.load(io.BytesIO(answer)) as arrays:
        for key, array in arrays.items():
            number, kind, field = key.split()
            records[number, kind][field] = array if array.ndim else array.item()
    return [kinds[kind](**fields) for (_, kind), fields in records.items()]

"""An experiment as its results folder describes it."""

import re
from typing import Any

from analysis.folder.manifest import Manifest, SweptKey, SweptValue
from routing.spec import is_number
from scenarios.experiment import Experiment
from scenarios.keys import value_at
from scenarios.privacy import Redactor
from scenarios.provenance import code_digest
from scenarios.sweep import AUTO, Axis, starting_points
from simnet.quoting import without_quotes

_QUANTITY = re.compile(r"(\d+(?:\.\d+)?(?:e[-+]?\d+)?) ?([^\W\d]\S*)")
_RESOLVED_UNITS = ("s", "ms", "Mbps")


def manifest_of(experiment: Experiment, command: str) -> Manifest:
    """The manifest holds the sweep's first point and the sweep, which load as the same runs."""
    first = experiment.points[starting_points(experiment.axes)[0]]
    sweep = {axis.key: AUTO if axis.auto else axis.values for axis in experiment.axes}
    scenario = {**first.model_dump(mode="json"), "sweep": sweep}
    redactor = Redactor(scenario, experiment.inputs)
    return Manifest(
        name=experiment.name,
        command=command,
        scenario=redactor.redacted(scenario),
        paths=redactor.paths_digest,
        seed=first.seed,
        replications=first.replications,
        policies=first.labels,
        baseline=first.baseline or first.labels[0],
        target_blocking=first.target_blocking,
        sweep=_swept_keys(experiment, redactor),
        inputs={redactor.redacted(name): digest for name, digest in experiment.inputs.items()},
        plugins={name: plugin.digest() for name, plugin in experiment.plugins.items()},
        code=code_digest(),
        warnings=without_quotes(experiment.warnings),
        searching=experiment.auto,
    )


def _swept_keys(experiment: Experiment, redactor: Redactor) -> list[SweptKey]:
    swept = []
    stride = len(experiment.points)
    for axis in experiment.axes:
        stride //= len(axis.values)
        points = experiment.points[::stride][: len(axis.values)]
        resolved = [value_at(point.model_dump(mode="json"), axis.places[0]) for point in points]
        swept.append(_swept_key(axis, redactor.redacted(axis.values, axis.key), resolved))
    return swept


def _swept_key(axis: Axis, shown: list[Any], resolved: list[Any]) -> SweptKey:
    numbers: list[Any] = resolved if all(map(is_number, resolved)) else [None] * len(resolved)
    unit = None
    measured = _in_one_unit(resolved)
    if measured is not None and measured[1] in _RESOLVED_UNITS:
        numbers, unit = _in_one_unit(axis.values) or measured
    values = zip(shown, numbers, strict=True)
    return SweptKey(
        key=axis.key,
        values=[SweptValue(written=written, number=number) for written, number in values],
        unit=unit,
        is_load=axis.is_load,
        auto=axis.auto,
    )


def _in_one_unit(values: list[Any]) -> tuple[list[float], str] | None:
    matches = [match for value in values if (match := _QUANTITY.fullmatch(str(value)))]
    if len(matches) < len(values) or len({match[2] for match in matches}) > 1:
        return None
    return [float(match[1]) for match in matches], matches[0][2]

"""A scenario, checked whole and with its inputs read: all that its runs need."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.cautions import cautions, unused_keys
from scenarios.documents import Source, plain, read_document
from scenarios.overrides import overridden
from scenarios.plugins import Plugin, load_plugin_file, plugin_names, plugin_of
from scenarios.provenance import input_digests
from scenarios.schema import PolicySettings, Scenario
from scenarios.sweep import Axis, axes_of, points_of, starting_points
from scenarios.validation import validate
from simnet.errors import InputError
from simnet.network.model import Topology
from simnet.run import RunSpec, check_world
from simnet.workloads.interface import Workload

if TYPE_CHECKING:
    from simnet.network.loading import LoadedTopology

MOST_RUNS = 100_000
_LOADS_PER_SEARCH = 10


@dataclass(frozen=True, repr=False)
class Experiment:
    """What `load` returns and `run` takes. Only `name` and `warnings` are public."""

    name: str
    warnings: list[str]
    axes: list[Axis]
    points: list[Scenario]
    specs: dict[tuple[int, str], RunSpec]
    """The first replication, by point and label."""
    inputs: dict[str, str]
    plugins: dict[str, Plugin]
    """By the names that `plugin_names` gives."""

    @property
    def auto(self) -> bool:
        """Whether a search chooses which of the points to run."""
        return any(axis.auto for axis in self.axes)

    def __repr__(self) -> str:
        if self.auto:
            return f"<Experiment {self.name!r}: a search for each policy's load>"
        runs = len(self.specs) * self.points[0].replications
        return f"<Experiment {self.name!r}: {runs} runs>"


def load(
    scenario: Source,
    *,
    settings: Mapping[str, Any] | None = None,
    policies: Sequence[str] = (),
    plugins: Iterable[str | os.PathLike[str]] = (),
) -> Experiment:
    """Check a scenario and read its inputs. Nothing is run or written.

    Args:
        scenario: A bundled scenario's name, a path, or a dict with the keys of a scenario file.
            In a dict, the topology may be a NetworkX graph.
        settings: Values by dotted key, which replace the scenario's, like `--set`.
        policies: The policies to run instead of the scenario's, like `--policy`.
        plugins: Python files that define policies or workloads, like `--plugin`.

    Returns:
        An experiment to pass to `run` or `plan`. It has a `name` and a list of `warnings`.

    Raises:
        ValueError: The input is bad. The message names the key, and says how to fix it.

    Example:
        >>> import scenarios
        >>> experiment = scenarios.load("cdn", policies=["tm"], settings={"workload.load": 2})
        >>> experiment.name
        'cdn'
    """
    for path in [plugins] if isinstance(plugins, str | os.PathLike) else plugins:
        load_plugin_file(path)
    document = read_document(scenario)
    with _blaming(document.origin):
        chosen = [policies] if isinstance(policies, str) else policies
        content = overridden(document.content, plain(settings or {}), chosen)
        axes = axes_of(content)
        points = _validated(content, axes)
        specs, warnings = _specs(points, set(starting_points(axes)), _Inputs(document.folder))
    scenarios = [point for _, point in points]
    needed = dict.fromkeys(name for spec in specs.values() for name in plugin_names(spec))
    return Experiment(
        document.name,
        list(dict.fromkeys([*unused_keys(scenarios), *warnings])),
        axes,
        scenarios,
        specs,
        input_digests(specs.values()),
        {name: plugin for name in needed if (plugin := plugin_of(name))},
    )


@contextmanager
def _blaming(origin: str = "", point: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        before = f"{origin}: " if origin else ""
        after = f" (in the sweep, at {point})" if point else ""
        raise InputError(f"{before}{error}{after}") from None


def _validated(content: dict[str, Any], axes: list[Axis]) -> list[tuple[str, Scenario]]:
    points = []
    for description, document in points_of(content, axes):
        with _blaming(point=description):
            points.append((description, validate(document)))
    first = points[0][1]
    replications = first.precision.max_replications if first.precision else first.replications
    count = math.prod(_LOADS_PER_SEARCH if axis.auto else len(axis.values) for axis in axes)
    if count * len(first.policies) * replications > MOST_RUNS:
        raise InputError(
            f"replications: {replications:,} of {len(first.policies)} policies at {count:,} "
            f"sweep points are more than the limit of {MOST_RUNS:,} runs; ask for fewer"
        )
    return points


class _Inputs:
    """Reads each network and workload once, however many points share it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._topologies: dict[str, LoadedTopology] = {}
        self._workloads: dict[str, Workload] = {}

    def topologies(self, scenario: Scenario) -> tuple[dict[str, Topology], list[str]]:
        """Each entry's by its label, and warnings."""
        topologies = {each.label: self._topology(scenario, each) for each in scenario.policies}
        buying, warnings = defaultdict[str, dict[str, Topology]](dict), list[str]()
        for entry in scenario.policies:
            if (file := entry.own_network.upgrades or scenario.network.upgrades) is not None:
                buying[file][entry.label] = topologies[entry.label]
        for file, today in buying.items():
            from simnet.network.upgrades import upgraded_topologies

            upgraded, doubts = upgraded_topologies(today, self._folder / file, scenario.labels)
            topologies, warnings = topologies | upgraded, warnings + doubts
        return topologies, warnings

    def _topology(self, scenario: Scenario, entry: PolicySettings) -> Topology:
        key = scenario.network.model_dump_json(exclude={"upgrades", "tune_costs"})
        if key not in self._topologies:
            self._topologies[key] = scenario.network.load(self._folder)
        if not (links := entry.own_network.link):
            return self._topologies[key]
        from simnet.network.changes import RelinkedTopology

        where = f"policies.{entry.label}.network.link"
        by_key = {f"{where}.{number}": link for number, link in enumerate(links, 1)}
        return RelinkedTopology(self._topologies[key], by_key)

    def workloads(self, scenario: Scenario, policy: PolicySettings) -> Iterator[Workload]:
        for settings in scenario.workloads_for(policy):
            key = settings.model_dump_json()
            if key not in self._workloads:
                self._workloads[key] = settings.read(self._folder)
            yield self._workloads[key]


def _specs(
    points: list[tuple[str, Scenario]], checked: set[int], inputs: _Inputs
) -> tuple[dict[tuple[int, str], RunSpec], list[str]]:
    specs: dict[tuple[int, str], RunSpec] = {}
    warnings: list[str] = []
    for number, (description, scenario) in enumerate(points):
        with _blaming(point=description):
            topologies, doubts = inputs.topologies(scenario)
            shares = {n: each.multicast_share for n, each in enumerate(scenario.workload, 1)}
            for policy in scenario.policies:
                tuned = policy.own_network.tune_costs
                specs[number, policy.label] = RunSpec(
                    topologies[policy.label],
                    tuple(inputs.workloads(scenario, policy)),
                    policy.name,
                    scenario.duration,
                    scenario.warmup,
                    policy.options,
                    scenario.control_for(policy),
                    tuple(scenario.failure),
                    scenario.grading,
                    scenario.log,
                    scenario.seed,
                    multicast_shares=shares,
                    tune_costs=scenario.network.tune_costs if tuned is None else tuned,
                    target_utilization=scenario.target_utilization,
                    survive=None if scenario.survive is None else tuple(scenario.survive),
                )
            runs = [specs[number, label] for label in scenario.labels]
            if number in checked:
                warnings += [*cautions(scenario), *doubts, *check_world(*runs)]
    return specs, warnings

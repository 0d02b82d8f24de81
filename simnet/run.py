"""One run: what goes in, and what comes out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from simnet.errors import InputError
from simnet.failure_schedule import check_failure
from simnet.network import Topology
from simnet.randomness import RandomStreams
from simnet.run_settings import ControlSettings, FailureSettings, GradingSettings, LogSettings
from simnet.workloads.requests import Workload

if TYPE_CHECKING:
    from simnet.log.tables import Sink


@dataclass(frozen=True)
class RunSpec:
    """All that a run needs. It can be pickled."""

    topology: Topology
    workloads: tuple[Workload, ...]
    policy: str
    duration_s: float
    warmup_s: float = 0.0
    options: Mapping[str, Any] = field(default_factory=dict)
    """The policy's; delays among them are in milliseconds."""
    control: ControlSettings = field(default_factory=ControlSettings)
    failures: tuple[FailureSettings, ...] = ()
    grading: GradingSettings = field(default_factory=GradingSettings)
    log: LogSettings = field(default_factory=LogSettings)
    seed: int = 1
    replication: int = 0

    @property
    def needed_policies(self) -> list[str]:
        return ["exact", self.policy] if self.grading.samples else [self.policy]


@dataclass(frozen=True)
class RunFacts:
    """What a reader of the figures needs to know about the run. It can be stored as JSON."""

    network: str
    geographic: bool
    assumptions: list[str]
    controller: str | None
    """None on the hop-by-hop plane."""
    seconds_per_step: float | None
    """None unless compute time was modeled."""
    repeatable: bool
    duration_s: float
    warmup_s: float


@dataclass(frozen=True)
class RunResult:
    summary: dict[str, int | float | None]
    """The columns of `simnet.log.tables.SUMMARY`."""
    facts: RunFacts


def check_world(spec: RunSpec) -> list[str]:
    """Raise `InputError` where the settings do not fit the network; return warnings.

    It does not depend on the policy, and does not load numba.
    """
    if not 0 <= spec.warmup_s < spec.duration_s:
        raise InputError(
            f"warmup: {spec.warmup_s:g} s leaves nothing of a run of {spec.duration_s:g} s. "
            "Shorten the warm-up or lengthen the run."
        )
    network = spec.topology.build(RandomStreams(spec.seed, spec.replication))
    warnings = []
    if spec.control.controller is not None:
        network.node(spec.control.controller, "control.controller")
    for number, workload in enumerate(spec.workloads, 1):
        warnings += workload.check(network, spec.duration_s, f"workload.{number}")
    for number, failure in enumerate(spec.failures, 1):
        warnings += check_failure(failure, network, spec.duration_s, f"failure.{number}")
    if (network.opposite < 0).any() and network.components(True).max() > network.components().max():
        warnings.append(
            "One-way links leave some nodes without a path to or from the others. A node needs "
            "both to talk to the controller, so joins there are blocked as unreachable."
        )
    return warnings


def prepare(policies: list[str]) -> None:
    """Compile what runs of these policies need."""
    from routing.compiling import compile_policies

    compile_policies(policies)


def simulate(
    spec: RunSpec, sink: Sink, progress: Callable[[float], None] | None = None
) -> RunResult:
    """Carry out a run. Its tables go to `sink` in batches; `progress` gets the fraction done."""
    from simnet.model.world import World

    prepare(spec.needed_policies)
    return World(spec, sink, progress).run()

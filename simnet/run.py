"""One run: what goes in, and what comes out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from simnet.network import Topology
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
    raise NotImplementedError


def prepare(policies: list[str]) -> None:
    """Compile what runs of these policies need. Grading needs "exact"."""
    raise NotImplementedError


def simulate(
    spec: RunSpec, sink: Sink, progress: Callable[[float], None] | None = None
) -> RunResult:
    """Carry out a run. Its tables go to `sink` in batches; `progress` gets the fraction done."""
    raise NotImplementedError

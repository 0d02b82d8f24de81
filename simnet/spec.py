"""One run: what goes in, and what comes out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from routing.registry import built_in, find_policy
from simnet.network.failures import Failure, failures_of_run
from simnet.network.model import CostChange, Network, Topology
from simnet.randomness import RandomStreams
from simnet.run_settings import (
    BestSites,
    ControlSettings,
    FailureSettings,
    GradingSettings,
    LogSettings,
)
from simnet.workloads.conference import Conference
from simnet.workloads.interface import Context, Workload

COSTS = "costs"
"""The key of `tune_costs` among the choices."""


@dataclass(frozen=True)
class Choices:
    """The sites and costs that a search has chosen."""

    control: dict[str, tuple[str, ...]]
    relays: list[tuple[str, ...]]
    """For each workload whose `relay` is `{ best = K }`."""
    costs: tuple[tuple[int, float], ...]
    """Arcs, each with its cost."""
    proven: dict[str, bool]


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
    multicast_shares: Mapping[int, float | None] = field(default_factory=dict)
    """By a workload's number, its own share, if it has one."""
    tune_costs: int = 0
    target_utilization: float | None = None
    survive: tuple[str, ...] | None = None
    """The best sites and costs are chosen for these two. With None, they have their defaults."""
    proven: Mapping[str, bool] = field(default_factory=dict)
    """By the key of each choice that has been made, whether it is proven the best."""

    @property
    def streams(self) -> RandomStreams:
        return RandomStreams(self.seed, self.replication)

    @property
    def window(self) -> tuple[float, float]:
        """The measured time."""
        return self.warmup_s, self.duration_s

    def failures_on(self, network: Network) -> Iterator[Failure]:
        return failures_of_run(self.failures, network, self.streams, self.duration_s)

    @property
    def deliveries(self) -> list[tuple[Workload, ControlSettings]]:
        """Each workload, with the settings that hold for it."""
        return [
            (workload, self.control.for_workload(self.multicast_shares.get(number)))
            for number, workload in enumerate(self.workloads, 1)
        ]

    def workloads_on(self, network: Network) -> Iterator[tuple[Workload, Context]]:
        for number, (workload, control) in enumerate(self.deliveries, 1):
            streams = self.streams.within(f"workload {number}")
            yield workload, Context(number, network, streams, self.duration_s, control)

    @property
    def has_unicast(self) -> bool:
        return any(each.has_unicast(control) for each, control in self.deliveries)

    @property
    def has_choices(self) -> bool:
        """Whether sites or costs are still to be chosen."""
        relays = (each.settings.relay for each in self.workloads if isinstance(each, Conference))
        sites = self.control.caches, self.control.replicate_at, *relays
        return bool(self.tune_costs) or any(isinstance(each, BestSites) for each in sites)

    @property
    def has_limits(self) -> bool:
        """Whether caches, SFUs or origins can fill up."""
        return self.control.site_capacity is not None and self.has_unicast

    @property
    def has_trees(self) -> bool:
        return any(control.multicast_share for _, control in self.deliveries)

    @property
    def has_admission(self) -> bool:
        """Routers have no admission control, so by default only a controller refuses joins."""
        return self.has_controller if self.control.admission is None else self.control.admission

    @property
    def has_controller(self) -> bool:
        """A controller's trees may take any member of a bundle, and keep a detour after repair."""
        return find_policy(self.policy).plane == "controller"

    @property
    def is_plain_pim(self) -> bool:
        """Where nothing is refused, the trees of its channels follow from the routes alone."""
        return not self.has_controller and self.control.protection == "none"

    @property
    def takes_decisions(self) -> bool:
        """Whether some trees have to be simulated, even where nothing is refused."""
        on_trees = [each for each, control in self.deliveries if control.multicast_share]
        return any(not (self.is_plain_pim and each.is_scheduled) for each in on_trees)

    def grown(self, factor: float) -> RunSpec:
        """With so many times its audiences."""
        if factor == 1:
            return self
        return replace(self, workloads=tuple(each.grown(factor) for each in self.workloads))

    @property
    def has_floor(self) -> bool:
        """Without admission there is no floor, since viewers get data on overloaded links."""
        is_asked_for = bool(self.grading.floor_samples) and self.has_admission
        return is_asked_for and all(each.is_scheduled for each in self.workloads)

    @property
    def draws_traffic(self) -> bool:
        """Whether the seed has a say in who watches, or in the routes that they get."""
        hashes = self.control.ecmp and self.policy == "pim" and self.has_trees
        is_mixed = any(0 < control.multicast_share < 1 for _, control in self.deliveries)
        return bool(hashes) or is_mixed or not all(each.is_replayed for each in self.workloads)

    @property
    def needed_policies(self) -> list[str]:
        return ["exact", self.policy] if self.grading.samples else [self.policy]

    @property
    def is_timed(self) -> bool:
        """Whether CPU time can enter the figures, as it does for a plug-in that counts no work."""
        return self.control.compute_time == "measured" or self.policy not in built_in()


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
    cost_unit: str | None = None
    """That of a link's cost, where it has one."""
    drawn_costs: bool = False
    """`asymmetry` has multiplied them by random numbers."""
    deterministic: bool = False
    """Nothing in it is random, so every replication gives the same figures."""
    starts_steady: bool = False
    """Every workload's usual audience is there from the start."""
    unused_ties: bool = False
    """`pim` had equal-cost upstream links, and took the same one for every session."""
    warnings: list[str] = field(default_factory=list)
    """What happened that a reader could mistake for the policy's doing."""
    sites: dict[str, list[str]] = field(default_factory=dict)
    """The nodes of `caches`, `replicate_at` and `relay`, where the run has such."""
    best_sites: dict[str, bool] = field(default_factory=dict)
    """For those of them that `best` chose, whether they are proven the best."""
    changed_costs: list[CostChange] = field(default_factory=list)
    """Those that differ from the scenario's network."""
    best_costs: bool | None = None
    """With `tune_costs`, whether they are proven the best."""
    unicast: bool = False
    """Some viewers, or all, take a copy each."""


@dataclass(frozen=True)
class RunResult:
    """A finished run, apart from its tables."""

    summary: dict[str, int | float | None]
    """The columns of `simnet.tables.columns.SUMMARY`."""
    facts: RunFacts

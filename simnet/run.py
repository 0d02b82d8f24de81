"""Checking, preparing and carrying out one run."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from simnet.errors import InputError
from simnet.load.sites import check_sites, idle_site_failures, sites_of, unlimited_candidates
from simnet.network.failures import check_failure
from simnet.spec import COSTS, Choices, RunFacts, RunResult, RunSpec

if TYPE_CHECKING:
    from simnet.tables.columns import Sink

__all__ = ["RunFacts", "RunResult", "RunSpec", "check_world", "prepare", "simulate"]

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def check_world(spec: RunSpec, *others: RunSpec) -> list[str]:
    """Raise `InputError` where the settings do not fit the network; return warnings.

    `others` are runs of other policies in the same world. It does not load numba.
    """
    if not 0 <= spec.warmup_s < spec.duration_s:
        raise InputError(
            f"warmup: {spec.warmup_s:g} s leaves nothing of a run of {spec.duration_s:g} s. "
            "Shorten the warm-up or lengthen the run."
        )
    network = spec.topology.build(spec.streams)
    if not (spec.workloads or network.has_other_traffic):
        raise InputError(
            "workload: the network has no traffic; add a [[workload]], or [network.demands]"
        )
    warnings = [*network.warnings, *idle_site_failures((spec, *others), network)]
    for each in (spec, *others):
        if each.control.controller is not None:
            network.node(each.control.controller, "control.controller")
        check_sites(each, network)
        warnings += unlimited_candidates(each, network)
    distinct = {
        (number, id(workload)): workload
        for each in (spec, *others)
        for number, workload in enumerate(each.workloads, 1)
    }
    for (number, _), workload in distinct.items():
        warnings += workload.check(network, spec.duration_s, f"workload.{number}")
    for number, failure in enumerate(spec.failures, 1):
        warnings += check_failure(failure, network, spec.duration_s, f"failure.{number}")
    if spec.grading.floor_samples and not all(each.is_scheduled for each in spec.workloads):
        warnings.append(
            "grading.floor_samples: there is no floor with meetings or a workload of your own "
            "for the viewers unserved, "
            "since the streams that people want then depend on who is admitted."
        )
    elif spec.grading.floor_samples and all(
        each.has_unicast and not each.has_floor for each in (spec, *others)
    ):
        warnings.append(
            "grading.floor_samples: there is no floor where nothing is refused for capacity "
            "and viewers take unicast."
        )
    if (network.opposite < 0).any() and network.components(True).max() > network.components().max():
        warnings.append(
            "One-way links leave some nodes without a path to or from the others. A node needs "
            "both to talk to the controller, so joins there are blocked as unreachable."
        )
    return warnings


def prepare(policies: list[str], thorough: bool = True) -> None:
    """Compile what runs of these policies need: unless `thorough`, only what most of them need."""
    from routing.engine import compile_policies
    from simnet.events import crowds
    from simnet.load import meter

    crowds.compile_kernels()
    meter.compile_kernels()
    compile_policies(policies, thorough)


def simulate(
    spec: RunSpec,
    sink: Sink,
    progress: Callable[[float], None] = lambda fraction: None,
    choices: Choices | None = None,
) -> RunResult:
    """Carry out a run. Its tables go to `sink` in batches; `progress` gets the fraction done.
    Its sites and costs are chosen now, unless `choices` has them."""
    from routing.engine import compile_pairs
    from simnet.events.world import World
    from simnet.load.choosing.choices import with_choices
    from simnet.network.changes import cost_changes
    from simnet.tables.recorder import Recorder

    prepare(spec.needed_policies, spec.is_timed)
    if spec.control.protection != "none" and spec.has_controller:
        compile_pairs()
    spec = with_choices(spec, choices)
    network = spec.topology.build(spec.streams)
    recorder = Recorder(spec, network, sink)

    def tick(fraction: float) -> None:
        if spec.has_unicast:
            recorder.catch_up(fraction * spec.duration_s)
        progress(fraction)

    with rare_collections():
        facts = World(spec, network, recorder).run(tick)
        summary = recorder.finish()
    proven, sites = dict(spec.proven), sites_of(spec, network)
    facts = replace(facts, changed_costs=cost_changes(network), best_costs=proven.pop(COSTS, None))
    facts = replace(facts, sites=sites, best_sites=proven)
    deterministic = facts.deterministic and not recorder.paths.has_hashed
    return RunResult(summary, replace(facts, unicast=spec.has_unicast, deterministic=deterministic))


@contextmanager
def rare_collections() -> Iterator[None]:
    """Rows waiting for their batch would otherwise be searched for cycles again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, 2, 2)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)

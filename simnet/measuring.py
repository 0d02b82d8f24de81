"""The runs that plans are made from. They write no tables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from routing.arrays import Floats
from simnet.run import RunSpec, rare_collections
from simnet.run_settings import FailureSettings

if TYPE_CHECKING:
    from simnet.log.load_meter import Measurement
    from simnet.peaks.loads import Peaks


class Conditions(NamedTuple):
    """What takes the place of the scenario's capacities and failures."""

    capacity_mbps: Floats | None
    """None gives every arc more than it can use."""
    failure: FailureSettings | None


class EveryFailure(NamedTuple):
    """Ample capacity, with all links up and then under each of these."""

    failures: tuple[FailureSettings, ...]


def measure(
    spec: RunSpec, conditions: Conditions | EveryFailure, progress: Callable[[float], None]
) -> Measurement | Peaks:
    from simnet.peaks.loads import peak_loads

    with rare_collections():
        if isinstance(conditions, EveryFailure):
            return peak_loads(spec, conditions.failures, progress)
        return _run(spec, conditions, progress)


def _run(spec: RunSpec, conditions: Conditions, progress: Callable[[float], None]) -> Measurement:
    from simnet.log.load_history import LoadHistory
    from simnet.log.load_meter import LoadMeter
    from simnet.network import BITS_PER_MBIT
    from simnet.state.ledger import AMPLE
    from simnet.world import World

    network = spec.topology.build(spec.streams)
    (capacity, failure), pool = conditions, np.arange(len(network.tail))
    if capacity is None:
        capacity = np.full(len(pool), AMPLE / BITS_PER_MBIT)
    network = replace(network, capacity_mbps=capacity)
    spec = replace(spec, failures=(failure,) if failure else ())
    for bundle in network.bundles if spec.has_controller else ():
        pool[bundle] = bundle[0]
    window = spec.warmup_s, spec.duration_s
    meter = LoadMeter(LoadHistory(network, pool, *window), len(network.nodes), *window)
    world = World(spec, network, meter)
    meter.reserved = world.state.ledger.reserved
    facts = world.run(progress)
    placed = spec.control.controller and facts.controller
    replayed = [each.is_replayed for each in spec.workloads]
    return meter.finish(placed, replayed, trees_stay=spec.has_controller)

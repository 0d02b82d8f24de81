"""A run made for planning: on given capacities, under one failure, and without tables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from routing.arrays import Floats
from simnet.randomness import RandomStreams
from simnet.run import RunSpec, rare_collections
from simnet.run_settings import FailureSettings

if TYPE_CHECKING:
    from simnet.log.load_meter import Measurement

_AMPLE_MBPS = 1e9
"""Finite, so that plug-ins can calculate with it, and still exact in bit/s."""


class Conditions(NamedTuple):
    """What takes the place of the scenario's capacities and failures."""

    capacity_mbps: Floats | None
    """None gives every arc more than it can use."""
    failure: FailureSettings | None
    unit_mbps: float
    """The unit in which loads are measured."""


def measure(
    spec: RunSpec, conditions: Conditions, progress: Callable[[float], None] = lambda fraction: None
) -> Measurement:
    from simnet.log.load_meter import LoadMeter
    from simnet.world import World

    network = spec.topology.build(RandomStreams(spec.seed, spec.replication))
    capacity, failure, unit_mbps = conditions
    if capacity is None:
        capacity = np.full(len(network.tail), _AMPLE_MBPS)
    network = replace(network, capacity_mbps=capacity)
    spec = replace(spec, failures=(failure,) if failure else ())
    meter = LoadMeter(network, spec.warmup_s, spec.duration_s, unit_mbps)
    world = World(spec, network, meter)
    meter.reserved = world.state.ledger.reserved
    with rare_collections():
        facts = world.run(progress)
    placed = spec.control.controller and facts.controller
    return meter.finish(placed, [each.is_replayed for each in spec.workloads])

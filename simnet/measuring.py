"""A run made for planning: on given capacities, under one failure, and without tables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from routing.arrays import Floats
from routing.registry import find_policy
from simnet.randomness import RandomStreams
from simnet.run import RunSpec, rare_collections
from simnet.run_settings import FailureSettings

if TYPE_CHECKING:
    from simnet.log.load_meter import Measurement


class Conditions(NamedTuple):
    """What takes the place of the scenario's capacities and failures."""

    capacity_mbps: Floats | None
    """None gives every arc more than it can use."""
    failure: FailureSettings | None


def measure(
    spec: RunSpec, conditions: Conditions, progress: Callable[[float], None] = lambda fraction: None
) -> Measurement:
    from simnet.log.load_history import LoadHistory
    from simnet.log.load_meter import LoadMeter
    from simnet.state.ledger import AMPLE, BITS_PER_MBIT
    from simnet.world import World

    network = spec.topology.build(RandomStreams(spec.seed, spec.replication))
    (capacity, failure), pool = conditions, np.arange(len(network.tail))
    if capacity is None:
        capacity = np.full(len(pool), AMPLE / BITS_PER_MBIT)
    network = replace(network, capacity_mbps=capacity)
    spec = replace(spec, failures=(failure,) if failure else ())
    for bundle in network.bundles if has_controller(spec) else ():
        pool[bundle] = bundle[0]
    window = spec.warmup_s, spec.duration_s
    meter = LoadMeter(LoadHistory(network, pool, *window), len(network.nodes), *window)
    world = World(spec, network, meter)
    meter.reserved = world.state.ledger.reserved
    with rare_collections():
        facts = world.run(progress)
    placed = spec.control.controller and facts.controller
    replayed = [each.is_replayed for each in spec.workloads]
    return meter.finish(placed, replayed, trees_stay=has_controller(spec))


def has_controller(spec: RunSpec) -> bool:
    """Its trees and legs may then take any member of a bundle, and may outlast a failure."""
    return find_policy(spec.policy).plane == "controller"

"""A run made for planning: on given capacities, under one failure, and without tables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from routing.arrays import Floats
from routing.registry import find_policy
from simnet.failure_schedule import arcs_of, targets_of
from simnet.network import Network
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
    unit_mbps: float
    """The unit in which loads are measured."""


def measure(
    spec: RunSpec, conditions: Conditions, progress: Callable[[float], None] = lambda fraction: None
) -> Measurement:
    from simnet.log.load_meter import LoadMeter
    from simnet.log.other_traffic import OtherTraffic
    from simnet.world import World

    network = spec.topology.build(RandomStreams(spec.seed, spec.replication))
    capacity, failure, unit_mbps = conditions
    if capacity is None:
        capacity = _ample(network, spec, failure)
    network = replace(network, capacity_mbps=capacity)
    spec = replace(spec, failures=(failure,) if failure else ())
    other = OtherTraffic(network, spec.control.admission, trees_stay=_has_controller(spec))
    meter = LoadMeter(network, spec.warmup_s, spec.duration_s, unit_mbps, other)
    world = World(spec, network, meter)
    meter.reserved = world.state.ledger.reserved
    with rare_collections():
        facts = world.run(progress)
    placed = spec.control.controller and facts.controller
    return meter.finish(placed, [each.is_replayed for each in spec.workloads])


def _has_controller(spec: RunSpec) -> bool:
    return find_policy(spec.policy).plane == "controller"


def _ample(network: Network, spec: RunSpec, failure: FailureSettings | None) -> Floats:
    """On plain costs, a controller's trees fill one member of a bundle before they take the next.
    So all but the last keep their capacity, or the first would seem to need that of all."""
    from simnet.state.ledger import AMPLE, BITS_PER_MBIT

    capacity = np.full(len(network.tail), AMPLE / BITS_PER_MBIT)
    control = spec.control
    spreads = control.replicate_at != "all" or control.weighs_load(network.congestion_cost)
    if _has_controller(spec) and not spreads:
        (parts,) = targets_of(failure, network, "failure") if failure else [()]
        down = {arc for part in parts for arc in arcs_of(network, part).tolist()}
        for bundle in network.bundles:
            earlier = [arc for arc in bundle if arc not in down][:-1]
            capacity[earlier] = network.capacity_mbps[earlier]
    return capacity

"""Blocking from theory, and runs that scatter around it as a simulation's would."""

import math

import numpy as np
from scipy import optimize

from analysis.folder.runs import Run
from tests.analysis.made_up import FACTS, SUMMARY


def erlang_b(load, circuits=10):
    blocking = 1.0
    for circuit in range(1, circuits + 1):
        blocking = load * blocking / (circuit + load * blocking)
    return blocking


def shared_link(load, channels=14, slots=10):
    """Multicast: only a viewer whose channel is off needs a slot, so blocking levels off."""
    odds = math.expm1(load / channels)
    weights = [math.comb(channels, on) * odds**on for on in range(slots + 1)]
    return weights[-1] / sum(weights) * (1 - slots / channels)


def two_bottlenecks(load):
    """A few viewers sit behind a link that is always full. The rest block only much later."""
    return 0.008 * erlang_b(load, 1) + 0.992 * erlang_b(load, 20)


def load_at(target, curve):
    return optimize.brentq(lambda load: curve(load) - target, 1e-3, 500)


def noisy_run(key, load, curve, seed, joins_per_load=500):
    """A replication is busier or quieter for all policies alike, and blocks in bursts of 3."""
    traffic = load * np.random.default_rng([seed, key.replication]).lognormal(0, 0.02)
    random = np.random.default_rng([seed, key.replication, key.point, *key.policy.encode()])
    joins = max(1, round(joins_per_load * load / 3))
    blocking = random.binomial(joins, curve(traffic)) / joins
    figures = {"joins": 3 * joins, "not_served": blocking, "utilization_max": 0.5}
    return Run(key, SUMMARY | figures, FACTS, {})

"""Simulated figures beside what queueing theory predicts.

`python -m tests.simnet.theory` prints the table in docs/model.md.
"""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import stats

from simnet.workloads.cdn import CdnSettings
from tests.simnet.worlds import outcome_of, spec_of

REPLICATIONS = 10
CONFIDENCE = 0.99


class Check(NamedTuple):
    theory: float
    mean: float
    half_width: float


def replicated(theory, figure, links, duration, workload, policy="tm", **control):
    cdn = CdnSettings(origins=["s"], edges=["a"], **workload).read(None)
    spec = spec_of(links, cdn, policy, duration=duration, run={"warmup_s": 30}, **control)
    values = [figure(outcome_of(replace(spec, replication=n))) for n in range(REPLICATIONS)]
    quantile = stats.t.ppf((1 + CONFIDENCE) / 2, REPLICATIONS - 1)
    return Check(theory, np.mean(values), quantile * stats.sem(values))


# So many channels that nobody shares one: each viewer is a call of their own.
CALLS = {"channels": 1_000_000, "zipf": 0, "ladder": ["1 Mbps"]}


def erlang_b(law, policy):
    offered, circuits = 8, 10
    terms = [offered**n / math.factorial(n) for n in range(circuits + 1)]
    workload = CALLS | {"viewers": offered, "stay": "1 s", "stay_law": law}
    return replicated(
        terms[-1] / sum(terms), lambda o: o.blocking, f"s-a:1:0:{circuits}", 530, workload, policy
    )


RATES = np.array([3, 2, 1, 1, 2])
SHARES = 1 / np.arange(1, 6) / (1 / np.arange(1, 6)).sum()
CHANNELS = {"channels": 5, "zipf": 1, "ladder": [f"{rate} Mbps" for rate in RATES], "stay": "1 s"}


def link_load():
    """A channel is on the link while its Poisson number of viewers is not zero."""
    theory = (RATES * (1 - np.exp(-4 * SHARES))).sum()
    workload = CHANNELS | {"viewers": 4, "stay_law": "pareto", "channel_change": "2 s"}
    return replicated(theory, lambda o: o.bandwidth_mbps, "s-a", 530, workload)


def product_form():
    """The set of channels that are on has the weight of the product of exp(offered) - 1."""
    capacity, on_weight = 5, np.expm1(4 * SHARES)
    states = map(np.array, itertools.product([False, True], repeat=5))
    states = [on for on in states if RATES[on].sum() <= capacity]
    weights = [on_weight[on].prod() for on in states]
    refused = [SHARES[~on & (RATES[on].sum() + RATES > capacity)].sum() for on in states]
    theory = np.average(refused, weights=weights)
    return replicated(
        theory, lambda o: o.blocking, f"s-a:1:0:{capacity}", 830, CHANNELS | {"viewers": 4}
    )


def controller_wait():
    """M/D/1: the mean wait is rho d / (2 (1 - rho))."""
    rate, service = 10, 0.06
    theory = 1000 * rate * service**2 / (2 * (1 - rate * service))
    workload = CALLS | {"viewers": 30, "stay": "3 s", "stay_law": "fixed"}

    def wait(outcome):
        return outcome.tables.joins.filter("counted")["queueing_ms"].mean()

    return replicated(theory, wait, "s-a", 430, workload, compute_time="60 ms")


def littles_law():
    """Viewers with data = the rate at which they are served x their mean stay; here the ratio."""

    def ratio(outcome):
        watching = outcome.tables.timeline.filter(pl.col("start_s") >= 30)["viewers"].mean()
        return watching / (outcome.served / 500 * 1.0)

    workload = CHANNELS | {"viewers": 4, "stay_law": "lognormal"}
    return replicated(1.0, ratio, "s-a:1:0:5", 530, workload)


CHECKS = {
    "Erlang B, 8 erlangs on 10 circuits, exponential stays, `tm`": lambda: erlang_b(
        "exponential", "tm"
    ),
    "The same with lognormal stays, `pim` with admission": lambda: erlang_b("lognormal", "pim"),
    "Mean load of a link under five channels, Mbit/s": link_load,
    "Product-form blocking of five channels on 5 Mbit/s": product_form,
    "M/D/1 wait at the controller at 60% load, ms": controller_wait,
    "Little's law: viewers / (rate served x mean stay)": littles_law,
}

if __name__ == "__main__":
    print("| Figure | Theory | Simulated |\n|---|---|---|")
    for name, check in CHECKS.items():
        theory, mean, half_width = check()
        print(f"| {name} | {theory:.4g} | {mean:.4g} ± {half_width:.2g} |")

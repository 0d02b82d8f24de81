"""The speed figures of docs/performance.md. Run it on an idle machine."""

import os

# One core, unless a part says otherwise. Polars reads this when it is imported.
os.environ["POLARS_MAX_THREADS"] = "1"

from benchmarks import (
    calibrate,
    choices,
    counters,
    crowds,
    demands,
    demo,
    growth,
    isp,
    packing,
    planning,
    policies,
    promise,
    release,
    simulation,
    unicast,
)
from benchmarks.measuring import run_parts

PARTS = {
    "tm": policies.tm,
    "heuristics": policies.heuristics,
    "zoo": policies.exact_on_the_zoo,
    "packing": packing.beside_a_plain_rip_up,
    "packing-policies": packing.by_policy,
    "rebalance": packing.in_a_run,
    "simulation": simulation.beside_a_plain_script,
    "crowd": crowds.crowd,
    "larger-crowd": crowds.larger_crowd,
    "churn": release.churn,
    "sweep": simulation.on_two_cores,
    "nodes": growth.with_nodes,
    "relays": growth.with_relays,
    "joins": growth.with_joins,
    "demands": demands.at_size,
    "counters": counters.main,
    "pyntm": demands.beside_pyntm,
    "unicast": unicast.at_size,
    "unicast-failures": unicast.under_failures,
    "sites": unicast.best_sites,
    "choices": choices.beside_a_plain_search,
    "seeds": choices.with_other_seeds,
    "savings": choices.on_other_networks,
    "isp-choices": choices.on_the_isp,
    "plan": planning.beside_a_run,
    "isp": isp.beside_a_run,
    "scipy": isp.beside_scipy,
    "plan-blocking": planning.for_blocking,
    "plan-studio": planning.of_the_studio,
    "years": isp.for_three_years,
    "hours": isp.by_the_hour,
    "promise": promise.main,
    "promise-limits": promise.with_limits,
    "prices": calibrate.main,
    "demo": demo.main,
}

if __name__ == "__main__":
    run_parts(PARTS, "python -m benchmarks", __doc__)

"""The speed figures of docs/performance.md. Run it on an idle machine."""

import argparse
import os

# One core, unless a part says otherwise. Polars reads this when it is imported.
os.environ["POLARS_MAX_THREADS"] = "1"

from benchmarks import calibrate, cold_start, growth, policies, simulation

PARTS = {
    "tm": policies.tm,
    "heuristics": policies.heuristics,
    "zoo": policies.exact_on_the_zoo,
    "simulation": simulation.beside_a_plain_script,
    "sweep": simulation.on_two_cores,
    "nodes": growth.with_nodes,
    "joins": growth.with_joins,
    "prices": calibrate.main,
    "cold": cold_start.main,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
chosen = parser.parse_args().parts or list(PARTS)
if unknown := [part for part in chosen if part not in PARTS]:
    parser.error(f"unknown part {unknown[0]!r}; choose from {', '.join(PARTS)}")
for part in chosen:
    PARTS[part]()

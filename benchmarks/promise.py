"""The plan's promise, tried on random scenarios: ordinary runs with `network.upgrades`."""

import os
import random
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

import scenarios
from analysis.planning.plan import Plan
from benchmarks.measuring import print_table
from routing.arrays import Floats
from simnet.run import simulate

DAYS, DURATION_S, REPAIR_S = 20, 60, 1.1
TARGET, TOLERANCE, BLOCKING = 0.8, 1.02, 0.05

KINDS: dict[str, tuple[str, dict[str, Any]]] = {
    "pim, hashed": ("pim", {"ecmp": True}),
    "pim, protected": ("pim", {"protection": "link"}),
    "unicast, caches": ("pim", {"multicast_share": 0.3, "caches": ["n2", "n4"]}),
    "unicast meetings": ("pim", {"multicast_share": 0}),
    "meetings on trees": ("spt", {"replicate_at": ["n1", "n3"]}),
    "tm": ("tm", {}),
    "tm, graft": ("tm", {"update": "graft"}),
    "tm, protected": ("tm", {"protection": "link"}),
    "tm, by load": ("tm", {"update": "graft", "weights": "utilization"}),
    "for blocking": ("tm", {"update": "graft"}),
}

Document = dict[str, Any]


class Checked(NamedTuple):
    """One plan, and its reruns."""

    kind: str
    misses: list[int]
    """For no failure and for each one, the runs that passed the target."""
    present_mbps: float
    bought_mbps: float
    least_mbps: float
    """What would have been enough to buy. NaN in a plan for blocking."""


def random_scenario(seed: int, folder: Path) -> Document:
    """A ring of six with two chords. Costs tie, and some links are LAGs or have a parallel one."""
    draw, kind = random.Random(seed), list(KINDS)[seed % len(KINDS)]
    pairs = [*((n, (n + 1) % 6) for n in range(6)), (0, 3), draw.choice([(1, 4), (2, 5)])]
    rows = ["from,to,cost,delay_ms,capacity_mbps,ports"]
    for a, b in pairs:
        link = f"n{a},n{b},{draw.randint(1, 2)},{draw.randint(1, 5)}"
        shapes = ["20,"], ["50,"], ["50,"], ["40,2"], ["20,", "20,"]
        rows += [f"{link},{shape}" for shape in draw.choice(shapes)]
    (folder / "links.csv").write_text("\n".join(rows))
    demands = ["n{},n{},{}".format(*draw.sample(range(6), 2), draw.randint(1, 20)) for _ in "abc"]
    (folder / "demands.csv").write_text("\n".join(["from,to,rate_mbps", *demands]))
    workload: Document = {
        "kind": "cdn",
        "origins": draw.sample(["n0", "n1", "n5"], draw.randint(1, 2)),
        "viewers": draw.choice([5, 15, 40]) * (20 if "caches" in kind else 1),
        "channels": draw.choice([5, 20, 100]),
        "stay": "1 min",
    }
    if "meetings" in kind:
        times = {"length": "1 min", "join_late": "5 s", "leave_early": "2 s"}
        size = {"meetings": draw.choice([2, 4] if "trees" in kind else [3, 30]), "size": 3}
        workload = {"kind": "conference", "mode": "relay", "relay": ["n1", "n3"], **times, **size}
    policy, control = KINDS[kind]
    target = {"target_blocking": BLOCKING} if "blocking" in kind else {"target_utilization": TARGET}
    files = {
        "topology": str(folder / "links.csv"),
        "demands": {"file": str(folder / "demands.csv")},
    }
    return {
        "duration": f"{DURATION_S} s",
        "seed": seed,
        "policies": [policy],
        "control": control,
        "network": files,
        "workload": [workload],
        **target,
    }


def checked(seed: int, days: int = DAYS, has_limits: bool = False) -> Checked:
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        folder, draw = Path(name), random.Random(-seed)
        document = random_scenario(seed, folder)
        if has_limits:  # The first site is too small with all links up.
            (own,) = document["workload"]
            mbps = own["viewers"] * 0.6 if "viewers" in own else own["meetings"] * 2.5
            limits = f"{mbps} Mbps" if "viewers" in own else {"n1": f"{mbps} Mbps"}
            document["control"] = document["control"] | {"site_capacity": limits}
        plan = scenarios.plan(
            document, folder / "plan", step=draw.choice(["1 Mbps", "10 Mbps"]), jobs=1
        )
        document["network"]["upgrades"] = str(folder / "plan" / "upgrades.csv")
        reruns = [
            [_rerun(document, failure, draw, day % 2 == 0) for day in range(days)]
            for failure in _failures(plan)
        ]
    misses = [sum(missed for missed, _ in runs) for runs in reruns]
    needs = [np.array([need for _, need in runs]) for runs in reruns]
    least = _least_mbps(plan, needs) if "target_utilization" in document else np.nan
    present, bought = plan.network.capacity_mbps.sum() / 2, plan.summary["add_mbps"].item()
    return Checked(list(KINDS)[seed % len(KINDS)], misses, present, bought, least)


def _failures(plan: Plan) -> Iterator[Document | None]:
    """None, each site and link, and each parallel link or one port of each LAG."""
    yield None
    yield from ({"site": site} for site in plan.sites["site"])
    one_way = plan.links.with_columns(ports=plan.network.ports).filter(
        pl.col("from") < pl.col("to")
    )
    for ends, rows in one_way.group_by("from", "to", maintain_order=True):
        yield {"link": ends}
        if rows["ports"].sum() > 1:
            yield from ({"link": ends, "member": member} for member in rows["member"])


def _rerun(
    document: Document, failure: Document | None, draw: random.Random, is_timed: bool
) -> tuple[bool, Floats]:
    """Whether a run missed the target, and the capacity that each arc needed in it."""
    changes: Document = {"seed": draw.randrange(10**6, 10**9)}
    if failure and not is_timed:
        changes["failure"] = [failure]
    elif failure:
        at = draw.uniform(0, DURATION_S - 2 * REPAIR_S)
        changes["failure"] = [failure | {"at": f"{at} s"}]
        if "target_utilization" in document:
            changes["warmup"] = f"{at + REPAIR_S} s"
    (spec,) = scenarios.load(document | changes).specs.values()
    tables: dict[str, pl.DataFrame] = {}
    summary = simulate(spec, tables.__setitem__).summary
    arcs, peak = tables["arcs"], summary["utilization_peak"]
    load, capacity = arcs["load_peak_mbps"], arcs["capacity_mbps"]
    failed_ports = (capacity - load / arcs["utilization_peak"]).fill_nan(0)
    need = (load / (TARGET * TOLERANCE) + failed_ports).to_numpy()
    if "target_utilization" in document:
        is_refused = summary["blocked_capacity"] > 0 and not spec.has_limits
        return peak > TARGET * TOLERANCE or is_refused, need
    audience = tables["workloads"].row(0, named=True)
    refused = max(audience["not_served"] or 0, audience["earlier_not_served"] or 0)
    return refused + arcs["overload_s"].sum() / DURATION_S > BLOCKING, need


def _least_mbps(plan: Plan, needs: list[Floats]) -> float:
    """The ports that carry these very runs, if each failure may miss its dearest one."""
    network = plan.network
    port = np.where(network.has_ports, network.port_mbps, plan.step_mbps)

    def to_buy(by_failure: list[Floats]) -> float:
        need = np.concatenate(by_failure).max(axis=0)
        lack = np.maximum(need, need[network.opposite]) - network.capacity_mbps
        return float(np.ceil(lack.clip(0) / port - 1e-9) @ port / 2)

    for place, runs in enumerate(needs):
        # The excess over the other runs breaks ties, since a port may hide it.
        excess = (runs - np.sort(runs, axis=0)[-2]).clip(0).sum(axis=1)
        choices = (np.delete(runs, day, axis=0) for day in np.argsort(-excess))
        others = needs[:place] + needs[place + 1 :]
        needs[place] = min(choices, key=lambda kept: to_buy([kept, *others]))
    return to_buy(needs)


def main() -> None:
    """On all cores. SIMNET_SEEDS=100,200 takes other scenarios."""
    seeds = range(*map(int, os.environ.get("SIMNET_SEEDS", "0,100").split(",")))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        _report("The promise", list(pool.map(checked, seeds)))


def with_limits() -> None:
    """The first two scenarios of each kind with sites, whose sites fill up."""
    seeds = [seed for seed in range(20) if "unicast" in list(KINDS)[seed % len(KINDS)]]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        _report("Where sites fill up", list(pool.map(partial(checked, has_limits=True), seeds)))


def _report(title: str, found: list[Checked]) -> None:
    def row(kind: str, plans: list[Checked]) -> list[object]:
        misses = np.concatenate([each.misses for each in plans])
        worst = max(sum(each.misses) / len(each.misses) / DAYS for each in plans)
        sums = np.array([each[2:] for each in plans])
        present, bought, least = sums[~np.isnan(sums[:, 2])].sum(axis=0)
        more = [
            f"{(bought - least) / total:+.0%}" if least else ""
            for total in (least, present + least)
        ]
        runs, often = len(misses) * DAYS, f"{np.sum(misses > 1)} of {len(misses):,}"
        return [
            kind,
            len(plans),
            f"{runs:,}",
            f"{misses.sum() / runs:.2%}",
            f"{worst:.1%}",
            often,
            *more,
        ]

    header = ["Kind", "Plans", "Runs", "Missed", "Worst plan", "Failures missed twice"]
    rows = [
        row(kind, [each for each in found if each.kind == kind])
        for kind in dict.fromkeys(each.kind for each in found)
    ]
    print_table(title, [*header, "More bought", "More capacity"], [*rows, row("All", found)])

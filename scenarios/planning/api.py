"""Planning from Python, and checking what is asked for."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from routing.errors import unknown_name
from scenarios.api import check_jobs
from scenarios.documents import Source
from scenarios.experiment import Experiment, load
from scenarios.schema import SURVIVE
from simnet.errors import InputError
from simnet.units import parse_mbps

if TYPE_CHECKING:
    from analysis.planning.plan import Plan

STEP = "1 Mbps"
_SMALLEST_STEP_MBPS = 0.001


def plan(
    scenario: Source | Experiment,
    out: str | os.PathLike[str] | None = None,
    *,
    survive: str | Sequence[str] | None = None,
    step: str = STEP,
    jobs: int | None = None,
) -> Plan:
    """Find the capacity that each arc needs under each policy.

    It keeps the scenario's `target_utilization`, or without one its `target_blocking`.

    Args:
        scenario: What `run` takes, without a sweep.
        out: The folder for the plan. By default results/NAME-plan.
        survive: The kinds of single failure under which the target must also hold: "link",
            "member" (a parallel link or a LAG's port), "node" or "risk_group", or a list of these.
            With "none", all links stay up. By default the scenario's `survive`, or else links,
            members and risk groups.
        step: The rate of a port. Links and bundles that state no ports grow to multiples of it.
        jobs: The number of processes. By default one per core.

    Returns:
        The plan, with the Polars frames `summary`, `upgrades`, `links`, `failures`, `confirmations`
        and `losses`. If simulation did not confirm it, its `reached` is false, with a warning.

    Raises:
        ValueError: The input is bad.

    Example:
        >>> import scenarios
        >>> scenario = {
        ...     "duration": "10 min",
        ...     "target_blocking": 0.2,
        ...     "policies": ["pim"],
        ...     "network": {"topology": {"kind": "ring", "nodes": 4}},
        ...     "workload": [{"kind": "cdn", "viewers": 10, "stay": "20 s"}],
        ... }
        >>> plan = scenarios.plan(scenario, "plan", survive="none", step="10 Mbps", jobs=1)
        >>> plan.reached, len(plan.links)  # A row for each direction of each link.
        (True, 8)
    """
    experiment = scenario if isinstance(scenario, Experiment) else load(scenario)
    command = f"scenarios.plan(..., survive={survive!r}, step={step!r}) from Python"
    made = plan_and_report(experiment, out, command, survive, step, jobs)
    for warning in made.doubts:
        warnings.warn(warning, stacklevel=2)
    return made


def plan_and_report(
    experiment: Experiment,
    out: str | os.PathLike[str] | None,
    command: str,
    survive: str | Sequence[str] | None,
    step: str,
    jobs: int | None,
) -> Plan:
    check_jobs(jobs)
    if experiment.axes:
        key = experiment.axes[0].key
        raise InputError(
            f"sweep: a plan is for one setting, and this scenario sweeps {key}; "
            f"choose a value with --set {key}=VALUE"
        )
    survive = experiment.points[0].survive if survive is None else survive
    kinds, step_mbps = None if survive is None else _kinds(survive), _step_mbps(step)
    from scenarios.planning.planner import make_plan

    folder = Path("results", f"{experiment.name}-plan") if out is None else Path(out).expanduser()
    return make_plan(experiment, folder, command, kinds, step_mbps, jobs)


def _kinds(survive: str | Sequence[str]) -> list[str]:
    kinds = [survive] if isinstance(survive, str) else list(survive)
    for kind in kinds:
        if kind not in SURVIVE:
            raise InputError(f"--survive: {unknown_name('kind of failure', kind, SURVIVE)}")
    if "none" in kinds and set(kinds) != {"none"}:
        raise InputError("survive: none cannot go with a kind of failure; leave one out")
    return [kind for kind in SURVIVE[1:] if kind in kinds]


def _step_mbps(step: str) -> float:
    try:
        mbps = parse_mbps(step)
    except ValueError as error:
        raise InputError(f"--step: {error}") from None
    if mbps < _SMALLEST_STEP_MBPS:
        raise InputError(f"--step: {step} is too small; the least is 1 kbps")
    return mbps

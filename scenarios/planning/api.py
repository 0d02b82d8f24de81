"""Planning from Python, and checking what is asked for."""

from __future__ import annotations

import math
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from routing.errors import unknown_name
from scenarios.api import check_jobs
from scenarios.documents import Source
from scenarios.experiment import Experiment, load
from scenarios.schema import SURVIVE
from simnet.errors import InputError
from simnet.inputs.networks.rules import PERCENT
from simnet.units import parse_mbps

if TYPE_CHECKING:
    from analysis.planning.plan import Plan

STEP = "1 Mbps"
_SMALLEST_STEP_MBPS = 0.001
_MOST_YEARS, _MOST_GROWTH = 30, 10_000


class PlanOptions(NamedTuple):
    """What is asked of a plan, beside its scenario."""

    kinds: list[str] | None
    """Those of `survive`; None for the network's usual ones."""
    step_mbps: float
    years: int
    growth: float
    """The share by which traffic grows each year."""


def plan(
    scenario: Source | Experiment,
    out: str | os.PathLike[str] | None = None,
    *,
    survive: str | Sequence[str] | None = None,
    step: str = STEP,
    years: int = 0,
    growth: str | None = None,
    jobs: int | None = None,
) -> Plan:
    """Find the capacity that each arc needs under each policy.

    It keeps the scenario's `target_utilization`, or without one its `target_blocking`.

    Args:
        scenario: What `run` takes, without a sweep.
        out: The folder for the plan. By default results/NAME-plan.
        survive: The kinds of single failure under which the target must also hold: "link",
            "member" (a parallel link or a LAG's port), "node", "site" (a cache or an SFU) or
            "risk_group", or a list of these. With "none", nothing fails. By default the scenario's
            `survive`, or else all but nodes.
        step: The rate of a port. Links that state no ports grow by whole ones of it.
        years: How many years to plan after today, which is year 0.
        growth: With `years`, how much all traffic grows each year, such as "25 %".
        jobs: The number of processes. By default one per core.

    Returns:
        The plan, with the Polars frames `summary`, `upgrades`, `causes`, `links`, `failures`,
        `sites`, `changes`, `delays`, `confirmations` and `losses`. If runs did not confirm it, its
        `reached` is false, with a warning.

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
    over_time = f", years={years!r}, growth={growth!r}" if years else ""
    command = f"scenarios.plan(..., survive={survive!r}, step={step!r}{over_time}) from Python"
    made = plan_and_report(experiment, out, command, survive, step, years, growth, jobs)
    for warning in made.doubts:
        warnings.warn(warning, stacklevel=2)
    return made


def plan_and_report(
    experiment: Experiment,
    out: str | os.PathLike[str] | None,
    command: str,
    survive: str | Sequence[str] | None,
    step: str,
    years: int,
    growth: str | None,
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
    kinds = None if survive is None else _kinds(survive)
    options = PlanOptions(kinds, _step_mbps(step), years, _growth(years, growth))
    from scenarios.planning.planner import make_plan

    folder = Path("results", f"{experiment.name}-plan") if out is None else Path(out).expanduser()
    return make_plan(experiment, folder, command, options, jobs)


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


def _growth(years: int, growth: str | None) -> float:
    if type(years) is not int or not 0 <= years <= _MOST_YEARS:
        raise InputError(f"--years: {years!r} is not a whole number from 0 to {_MOST_YEARS}")
    if bool(years) != (growth is not None):
        raise InputError('--years and --growth go together, as in --years 3 --growth "25 %"')
    if not (percent := re.fullmatch(PERCENT, "0 %" if growth is None else str(growth))):
        raise InputError(f'--growth: {growth!r} is not a percentage of 0 or more, such as "25 %"')
    share = float(percent[1]) / 100
    if math.log1p(share) * years > math.log(_MOST_GROWTH):
        raise InputError(f"--growth: traffic would grow over {_MOST_GROWTH:,} times; ask for less")
    return share

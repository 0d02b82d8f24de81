"""Planning one entry by load: each arc gets the capacity of which its peak is the target share."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from scenarios.planning.contingencies import Case, Contingency
from scenarios.planning.needs import Needs, Sizing
from scenarios.planning.survey import survey
from scenarios.planning.trials import Trials
from simnet.network.model import Network
from simnet.run import RunSpec


def utilization_for(spec: RunSpec, target: float | None) -> float | None:
    """The utilization to plan an entry for, or None to plan it for a blocking target.

    Blocking says nothing about an entry that refuses nobody, so that is planned for 100%.
    """
    is_never_refused = not (spec.has_admission and spec.has_trees) or spec.has_unicast
    return target or (1.0 if is_never_refused else None)


def plan_by_load(
    label: str,
    spec: RunSpec,
    network: Network,
    contingencies: Sequence[Contingency],
    target: float,
    step_mbps: float,
    replications: int,
) -> Trials[Sizing]:
    times = [0.0]
    # Only plain PIM repairs a tree into the one that it would have built around the failure.
    if spec.has_controller or spec.control.protection != "none":
        times.append(spec.warmup_s or spec.duration_s / 2)
    draws = replications if spec.draws_traffic else 1
    found = yield from survey(label, contingencies, times, draws, with_levels=False)
    if draws < replications and any(runs[0].has_hashed for runs in found.peaks.values()):
        found = yield from survey(label, contingencies, times, replications, with_levels=False)
    needs = ((Case(failure), found.need(network, failure, target)) for failure in found.peaks)
    load = reduce(np.maximum, (found.load(network, failure) for failure in found.peaks))
    return Sizing(Needs.of(network, needs, step_mbps), found, load)

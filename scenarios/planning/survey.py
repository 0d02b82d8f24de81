"""One entry's loads under each failure if nothing is refused. Both methods start here."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from routing.arrays import Floats
from scenarios.planning.bundles import spread
from scenarios.planning.contingencies import Case, Contingency, failed_ports
from scenarios.planning.trials import Trial, Trials
from simnet.measuring import EveryFailure
from simnet.network.model import Network
from simnet.survey import Peaks
from simnet.tables.levels import Levels

_FAILURES_AT_ONCE = 15
"""The batch size when levels are measured. Each batch draws the audience again, on any core."""


@dataclass(frozen=True)
class Survey:
    """The loads under each failure, in lists by replication. The key None is all links up."""

    peaks: dict[Contingency | None, list[Peaks]]
    levels: dict[Case, list[Levels]]

    def load(self, network: Network, failure: Contingency | None, utilization: float = 1) -> Floats:
        """Each arc's highest load, over this share."""
        runs = self.peaks[failure]
        load = np.max([run.load for run in runs], axis=0) / utilization
        if not len(runs[0].fixed):
            return np.asarray(load)
        fixed = np.max([run.fixed for run in runs], axis=0) / utilization
        down = failure.arcs.tolist() if failure else []
        return spread(network, load, fixed, down, failed_ports(network, failure))

    def need(self, network: Network, failure: Contingency | None, utilization: float) -> Floats:
        """The capacity of whose working ports each arc's highest load is this share."""
        load = self.load(network, failure, utilization)
        return load + failed_ports(network, failure) * (load > 0)

    def service(self, failure: Contingency | None) -> Floats:
        return np.asarray(np.mean([run.service for run in self.peaks[failure]], axis=0))

    def losses(self, controller: str | None) -> Iterator[tuple[Contingency, str, float, float]]:
        """Each failure that costs viewers, its cause, their mean number and their share."""
        usual = self.service(None)
        for failure in filter(None, self.peaks):
            gained, _, late, unreachable, no_controller = self.service(failure) - usual
            if gained < 0 and max(late, unreachable) > 0:
                lacks_controller = no_controller > 0 or controller in failure.cut_off
                why = "controller" if lacks_controller else "disconnected"
                yield failure, "delay" if late > unreachable else why, -gained, -gained / usual[0]


def survey(
    label: str,
    contingencies: Sequence[Contingency],
    times: Sequence[float],
    replications: int,
    with_levels: bool,
) -> Trials[Survey]:
    size = _FAILURES_AT_ONCE if with_levels else len(contingencies) + 1
    batches = [contingencies[first : first + size] for first in range(0, len(contingencies), size)]
    asked = list(product(batches or [[]], range(replications)))
    answers = yield [
        Trial(
            label,
            replication,
            EveryFailure(tuple(each.starting(0.0) for each in batch), tuple(times), with_levels),
            "with ample capacity",
        )
        for batch, replication in asked
    ]
    found = Survey(defaultdict(list), defaultdict(list))
    found.peaks[None] = [usual for usual, *_ in answers[:replications]]
    for (batch, _), answer in zip(asked, answers, strict=True):
        records = iter(answer[1:])
        for failure in batch:
            found.peaks[failure].append(next(records))
            for at in times if with_levels else ():
                found.levels[Case(failure, at)].append(next(records))
    return found

"""Planning one entry by load: each arc gets the capacity of which its peak is the target share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from routing.arrays import Floats
from scenarios.planning.bundles import spread
from scenarios.planning.contingencies import Case, Contingency
from scenarios.planning.needs import Needs
from scenarios.planning.trials import Trial, Trials
from simnet.measuring import EveryFailure
from simnet.network import Network
from simnet.peaks.loads import Peaks
from simnet.run import RunSpec


@dataclass(frozen=True)
class LoadSizing:
    """What was found for one entry. The tables are by failure, and None is all links up."""

    needs: Needs
    peaks: dict[Contingency | None, Floats]
    lost_mbps: dict[Contingency | None, float]
    service: dict[Contingency | None, Floats]
    """As in `Peaks`."""

    def losses(self, controller: str | None) -> Iterator[tuple[Contingency, str, float, float]]:
        """Each failure that costs viewers, its cause, their mean number and their share."""
        usual = self.service[None]
        for failure, service in self.service.items():
            gained, _, late, unreachable = service - usual
            if failure and gained < 0 and max(late, unreachable) > 0:
                cut_off = "controller" if controller in failure.cut_off else "disconnected"
                yield (
                    failure,
                    "delay" if late > unreachable else cut_off,
                    -gained,
                    -gained / usual[0],
                )


def utilization_for(spec: RunSpec, target: float | None) -> float | None:
    """None for an entry that is planned for blocking. That says nothing where none is refused."""
    is_never_refused = not spec.control.admission or spec.has_unicast
    return target or (1.0 if is_never_refused else None)


def plan_by_load(
    label: str,
    spec: RunSpec,
    network: Network,
    contingencies: Sequence[Contingency],
    target: float,
    step_mbps: float,
    replications: int,
) -> Trials[LoadSizing]:
    failures = EveryFailure(tuple(each.starting(0.0) for each in contingencies))
    drawn = range(replications if spec.draws_traffic else 1)
    runs = yield [Trial(label, number, failures, "planning by load") for number in drawn]
    found = Peaks._make(map(np.array, zip(*runs, strict=True)))
    cases = [None, *contingencies]

    def by_case(share: float) -> dict[Contingency | None, Floats]:
        loads = zip(cases, found.load.max(axis=0), found.fixed.max(axis=0), strict=True)
        return {
            case: spread(network, load / share, fixed / share, case.arcs.tolist() if case else ())
            for case, load, fixed in loads
        }

    needs = {Case(case): need for case, need in by_case(target).items()}
    return LoadSizing(
        Needs.of(network, needs, step_mbps),
        by_case(1),
        dict(zip(cases, found.lost_mbps[0].tolist(), strict=True)),
        dict(zip(cases, found.service.mean(axis=0), strict=True)),
    )

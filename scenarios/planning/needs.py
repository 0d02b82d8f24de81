"""From what each case needs to the capacities of a plan, whichever method sized the cases."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from routing.arrays import Floats
from scenarios.planning.bundles import rounded
from scenarios.planning.contingencies import ALL_UP, Case, Contingency
from scenarios.planning.survey import Survey
from simnet.network import Network


class Needs(NamedTuple):
    """One entry's capacities, by arc."""

    all_up_mbps: Floats
    under_failure_mbps: Floats
    worst: list[Contingency | None]
    """The failure that needs most, if that is more than `all_up_mbps`."""

    @classmethod
    def of(cls, network: Network, by_case: Mapping[Case, Floats], step_mbps: float) -> Self:
        """`by_case` includes `ALL_UP`, and is spread over bundles but not yet rounded."""
        all_up = rounded(network, by_case[ALL_UP], step_mbps)
        cases, needs = [ALL_UP, *by_case], np.array([all_up, *by_case.values()])
        worst = [cases[place].contingency for place in needs.round(6).argmax(axis=0)]
        return cls(all_up, rounded(network, needs.max(axis=0), step_mbps), worst)


@dataclass(frozen=True)
class Sizing:
    """What was found for one entry."""

    needs: Needs
    survey: Survey

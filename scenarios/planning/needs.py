"""From what each case needs to the capacities of a plan, whichever method sized the cases."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from routing.arrays import Floats
from scenarios.planning.bundles import rounded
from scenarios.planning.contingencies import Case, Contingency
from scenarios.planning.survey import Survey
from simnet.network.model import Network


class Needs(NamedTuple):
    """One entry's capacities, by arc."""

    all_up_mbps: Floats
    under_failure_mbps: Floats
    worst: list[Contingency | None]
    """The failure that needs most, if that is more than `all_up_mbps`."""

    @classmethod
    def of(cls, network: Network, by_case: Iterable[tuple[Case, Floats]], step_mbps: float) -> Self:
        """`by_case` starts with `ALL_UP`, and is spread over bundles but not yet rounded."""
        cases = iter(by_case)
        _, usual = next(cases)
        highest = all_up = rounded(network, usual, step_mbps)
        worst = np.full(len(all_up), None)
        with_spare = np.where(usual > network.capacity_mbps, usual + network.port_mbps, 0)
        for case, need in cases:
            if case.contingency and (sole := list(case.contingency.sole_ports)):
                need = need.copy()
                need[sole] = np.maximum(need[sole], with_spare[sole])
            worst[need.round(6) > highest.round(6)] = case.contingency
            highest = np.maximum(highest, need)
        return cls(all_up, rounded(network, highest, step_mbps), list(worst))


@dataclass(frozen=True)
class Sizing:
    """What was found for one entry."""

    needs: Needs
    survey: Survey
    load_mbps: Floats
    """By arc, the highest load that it is sized for."""

"""How the temperature falls over a budget."""

import math
from collections.abc import Iterator

from routing.budget import Budget

_STEPS_PER_SECOND = 100_000_000
_SLOWEST_STEPS_PER_SECOND = 10_000_000
_CYCLE_STEPS_PER_ARC = 10_000
_LEAST_STAGE_STEPS = 20_000
_PORTION = 2_000_000


def portions(
    budget: Budget, work_limit: int | None, time_limit: float | None, arc_count: int
) -> Iterator[tuple[float, int]]:
    """(temperature, work to do at it), until the budget, which the caller spends, is used up.

    Temperatures are in units of the tree's cost per terminal. A large budget is spread over
    several cycles of heating and cooling. A stage ends with its share of the work or of the
    time, so a time limit that is never near changes nothing.
    """
    work = math.inf if work_limit is None else work_limit
    seconds = math.inf if time_limit is None else time_limit
    expected = min(seconds * _STEPS_PER_SECOND, 1e18) if work_limit is None else work
    effort = expected / (arc_count * _CYCLE_STEPS_PER_ARC)
    cycles = max(1, int(effort))
    stages = int(min(24, max(3, expected / cycles / _LEAST_STAGE_STEPS)))
    hottest = min(0.4, max(0.08, effort))

    total = cycles * stages
    for index in range(total):
        stage, share = index % stages, (index + 1) / total
        temperature = hottest / 20 ** (stage / (stages - 1)) if stage < stages - 1 else 0.0
        seconds_kept = 0.0 if time_limit is None else seconds * (1 - share)
        while budget.work < work * share and (left := budget.seconds_left - seconds_kept) > 0:
            most = min(_PORTION, work * share - budget.work, left * _SLOWEST_STEPS_PER_SECOND)
            yield temperature, math.ceil(most)
        if budget.exhausted:
            return

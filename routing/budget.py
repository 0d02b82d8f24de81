"""The limits of a searching policy."""

import math
import time


class Budget:
    """Counts work, and says when `work_limit` or `time_limit` (in seconds) is used up."""

    def __init__(self, work_limit: int | None = None, time_limit: float | None = None) -> None:
        self.work = 0
        self._work_limit = math.inf if work_limit is None else work_limit
        self._deadline = math.inf if time_limit is None else time.perf_counter() + time_limit

    def spend(self, work: int) -> None:
        self.work += int(work)

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.perf_counter()

    @property
    def exhausted(self) -> bool:
        return self.work >= self._work_limit or self.seconds_left <= 0

    def portion(self, most: int = 5_000_000) -> int:
        """The work to allow one kernel call. Ctrl-C and the clock wait for it, so keep it short."""
        return int(max(0, min(most, self._work_limit - self.work)))

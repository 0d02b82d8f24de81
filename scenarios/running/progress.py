"""The progress bar, and the notice of a first compilation."""

import threading
from typing import Self

from rich import progress
from rich.console import Console

from analysis.folder.manifest import RunKey
from scenarios.printing import COMPILING, duration, tell

_SECONDS_BETWEEN_LINES = 20


class ProgressBar:
    """A bar on standard error, or a plain line now and then if that is no terminal.

    Any thread may call it.
    """

    def __init__(self) -> None:
        console = Console(stderr=True, force_jupyter=False)
        self._bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=console,
            transient=True,
            refresh_per_second=4,
            speed_estimate_period=60,
            disable=not console.is_terminal,
        )
        self._row = self._bar.add_task("Starting", total=None)
        self._lock, self._ended = threading.Lock(), threading.Event()
        self._done = 0
        self._under_way: dict[RunKey, float] = {}
        self._waiting: dict[RunKey, int] = {}
        self._said_compiling = False
        self.stage = ""
        """What the runs are for, to be shown before their count."""

    def __enter__(self) -> Self:
        self._bar.start()
        if self._bar.disable:
            threading.Thread(target=self._print_lines, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        if not self._bar.disable:
            self._bar.stop()

    def expect(self, runs: dict[RunKey, int]) -> None:
        """Add tasks to the total, each with the number of runs that it stands for."""
        with self._lock:
            self._waiting.update(runs)
            self._show()

    def say(self, what: str) -> None:
        """Show work that is no run, until runs are expected again."""
        with self._lock:
            self._bar.update(self._row, description=what)

    def report(self, run: RunKey | None, fraction: float) -> None:
        """This is a `Listener`."""
        with self._lock:
            if run in self._waiting:
                self._under_way[run] = fraction * self._waiting[run]
                self._show()
            elif run is None and not self._said_compiling:
                self._said_compiling = True
                tell(COMPILING)
                self._bar.update(self._row, description="Compiling")

    def finish(self, run: RunKey) -> None:
        with self._lock:
            self._under_way.pop(run, None)
            self._done += self._waiting.pop(run)
            self._show()

    def _print_lines(self) -> None:
        """Print progress where there is no terminal. Nobody knows how many steps a plan needs."""
        while not self._ended.wait(_SECONDS_BETWEEN_LINES):
            (row,) = self._bar.tasks
            told = f"{row.description} after {duration(row.elapsed or 0)}"
            if left := row.time_remaining:  # At the recent pace, since policies differ in speed.
                told += f", about {duration(left, roughly=True)} left"
                told += " in this step" * bool(self.stage)
            tell(told)

    def _show(self) -> None:
        total = self._done + sum(self._waiting.values())
        self._bar.update(
            self._row,
            description=f"{self.stage}{self._done} of {total} runs",
            completed=self._done + sum(self._under_way.values()),
            total=total,
        )

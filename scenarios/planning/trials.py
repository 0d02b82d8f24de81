"""Carrying out the runs that a plan asks for.

The method is written as generators that yield the trials they need next, and are sent the
measurements. `together` lets many of them share the workers.
"""

import hashlib
import itertools
from collections.abc import Generator, Iterable
from pathlib import Path
from typing import NamedTuple, TypeVar
from zipfile import BadZipFile

from analysis.folder.files import write_whole
from analysis.folder.manifest import RunKey
from scenarios.running.progress import ProgressBar
from scenarios.running.tasks import Measure, TaskError, Workers
from simnet.errors import InputError
from simnet.measuring import Answer, Question, unpacked

Result = TypeVar("Result")


class Trial(NamedTuple):
    """One task for a worker."""

    policy: str
    """Its label."""
    replication: int
    question: Question


Trials = Generator[list[Trial], list[Answer], Result]


def together(parts: Iterable[Trials[Result]]) -> Trials[list[Result]]:
    """The result of each part. Their trials are asked for round by round."""
    results: dict[int, Result] = {}
    running = dict(enumerate(parts))
    answers: dict[int, list[Answer]] = {}
    while True:
        asked = {}
        for place, part in running.items():
            try:
                asked[place] = part.send(answers[place]) if place in answers else next(part)
            except StopIteration as end:
                results[place] = end.value
        if not asked:
            return [results[place] for place in sorted(results)]
        running = {place: running[place] for place in asked}
        measured = iter((yield [trial for trials in asked.values() for trial in trials]))
        answers = {place: list(itertools.islice(measured, len(asked[place]))) for place in asked}


class TrialRunner:
    """Keeps each measurement in a folder, so that an interrupted plan goes on where it stopped."""

    def __init__(self, workers: Workers, bar: ProgressBar, folder: Path, identity: str) -> None:
        """`identity` stands for all that a measurement depends on, other than its trial."""
        self._workers, self._bar, self._folder, self._identity = workers, bar, folder, identity
        self._serials, self._steps = itertools.count(), itertools.count()

    def complete(self, method: Trials[Result]) -> Result:
        try:
            trials = next(method)
            while True:
                trials = method.send(self._measure(trials))
        except StopIteration as end:
            result: Result = end.value
            return result

    def _measure(self, trials: list[Trial]) -> list[Answer]:
        keyed = {
            RunKey(next(self._serials), each.policy, each.replication): each for each in trials
        }
        found = {key: self._kept(trial) for key, trial in keyed.items()}
        tasks = [Measure(key, keyed[key].question) for key in keyed if found[key] is None]
        step = next(self._steps)  # How many will follow is not known.
        self._bar.stage = f"Checking, step {step}: " if step else "Sizing: "
        self._bar.expect({task.key: len(task.question.cases) for task in tasks})
        for task, outcome in self._workers.carry_out(tasks, self._bar.report):
            assert isinstance(task, Measure)
            trial = keyed[task.key]
            if isinstance(outcome, TaskError):
                raise InputError(
                    f"a run of {trial.policy} failed, so there is no plan: {outcome.message}"
                )
            assert isinstance(outcome, bytes)
            write_whole(self._file(trial), outcome)
            found[task.key] = unpacked(outcome)
            self._bar.finish(task.key)
        return [measurement for measurement in found.values() if measurement is not None]

    def _kept(self, trial: Trial) -> Answer | None:
        try:
            return unpacked(self._file(trial).read_bytes())
        except (FileNotFoundError, EOFError, ValueError, BadZipFile):
            return None

    def _file(self, trial: Trial) -> Path:
        question = trial.question._replace(capacity_mbps=trial.question.capacity_mbps.tolist())
        what = self._identity, trial.policy, trial.replication, question
        return self._folder / f"{hashlib.sha256(repr(what).encode()).hexdigest()}.npz"

"""Doing those runs of an experiment that its results folder still lacks."""

import bisect
import errno
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from analysis import Results
from analysis.folder.manifest import Manifest, RunKey
from analysis.folder.writer import ResultsWriter
from analysis.statistics.capacity import load_lines
from analysis.statistics.precision import imprecise_points, more_replications
from scenarios.experiment import Experiment
from scenarios.printing import tell
from scenarios.running.auto_sweep import AutoSweep, side_by_side
from scenarios.running.choosing import Chooser
from scenarios.running.cluster import Cluster
from scenarios.running.manifest import manifest_of
from scenarios.running.pool import local_workers
from scenarios.running.progress import ProgressBar
from scenarios.running.tasks import Simulate, Task, TaskError, Work, Workers, compilations
from scenarios.schema import PrecisionSettings
from simnet.errors import InputError
from simnet.run import check_world
from simnet.spec import Choices

_RESUME = "The finished runs are kept, and the same command goes on from there."


def run_experiment(
    experiment: Experiment,
    folder: Path,
    *,
    command: str,
    jobs: int | None,
    scheduler: str | None,
    overwrite: bool,
) -> tuple[Results, dict[str, str]]:
    """The results, and what went wrong with each run that failed, by its name."""
    manifest = manifest_of(experiment, command)
    with (
        # Connect first, so that --overwrite deletes nothing if the cluster is not there.
        closing(_workers(experiment, jobs, scheduler)) as workers,
        ResultsWriter(folder, manifest, replace=overwrite) as writer,
        _resumable(folder, overwrite),
        ProgressBar() as bar,
    ):
        if kept := len(writer.finished):
            tell(f"{folder} already holds {kept} of this scenario's runs, which are kept.")
        runner = _Runner(experiment, workers, writer, bar)
        if experiment.auto:
            runner.search(manifest)
        else:
            runner.run()
        results = writer.finish()
    return results, {
        _name(key, manifest.describe(key.point)): message
        for key, message in sorted(runner.failures.items())
    }


def _workers(experiment: Experiment, jobs: int | None, scheduler: str | None) -> Workers:
    work = Work(experiment.specs, experiment.plugins)
    if scheduler is not None:
        return Cluster(work.packed(), scheduler)
    first = experiment.points[0]
    replications = first.precision.max_replications if first.precision else first.replications
    return local_workers(work, jobs, len(experiment.specs) * replications)


@contextmanager
def _resumable(folder: Path, overwrite: bool) -> Iterator[None]:
    advice = _RESUME + (" Leave out --overwrite, which would start again." if overwrite else "")
    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(advice)
        raise
    except OSError as error:
        error.add_note(f"The results in {folder} are not complete. {advice}")
        raise


def _warn_imprecise(precision: PrecisionSettings, where: str) -> None:
    warnings.warn(
        f"{precision.figure} is not within {100 * precision.within:g}%{where} after "
        f"{precision.max_replications} replications; raise precision.max_replications, or the "
        "duration",
        stacklevel=1,
    )


def _name(key: RunKey, point: str) -> str:
    return ", ".join(filter(None, [key.policy, f"replication {key.replication}", point]))


class _Runner:
    """Decides which runs are needed, hands them to the workers, and keeps what comes back."""

    def __init__(
        self, experiment: Experiment, workers: Workers, writer: ResultsWriter, bar: ProgressBar
    ) -> None:
        self.failures: dict[RunKey, str] = {}
        self._experiment = experiment
        self._scenario = experiment.points[0]
        self._workers = workers
        self._writer = writer
        self._bar, self._chooser = bar, Chooser(experiment.specs, workers, bar)
        self._compilations = compilations(Work(experiment.specs, experiment.plugins))

    def run(self) -> None:
        points = set(range(len(self._experiment.points)))
        self._complete(points, self._scenario.replications)
        if self._scenario.precision is not None:
            self._refine(points, self._scenario.precision)

    def search(self, manifest: Manifest) -> None:
        precision = self._scenario.precision
        sweeps = [
            AutoSweep(manifest, self._within_limits(line), self._writer.runs, precision)
            for line in load_lines(manifest)
        ]
        for batch in side_by_side(sweep.batches() for sweep in sweeps):
            self._carry_out(batch)
        stops = [warning for sweep in sweeps for warning in sweep.warnings()]
        self._writer.end_search(stops, finished=not self.failures)
        for stop in stops:
            warnings.warn(stop, stacklevel=1)
        if precision and not self.failures and any(sweep.imprecise for sweep in sweeps):
            _warn_imprecise(precision, " at the loads around the target")

    def _within_limits(self, line: list[int]) -> list[int]:
        """The line's points, without loads that would bring more joins than a run may have."""

        def is_refused(point: int) -> bool:
            try:
                check_world(self._experiment.specs[point, self._scenario.labels[0]])
            except InputError:
                return True
            return False

        if not is_refused(line[-1]):
            return line
        return line[: bisect.bisect_left(line, True, key=is_refused)]

    def _refine(self, points: set[int], precision: PrecisionSettings) -> None:
        """Add replications until the figure is precise.

        Each step looks only at the replications before it, so a resumed run takes the same steps.
        """
        count = self._scenario.replications
        while not self.failures:
            so_far = self._writer.results()
            runs = [run for run in so_far.runs if run.key.replication < count]
            looked_at = Results(so_far.path, so_far.manifest, runs)
            points = points & imprecise_points(looked_at, [precision.figure], precision.within)
            if not points:
                return
            if count == precision.max_replications:
                where = f" at {len(points)} of the sweep's points" if self._experiment.axes else ""
                _warn_imprecise(precision, where)
                return
            count = more_replications(count, precision.max_replications)
            self._complete(points, count)

    def _complete(self, points: set[int], replications: int) -> None:
        """Run them in order of replication, so that unfinished results compare like with like."""
        self._carry_out(
            RunKey(point, label, replication)
            for replication in range(replications)
            for point in sorted(points)
            for label in self._scenario.labels
        )

    def _carry_out(self, keys: Iterable[RunKey]) -> None:
        tried = self._writer.finished | self.failures.keys()
        missing = [key for key in keys if key not in tried]
        if not missing:
            return
        chosen = self._chooser.choices(missing)
        self.failures |= {key: c.message for key, c in chosen.items() if isinstance(c, TaskError)}
        choices = {key: c for key, c in chosen.items() if isinstance(c, Choices)}
        missing = [key for key in missing if key not in self.failures]
        self._bar.expect(dict.fromkeys(missing, 1))
        scratch = self._writer.scratch() if self._workers.share_disk else None
        tasks: list[Task] = [
            *self._compilations,
            *(Simulate(key, scratch, choices.get(key)) for key in missing),
        ]
        self._compilations = []
        for task, outcome in self._workers.carry_out(tasks, self._bar.report):
            if isinstance(task, Simulate):
                assert isinstance(outcome, Path | bytes | TaskError)
                self._keep(task.key, outcome)
                self._bar.finish(task.key)

    def _keep(self, key: RunKey, outcome: Path | bytes | TaskError) -> None:
        if not isinstance(outcome, TaskError):
            self._writer.commit(key, outcome)
        elif outcome.disk_full and self._workers.share_disk:
            raise OSError(errno.ENOSPC, outcome.message)
        else:
            self.failures[key] = outcome.message

"""Running an experiment from start to report."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from scenarios.documents import Source
from scenarios.experiment import Experiment, load
from simnet.errors import InputError

if TYPE_CHECKING:
    from analysis import Results

_NAMES_PER_FAULT, _FAULTS = 10, 10


class RunsFailed(Exception):
    """Raised by `run` if some runs failed, after the others have finished.

    Attributes:
        failures: Each failed run's error message, by the run's name.
        results: The results of the runs that finished.

    Example:
        >>> import scenarios
        >>> experiment = scenarios.load("halin", policies=["spt", "tm"])
        >>> try:
        ...     results = scenarios.run(experiment, "study", jobs=1, report=False)
        ... except scenarios.RunsFailed as error:
        ...     print(error.failures)
        ...     results = error.results
    """

    def __init__(self, failures: dict[str, str], results: Results) -> None:
        super().__init__(failures, results)
        self.failures = failures
        self.results = results

    def __str__(self) -> str:
        by_fault: dict[str, list[str]] = {}
        for name, fault in self.failures.items():
            by_fault.setdefault(fault, []).append(name)
        lines = [
            f"{len(self.failures)} of {len(self.failures) + len(self.results.runs)} runs failed. "
            "The others are kept, and the same command tries these again."
        ]
        unnamed = len(self.failures)
        for fault, names in list(by_fault.items())[:_FAULTS]:
            lines += [f"  {name}" for name in names[:_NAMES_PER_FAULT]]
            lines += [f"    {line}" for line in fault.splitlines()]
            unnamed -= len(names[:_NAMES_PER_FAULT])
        return "\n".join([*lines, f"  and {unnamed} more"] if unnamed else lines)


def run(
    scenario: Source | Experiment,
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
) -> Results:
    """Run an experiment, save it in a results folder, and return its results.

    Runs that the folder already holds are not repeated.

    Args:
        scenario: A bundled scenario's name, a path, a dict with the keys of a scenario file, or
            the experiment that `load` returned.
        out: The results folder. By default results/NAME, after the scenario.
        jobs: The number of processes. By default one per core.
        scheduler: The address of a Dask cluster to use instead of local processes.
        overwrite: Delete the results that the folder holds, and start again.
        report: Also write report.html and its figures.

    Raises:
        ValueError: The input is bad, or the folder holds another experiment's results.
        RunsFailed: Some runs failed. The others have finished, and are saved.

    Example:
        >>> import scenarios
        >>> experiment = scenarios.load("halin", policies=["spt", "tm"])
        >>> results = scenarios.run(experiment, "study", jobs=1, report=False)
        >>> results.summary.select("policy", "replication", "blocking").row(0)
        ('spt', 0, 0.0)
    """
    experiment = scenario if isinstance(scenario, Experiment) else load(scenario)
    command = "scenarios.run(...) from Python, on the scenario in manifest.json"
    return run_and_report(experiment, out, command, jobs, scheduler, overwrite, report)


def run_and_report(
    experiment: Experiment,
    out: str | os.PathLike[str] | None,
    command: str,
    jobs: int | None,
    scheduler: str | None,
    overwrite: bool,
    report: bool,
) -> Results:
    check_jobs(jobs)
    import analysis
    from analysis.folder.files import REPORT
    from analysis.folder.writer import OtherResults
    from analysis.verdict.caveats import run_warnings
    from scenarios.running.runner import run_experiment

    folder = Path("results", experiment.name) if out is None else Path(out).expanduser()
    _warn(experiment.warnings)
    try:
        results, failures = run_experiment(
            experiment, folder, command=command, jobs=jobs, scheduler=scheduler, overwrite=overwrite
        )
    except OtherResults as error:
        raise InputError(
            f"{error}; choose another folder with --out, or replace them with --overwrite "
            "(from Python: out=, overwrite=True)"
        ) from None
    _warn(run_warnings(results))
    if report and results.runs and not (folder / REPORT).exists():  # A new run removes it.
        analysis.write_report(folder)
    if failures:
        raise RunsFailed(failures, results)
    return results


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"--jobs: {jobs!r} should be a whole number, 1 or more")


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=4)

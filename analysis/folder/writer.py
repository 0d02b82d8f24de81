"""Filling a results folder, so that an interrupted experiment can go on where it stopped."""

import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from analysis.folder import files
from analysis.folder.manifest import Manifest, RunKey, read_manifest, write_manifest
from analysis.folder.migration import list_figures
from analysis.folder.results import Results
from analysis.folder.runs import Run, read_run, run_folder, run_folders, stored_keys, unpack
from analysis.folder.spreadsheet import csv_bytes
from routing.errors import listing
from simnet.errors import InputError

_HARMLESS = (files.LOCK, ".DS_Store", "Thumbs.db", ".gitkeep", ".gitignore")


class OtherResults(InputError):
    """The folder holds another experiment's results, which `replace` would delete."""


class ResultsWriter:
    """A context in which this process alone writes the folder.

    Workers record their runs in scratch folders; a run exists once `commit` has moved it in.
    """

    def __init__(self, folder: Path, manifest: Manifest, replace: bool = False) -> None:
        self.folder = folder
        self._manifest = manifest
        self._replace = replace
        self._scratch = folder.absolute() / files.SCRATCH
        self._runs: dict[RunKey, Run] = {}

    def __enter__(self) -> Self:
        self._refuse_strangers()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock = files.lock(self.folder)
        except (PermissionError, NotADirectoryError) as error:
            raise InputError(f"{self.folder}: {error.strerror}; choose another folder") from None
        try:
            self._take_over()
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self._scratch, ignore_errors=True)
        self._lock.release()

    @property
    def finished(self) -> set[RunKey]:
        return set(self._runs)

    @property
    def runs(self) -> Mapping[RunKey, Run]:
        """The finished runs. It grows as more are committed."""
        return self._runs

    def end_search(self, warnings: list[str], finished: bool) -> None:
        """Note for the manifest how the search for loads went."""
        outcome = {"warnings": [*self._manifest.warnings, *warnings], "searching": not finished}
        self._manifest = self._manifest.model_copy(update=outcome)

    def scratch(self) -> Path:
        """A new empty folder for a `RunRecorder`, on the same disk as the results."""
        path = self._scratch / uuid.uuid4().hex
        path.mkdir(parents=True)
        return path

    def commit(self, key: RunKey, recorded: Path | bytes) -> None:
        """Keep a finished run, given as its scratch folder or as `RunRecorder.pack` made it."""
        if key in self._runs:
            return
        if isinstance(recorded, bytes):
            packed, recorded = recorded, self.scratch()
            unpack(packed, recorded)
        read_run(recorded, key)
        files.remove_derived(self.folder)
        target = self._run_folder(key)
        target.parent.mkdir(exist_ok=True)
        recorded.rename(target)
        self._runs[key] = read_run(target, key)

    def results(self) -> Results:
        """The runs finished so far."""
        place = self._manifest.policies.index
        keys = sorted(self._runs, key=lambda key: (key.point, place(key.policy), key.replication))
        runs = [self._runs[key] for key in keys]
        return Results(self.folder, _with_facts(self._manifest, runs), runs)

    def finish(self) -> Results:
        """Write summary.csv, and complete the manifest."""
        results = self.results()
        write_manifest(self.folder, results.manifest)
        files.write_whole(self.folder / files.SUMMARY_CSV, csv_bytes(results.summary))
        return results

    def _run_folder(self, key: RunKey) -> Path:
        return run_folder(self.folder.absolute(), self._manifest, key)

    def _refuse_strangers(self) -> None:
        if self.folder.is_file():
            raise InputError(f"{self.folder}: this is a file; choose a new or empty folder")
        if (self.folder / files.MANIFEST).exists():
            read_manifest(self.folder)
        elif strangers := sorted(
            path.name
            for path in self.folder.glob("*")
            if path.name not in _HARMLESS and path.suffix != files.PARTIAL
        ):
            raise InputError(
                f"{self.folder}: this folder holds files that are not simnet's results "
                f"({listing(strangers[:3])}); choose a new or empty folder"
            )

    def _take_over(self) -> None:
        if (self.folder / files.MANIFEST).exists():
            before = read_manifest(self.folder)
            held = max((key.replication + 1 for key in stored_keys(self.folder, before)), default=0)
            difference = before.difference(self._manifest, held)
            if difference and not self._replace and run_folders(self.folder):
                raise OtherResults(f"{self.folder}: this folder holds results of {difference}")
            if difference or self._replace:
                list_figures(self.folder, before)
                files.remove_derived(self.folder)
                for path in run_folders(self.folder):
                    self._discard(path)
        for key in stored_keys(self.folder, self._manifest):
            try:
                self._runs[key] = read_run(self._run_folder(key), key)
            except InputError:
                self._discard(self._run_folder(key))
        shutil.rmtree(self._scratch, ignore_errors=True)
        write_manifest(self.folder, self.results().manifest)

    def _discard(self, run: Path) -> None:
        """In one step, so that half a run is never left."""
        run.rename(self.scratch() / run.name)


def _with_facts(manifest: Manifest, runs: list[Run]) -> Manifest:
    assumptions = [*manifest.assumptions, *(line for run in runs for line in run.facts.assumptions)]
    prices = {run.key.policy: run.facts.seconds_per_step for run in runs}
    facts = {
        "assumptions": list(dict.fromkeys(assumptions)),
        "step_prices": {label: price for label, price in prices.items() if price is not None},
        "repeatable": all(run.facts.repeatable for run in runs),
    }
    return manifest.model_copy(update=facts)

"""What a worker does. It is the same wherever the worker is."""

import errno
import functools
import pickle
import shutil
import tempfile
import time
import traceback
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Protocol

from analysis.folder.manifest import RunKey
from analysis.folder.runs import RunRecorder
from routing.compiling import compile_policies, on_first_compile
from routing.errors import PluginError, TooLarge, was_interrupted
from scenarios.plugins import Plugin, PluginObject, definitions, plugin_names
from scenarios.provenance import code_digest
from simnet.errors import InputError
from simnet.measuring import Measurer, Question
from simnet.run import RunSpec, prepare, simulate
from simnet.spec import Choices

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SECONDS_BETWEEN_REPORTS = 0.25


@dataclass(frozen=True)
class Work:
    """What all tasks of an experiment share. It needs no file."""

    specs: dict[tuple[int, str], RunSpec]
    plugins: dict[str, Plugin]
    measurer: Measurer = field(default_factory=Measurer)

    def packed(self) -> "PickledWork":
        import cloudpickle

        try:
            return PickledWork(code_digest(), cloudpickle.dumps(self))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"a policy or workload cannot be sent to other processes ({error}); "
                "define it in a plug-in file, or run with jobs=1"
            ) from None


class PickledWork(NamedTuple):
    """`Work` as it is sent to another process, with the digest of the code that pickled it."""

    code: str
    pickled: bytes


class Compile(NamedTuple):
    """A task that fills the kernel cache. Its errors are ignored: the runs will meet them again."""

    policies: tuple[str, ...]
    """If empty, the task compiles the model's own kernels."""
    thorough: bool = False


class Simulate(NamedTuple):
    """A task that carries out one run, and records its tables."""

    key: RunKey
    scratch: Path | None
    """Where to record it. With None, the recording is returned as bytes."""
    choices: Choices | None = None


class Choose(NamedTuple):
    """A task that searches for a run's sites and costs."""

    key: RunKey


class Measure(NamedTuple):
    """A run for a plan. Its outcome is bytes."""

    key: RunKey
    """Its point only tells the task from others: a plan has no sweep."""
    question: Question


@dataclass(frozen=True)
class TaskError:
    """The outcome of a task that went wrong. It is returned, not raised."""

    message: str
    disk_full: bool = False


Task = Compile | Choose | Simulate | Measure
Outcome = Path | bytes | Choices | TaskError | None
Listener = Callable[[RunKey | None, float], None]
"""Called with a run and the fraction of it that is done, or with None when compilation begins."""


class Workers(Protocol):
    share_disk: bool

    def carry_out(
        self, tasks: Sequence[Task], listener: Listener
    ) -> Iterator[tuple[Task, Outcome]]:
        """Each task with its outcome, as they finish."""

    def close(self) -> None: ...


class InProcess:
    share_disk = True

    def __init__(self, work: Work) -> None:
        self._work = work
        self._plugged_in = definitions()

    def carry_out(
        self, tasks: Sequence[Task], listener: Listener
    ) -> Iterator[tuple[Task, Outcome]]:
        for task in tasks:
            yield task, perform(self._work, task, listener)

    def close(self) -> None:
        """Restore the caller's plug-ins, which runs replace with the experiment's older copies."""
        for definition in self._plugged_in:
            PluginObject(definition).install()


def compilations(work: Work) -> list[Compile]:
    """Tasks that share the compiling among the workers.

    Runs may start before these end: a process waits for a kernel that another is compiling.
    """
    needs = [(name, spec.is_timed) for spec in work.specs.values() for name in spec.needed_policies]
    tasks = [Compile((name,), timed) for name, timed in needs if name not in work.plugins]
    return [Compile(()), *dict.fromkeys(tasks)]


def perform(work: Work | PickledWork, task: Task, listener: Listener) -> Outcome:
    """Do a task. An error is returned as a `TaskError`, so that the other runs go on."""
    try:
        work = _unpacked(work) if isinstance(work, PickledWork) else work
        with on_first_compile(lambda: listener(None, 0)):
            return _perform(work, task, listener)
    except (InputError, PluginError, TooLarge) as error:
        return TaskError(str(error))
    except (Exception, SystemExit) as error:
        if was_interrupted(error):
            raise KeyboardInterrupt from None
        if isinstance(error, OSError) and error.errno in _DISK_FULL:
            return TaskError(str(error.strerror), disk_full=True)
        return TaskError("".join(traceback.format_exception(error, limit=-3)).rstrip())


@functools.lru_cache(maxsize=1)
def _unpacked(packed: PickledWork) -> Work:
    if packed.code != code_digest():
        raise InputError(
            "the worker has another version of simnet or NumPy than this command; "
            "install the same everywhere, and restart the workers"
        )
    work: Work = pickle.loads(packed.pickled)
    return work


def _perform(work: Work, task: Task, listener: Listener) -> Outcome:
    if isinstance(task, Simulate):
        return _simulate(work, task, listener)
    if isinstance(task, Choose):
        from simnet.load.choosing.choices import choose  # It loads numba.

        return choose(replace(work.specs[task.key[:2]], replication=task.key.replication))
    if isinstance(task, Measure):
        spec, progress = _prepared(work, 0, task.key, listener)
        return work.measurer.answer(task.key.policy, spec, task.question, progress)
    if task.policies:
        compile_policies(task.policies, task.thorough)
    else:
        prepare([], task.thorough)
    return None


def _prepared(
    work: Work, point: int, key: RunKey, listener: Listener
) -> tuple[RunSpec, Callable[[float], None]]:
    """A run with its plug-ins installed and its policies compiled, and where its progress goes."""
    spec = replace(work.specs[point, key.policy], replication=key.replication)
    # Plug-ins are installed anew, so that a file's variables carry nothing from run to run.
    needed = [work.plugins[name] for name in plugin_names(spec) if name in work.plugins]
    for place, plugin in enumerate(needed):
        if plugin not in needed[:place]:
            plugin.install()
    prepare(spec.needed_policies, spec.is_timed)
    return spec, _throttled(functools.partial(listener, key))


def _simulate(work: Work, task: Simulate, listener: Listener) -> Path | bytes:
    spec, progress = _prepared(work, task.key.point, task.key, listener)
    if task.scratch is None:
        with tempfile.TemporaryDirectory(prefix="simnet-") as temporary:
            return _record(spec, task.choices, Path(temporary), progress).pack()
    folder = task.scratch / uuid.uuid4().hex
    folder.mkdir()
    try:
        _record(spec, task.choices, folder, progress)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return folder


def _record(
    spec: RunSpec, choices: Choices | None, folder: Path, progress: Callable[[float], None]
) -> RunRecorder:
    recorder = RunRecorder(folder)
    recorder.finish(simulate(spec, recorder, progress, choices))
    return recorder


def _throttled(report: Callable[[float], None]) -> Callable[[float], None]:
    last = time.monotonic()

    def throttled(fraction: float) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_REPORTS:
            last = time.monotonic()
            report(fraction)

    return throttled

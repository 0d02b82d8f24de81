"""Workers of a Dask cluster, which share no disk with this process."""

import sys
import threading
import uuid
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any, cast

from analysis.folder.manifest import RunKey
from scenarios.printing import tell
from scenarios.running.tasks import Listener, Outcome, PickledWork, Task, TaskError, perform
from simnet.errors import InputError

_CONNECT_SECONDS = 15
# Threads would gain nothing, since a run holds the GIL, and they would share one policy registry.
_ONE_RUN_AT_A_TIME = threading.Lock()
_KILLED = TaskError("every worker that tried it died; they may have too little memory")


class Cluster:
    share_disk = False

    def __init__(self, work: PickledWork, address: str) -> None:
        self._address = address
        self._client = _connect(address)
        if problem := self._python_mismatch():
            self._client.close()
            raise InputError(f"--scheduler: {problem}")
        self._topic = f"simnet-{uuid.uuid4().hex}"
        self._code = work.code
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Submitted as a task, since scattered data would be lost with the worker that held it.
            self._pickled = self._client.submit(bytes, work.pickled, key=self._topic)
        if not self._client.nthreads():
            tell(f"The cluster has no workers yet. Start some with: dask worker {address}")

    def carry_out(
        self, tasks: Sequence[Task], listener: Listener
    ) -> Iterator[tuple[Task, Outcome]]:
        """Dask blames a worker's death on every task there, also those that were only waiting.
        So each one that it gives up on is tried again when it has the cluster to itself."""

        def on_event(event: tuple[float, Sequence[Any]]) -> None:
            _, (key, fraction) = event
            listener(RunKey(*key) if key else None, fraction)

        self._client.subscribe_topic(self._topic, on_event)
        suspects = []
        for task, outcome in self._side_by_side(tasks):
            if outcome is _KILLED and len(tasks) > 1:
                suspects.append(task)
            else:
                yield task, outcome
        for task in suspects:
            yield from self._side_by_side([task])

    def close(self) -> None:
        self._client.close()

    def _python_mismatch(self) -> str | None:
        """A message if some machine runs another version of Python, which pickled code crashes."""
        found, ours = self._client.get_versions(), ".".join(map(str, sys.version_info[:2]))
        for machine in (found["scheduler"], *found["workers"].values()):
            theirs = ".".join(machine["host"]["python"].split(".")[:2]) if machine else ours
            if theirs != ours:
                return f"the cluster runs Python {theirs}, and this command {ours}; use the same"
        return None

    def _side_by_side(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Outcome]]:
        from distributed import as_completed

        shared = (self._code, self._pickled, self._topic)
        futures = {self._client.submit(_perform, task, *shared, pure=False): task for task in tasks}
        for future in as_completed(futures, loop=self._client.loop):
            yield futures.pop(future), self._outcome(future)
            future.release()

    def _outcome(self, future: Any) -> Outcome:
        from distributed import KilledWorker

        try:
            return cast(Outcome, future.result())
        except KilledWorker:
            return TaskError(problem) if (problem := self._python_mismatch()) else _KILLED
        except CancelledError:
            raise ConnectionError(
                f"the scheduler at {self._address} went away, or cancelled the runs"
            ) from None
        except Exception as error:  # From Dask, as `perform` raises nothing.
            return TaskError(f"{error!r}; is the same simnet installed on the whole cluster?")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install it with: pip install 'simnet-multicast[cluster]'"
        ) from None
    try:
        get_address_host_port(address)  # A client with a bad address would hang as it closed.
    except ValueError:
        raise InputError(f"--scheduler: {address!r} is no address; write tcp://HOST:PORT") from None
    try:
        return Client(address, set_as_default=False, timeout=_CONNECT_SECONDS)
    except OSError:
        raise ConnectionError(
            f"no Dask scheduler answers at {address}; start one with: dask scheduler"
        ) from None


def _perform(task: Task, code: str, pickled: bytes, topic: str) -> Outcome:
    from distributed import get_worker

    worker = get_worker()

    def publish(key: RunKey | None, fraction: float) -> None:
        worker.log_event(topic, (list(key or ()), float(fraction)))

    with _ONE_RUN_AT_A_TIME:
        return perform(PickledWork(code, bytes(pickled)), task, publish)

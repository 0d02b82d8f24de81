"""Worker processes on this machine.

The standard pools run the user's script again in each worker, fail every task when one worker
dies, and leave their workers behind when they are killed. Here each worker is a plain child
process with two pipes, which ends when its input does.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any, cast

import polars as pl

from scenarios.running.tasks import (
    InProcess,
    Listener,
    Outcome,
    PickledWork,
    Task,
    TaskError,
    Work,
    Workers,
    perform,
)

_TRIES = 2
_ONE_THREAD = dict.fromkeys(
    ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)
# Ctrl-C is the parent's to handle. What a plug-in prints must not get into the pipe.
# At Python's usual rate, a tenth of importing and compiling goes to searching for cycles.
_START = """
import gc, os, signal, sys
gc.set_threshold(50_000)
signal.signal(signal.SIGINT, signal.SIG_IGN)
requests, answers = open(os.dup(0), "rb"), open(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
sys.path[:] = sys.argv[1:]
from scenarios.running.pool import serve
serve(requests, answers)
"""


def local_workers(work: Work, jobs: int | None, most: int) -> Workers:
    """By default one per core, but no more than the `most` tasks that there can be at once."""
    jobs = jobs or pl.thread_pool_size()  # Unlike os.cpu_count, it heeds a container's quota.
    return InProcess(work) if jobs == 1 else Pool(work.packed(), min(jobs, most))


class Pool:
    share_disk = True

    def __init__(self, work: PickledWork, size: int) -> None:
        self._workers = [_Worker(work) for _ in range(size)]
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(size)

    def carry_out(
        self, tasks: Sequence[Task], listener: Listener
    ) -> Iterator[tuple[Task, Outcome]]:
        for worker in self._workers:
            worker.start()  # All at once, so that they import side by side.
        done: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
        futures = {self._threads.submit(self._perform, task, listener): task for task in tasks}
        for future in futures:
            future.add_done_callback(done.put)
        while futures:
            try:
                # Polars' signal handler keeps Ctrl-C from ending a wait that has no timeout.
                future = done.get(timeout=0.2)
            except queue.Empty:
                continue
            yield futures.pop(future), future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.stop()
        self._threads.shutdown()
        for worker in self._workers:
            worker.reap()

    def _perform(self, task: Task, listener: Listener) -> Outcome:
        worker = self._idle.get()
        try:
            for _ in range(_TRIES):
                with suppress(EOFError, OSError, pickle.UnpicklingError):
                    return worker.perform(task, listener)
                status = worker.reap()
            return TaskError(
                f"its worker process died {_TRIES} times (exit status {status}); "
                "if memory ran out, use fewer --jobs"
            )
        finally:
            self._idle.put(worker)


class _Worker:
    """The parent's end of one process, which is started again when it has died."""

    def __init__(self, work: PickledWork) -> None:
        self._work = work
        self._process: subprocess.Popen[bytes] | None = None
        self._has_work = False
        self._stopped = False
        self._lock = threading.Lock()

    def start(self) -> tuple[IO[bytes], IO[bytes]]:
        """Start the process unless it is running. Returns the pipes to it and from it."""
        with self._lock:
            if self._stopped:
                raise EOFError
            if self._process is None:
                self._has_work = False
                self._process = subprocess.Popen(
                    # -P keeps the files of the working directory from shadowing modules.
                    [sys.executable, "-P", "-u", "-c", _START, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ONE_THREAD,
                )
            assert self._process.stdin and self._process.stdout
            return self._process.stdin, self._process.stdout

    def perform(self, task: Task, listener: Listener) -> Outcome:
        requests, answers = self.start()
        if not self._has_work:
            _send(requests, self._work)
            self._has_work = True
        _send(requests, task)
        while isinstance(answer := pickle.load(answers), tuple):
            listener(*answer)
        return cast(Outcome, answer)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            if self._process is not None:
                self._process.kill()

    def reap(self) -> int | None:
        """End the process, and give its exit status."""
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return None
        with suppress(OSError), process:  # Closing a pipe to a dead process can fail.
            process.kill()
        return process.wait()


def serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    """The worker's main loop: read the shared work, then do tasks until the parent goes."""
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(requests, inbox), daemon=True).start()

    def answer(message: object) -> None:
        try:
            _send(answers, message)
        except OSError:
            os._exit(1)

    work = inbox.get()
    while True:
        answer(perform(work, inbox.get(), lambda *progress: answer(progress)))


def _receive(requests: IO[bytes], inbox: queue.SimpleQueue[Any]) -> None:
    """Read in a thread, so that the worker also ends mid-run if the parent dies."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(1)


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()

"""Carries out runs in local processes."""

import itertools
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from misdir.experiments.running.runs import Finished, Run, execute

# A run whose worker dies this often counts as failed.
ATTEMPTS = 2
# Windows waits on at most 63 things at once, and Ctrl-C is one. Larger crowds are asked in turn, this often.
MOST_AWAITED, TURN_SECONDS = 60, 0.002


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        while True:
            connection.send(execute(connection.recv()))
    except (EOFError, OSError):
        return


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A worker inherits this, so Ctrl-C cannot reach it before it has had the time to ignore it."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it would let Ctrl-C through again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(workers: dict[Connection, BaseProcess]) -> Connection:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    with theirs, _ctrl_c_held_back():
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        process.start()
        workers[ours] = process
    return ours


def _ready(connections: list[Connection]) -> list[object]:
    groups = [connections[first : first + MOST_AWAITED] for first in range(0, len(connections), MOST_AWAITED)]
    while True:
        if ready := list[object](
            each for group in groups for each in wait(group, TURN_SECONDS if groups[1:] else None)
        ):
            return ready


class _Waiting:
    """Runs with the number of their attempt. A worker keeps to one instance, so that each is generated once."""

    def __init__(self, runs: list[Run]) -> None:
        by_instance = itertools.groupby(runs, lambda run: run.instance.key)
        self._untouched = deque(deque((run, 1) for run in own) for _, own in by_instance)
        self._begun: dict[Connection, deque[tuple[Run, int]]] = {}

    def __bool__(self) -> bool:
        return bool(self._untouched) or any(self._begun.values())

    def take(self, worker: Connection) -> tuple[Run, int]:
        if not self._begun.get(worker):
            self._begun[worker] = self._untouched.popleft() if self._untouched else max(self._begun.values(), key=len)
        return self._begun[worker].popleft()

    def put_back(self, run: Run, attempt: int) -> None:
        self._untouched.appendleft(deque([(run, attempt)]))


def locally(runs: list[Run], jobs: int) -> Finished:
    """A process pool would fail every pending run when one worker dies; here only that worker's run is retried."""
    waiting = _Waiting(runs)
    workers: dict[Connection, BaseProcess] = {}
    busy: dict[Connection, tuple[Run, int]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                connection = next((idle for idle in workers if idle not in busy), None)
                if connection is None:
                    connection = _start_worker(workers)
                busy[connection] = waiting.take(connection)
                try:
                    connection.send(busy[connection][0])
                except OSError:
                    continue  # the dead worker shows below, as the end of its pipe
            ready = _ready(list(busy))
            for connection in [each for each in busy if each in ready]:
                run, attempt = busy.pop(connection)
                try:
                    record = connection.recv()
                except (EOFError, OSError):
                    workers.pop(connection).join()
                    if attempt < ATTEMPTS:
                        waiting.put_back(run, attempt + 1)
                        continue
                    record = {"error": f"its worker died {ATTEMPTS} times"}
                yield run, record
    finally:
        for worker in workers.values():
            worker.kill()
            worker.join()

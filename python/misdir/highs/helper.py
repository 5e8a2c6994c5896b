"""Starts, reuses and stops the helper processes."""

import _thread
import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from misdir.errors import SolverError

Process = subprocess.Popen[bytes]

# A helper takes a quarter of a second to start, so one that has finished waits for the next job.
_idle: list[Process] = []
# A helper keeps the memory of its largest model, so after a larger one than this it is let go.
LARGEST_KEPT_MODEL = 1_000_000
# HiGHS can cycle for ever, so a job without a time limit still has this one: a day.
LONGEST_SECONDS = 86_400.0
SOLVED, INFEASIBLE = ("kOptimal",), ("kInfeasible", "kUnboundedOrInfeasible")


def apart_from_ctrl_c() -> dict[str, Any]:
    """Ctrl-C is for the parent to handle. Windows ignores a new session, but keeps Ctrl-C from a new process group."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _take_process() -> Process:
    with contextlib.suppress(IndexError):
        while (process := _idle.pop()).poll() is not None:
            _stop(process)
        return process
    paths = os.pathsep.join(path for path in sys.path if path and isinstance(path, str))
    return subprocess.Popen(
        [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
        **apart_from_ctrl_c(),
    )


def _stop(process: Process) -> None:
    process.kill()
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with contextlib.suppress(OSError):
            if pipe:
                pipe.close()


@atexit.register
def stop_idle_helpers() -> None:
    with contextlib.suppress(IndexError):
        while True:
            _stop(_idle.pop())


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_idle.clear)


class Job:
    """One request to HiGHS, running in the background until its deadline. Leaving the `with` block ends it."""

    def __init__(self, request: dict[str, Any], seconds: float | None) -> None:
        self._deadline = time.perf_counter() + (LONGEST_SECONDS if seconds is None else seconds)
        self.report: dict[str, Any] = {}
        """The latest word on each of x, bound, duals and seconds; and, once the job is over, its status."""
        # Ctrl-C can break an Event, and so Thread.start, in mid-step. A bare lock and thread are safe from it.
        self._is_over, self._running = False, threading.Lock()
        self._running.acquire()
        self._lock = threading.Lock()
        self._abandoned = False
        self._process: Process | None = None
        try:
            _thread.start_new_thread(self._converse, (request,))
        except BaseException:
            self.close()
            raise

    def _converse(self, request: dict[str, Any]) -> None:
        process, reusable = None, False
        try:
            process = _take_process()
            with self._lock:
                self._process, reusable = process, self._abandoned
            if not reusable:
                assert process.stdin and process.stdout
                pickle.dump(request, process.stdin)
                process.stdin.flush()
                while "status" not in self.report:
                    self.report = self.report | pickle.load(process.stdout)
                reusable = len(request["indices"]) <= LARGEST_KEPT_MODEL
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.report = self.report | {
                "status": "its process was killed, ran out of memory or could not load highspy"
            }
        finally:
            with self._lock:
                self._process, reusable = None, reusable and not self._abandoned
            if process and reusable:
                _idle.append(process)
            elif process:
                _stop(process)
            self._is_over = True
            self._running.release()

    def wait(self, meanwhile: Callable[[], None] = lambda: None) -> bool:
        """Whether the job has ended before its deadline. If HiGHS has failed, that is a SolverError."""
        # Short waits let Ctrl-C through on every platform.
        while not self._is_over:
            if (left := self._deadline - time.perf_counter()) <= 0:
                return False
            if not self._running.acquire(timeout=min(0.05, left)):
                meanwhile()
        if self.report.get("status") not in (*SOLVED, *INFEASIBLE):
            raise SolverError(f"HiGHS failed: {self.report.get('status')}")
        return True

    @property
    def is_solved(self) -> bool:
        return self.report.get("status") in SOLVED

    @property
    def is_infeasible(self) -> bool:
        """Every column is bounded, so no model is unbounded."""
        return self.report.get("status") in INFEASIBLE

    def close(self) -> None:
        with self._lock:
            self._abandoned = True
            if self._process:
                self._process.kill()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

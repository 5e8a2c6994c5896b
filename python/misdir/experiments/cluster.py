"""Carries out runs on a Dask cluster."""

import logging
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import misdir
from misdir.errors import InputError, SolverError
from misdir.experiments.runs import Finished, Record, Run, execute

CONNECT_SECONDS = 15
WAIT_FOR_WORKERS_SECONDS = 60
# Enough tasks in flight to keep a cluster busy, without sending every user file at once.
TASKS_PER_THREAD = 16


def _execute_as(version: str, run: Run) -> Record:
    if misdir.__version__ != version:
        return {"error": f"the worker has misdir {misdir.__version__}, not {version}"}
    return execute(run)


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs a traceback for each fault that we report in one line."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)


def on_cluster(runs: list[Run], address: str) -> Finished:
    """Dask reruns the tasks of a lost worker by itself, and fails a task that keeps killing workers."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: install misdir with its extra 'dask'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    lost = SolverError(f"lost the Dask scheduler at {address}; run again to resume")
    with _dask_silenced(), client:
        try:
            client.wait_for_workers(1, timeout=WAIT_FOR_WORKERS_SECONDS)
        except Exception as error:
            raise SolverError(f"the Dask scheduler at {address} has no workers: {error}") from None
        window = TASKS_PER_THREAD * max(4, sum(client.nthreads().values()))
        waiting, running, finished = deque(runs), dict[object, Run](), as_completed(loop=client.loop)
        while waiting or running:
            while waiting and len(running) < window:
                run = waiting.popleft()
                try:
                    future = client.submit(_execute_as, misdir.__version__, run, pure=False)
                except Exception:
                    if client.status == "running":
                        raise
                    raise lost from None
                running[future.key] = run
                finished.add(future)
            future = next(finished)
            try:
                record = future.result()
            except Exception as error:
                if future.cancelled() or client.status != "running":
                    raise lost from None
                record = {"error": f"{type(error).__name__}: {error}"}
            yield running.pop(future.key), record
            future.release()

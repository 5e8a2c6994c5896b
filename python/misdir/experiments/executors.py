"""Where runs are carried out: in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

import misdir
from misdir.errors import InputError, SolverError
from misdir.experiments.runs import Record, Run, execute

Finished = Generator[tuple[Run, Record], None, None]

# A run whose worker dies this often counts as failed.
ATTEMPTS = 2
CONNECT_SECONDS = 15
WAIT_FOR_WORKERS_SECONDS = 60
# Enough tasks in flight to keep a cluster busy, without sending every user file at once.
TASKS_PER_THREAD = 16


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


def locally(runs: list[Run], jobs: int) -> Finished:
    """A process pool would fail every pending run when one worker dies; here only that worker's run is retried."""
    context = multiprocessing.get_context("spawn")
    waiting = deque((run, 1) for run in runs)
    workers: dict[Connection, BaseProcess] = {}
    busy: dict[Connection, tuple[Run, int]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                connection = next((idle for idle in workers if idle not in busy), None)
                if connection is None:
                    connection, theirs = context.Pipe()
                    process = context.Process(target=_serve, args=(theirs,), daemon=True)
                    process.start()
                    workers[connection] = process
                    theirs.close()
                busy[connection] = waiting.popleft()
                try:
                    connection.send(busy[connection][0])
                except OSError:
                    continue  # the dead worker shows below, as the end of its pipe
            for connection in [each for ready in [wait(list(busy))] for each in busy if each in ready]:
                run, attempt = busy.pop(connection)
                try:
                    record = connection.recv()
                except (EOFError, OSError):
                    workers.pop(connection).join()
                    if attempt < ATTEMPTS:
                        waiting.appendleft((run, attempt + 1))
                        continue
                    record = {"error": f"its worker died {ATTEMPTS} times"}
                yield run, record
    finally:
        for worker in workers.values():
            worker.kill()
            worker.join()


def _execute_as(version: str, run: Run) -> Record:
    if misdir.__version__ != version:
        return {"error": f"the worker has misdir {misdir.__version__}, not {version}"}
    return execute(run)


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
    with client:
        try:
            client.wait_for_workers(1, timeout=WAIT_FOR_WORKERS_SECONDS)
        except Exception as error:
            raise SolverError(f"the Dask scheduler at {address} has no workers: {error}") from None
        window = TASKS_PER_THREAD * max(4, sum(client.nthreads().values()))
        waiting, running, finished = deque(runs), dict[object, Run](), as_completed(loop=client.loop)
        while waiting or running:
            while waiting and len(running) < window:
                run = waiting.popleft()
                future = client.submit(_execute_as, misdir.__version__, run, pure=False)
                running[future.key] = run
                finished.add(future)
            future = next(finished)
            try:
                record = future.result()
            except Exception as error:
                if future.cancelled():
                    raise SolverError(f"lost the Dask scheduler at {address}; run again to resume") from None
                record = {"error": f"{type(error).__name__}: {error}"}
            yield running.pop(future.key), record
            future.release()

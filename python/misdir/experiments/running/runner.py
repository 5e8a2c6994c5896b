"""Carries out the runs that are not stored yet."""

from collections.abc import Callable
from contextlib import closing

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from misdir.experiments.running.runs import Finished, Run
from misdir.experiments.running.store import Store


def complete(runs: list[Run], store: Store, executor: Callable[[list[Run]], Finished]) -> list[str]:
    """Returns the failures. They are not stored, so the next call tries them again."""
    distinct, stored = {run.key: run for run in runs}, store.records()
    missing = sorted((run for key, run in distinct.items() if key not in stored), key=lambda run: run.instance.key)
    console, failures = Console(stderr=True, highlight=False), []
    console.print(f"{len(distinct) - len(missing)} of {len(distinct)} runs are stored already")
    if not missing:
        return []
    columns = *Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, refresh_per_second=2) as progress, closing(executor(missing)) as finished:
        bar = progress.add_task("runs", total=len(distinct), completed=len(distinct) - len(missing))
        for run, record in finished:
            if "error" in record:
                failures.append(f"{run}: {record['error']}")
            else:
                store.add(run, record)
            progress.advance(bar)
    return failures

"""The command line of the study."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from misdir.cli.running import FAILED, make_app, warn
from misdir.errors import InputError, unknown
from misdir.experiments.running.cluster import on_cluster
from misdir.experiments.running.local import locally
from misdir.experiments.running.plan import Plan
from misdir.experiments.reporting.report import write_report
from misdir.experiments.running.runner import complete
from misdir.experiments.running.runs import Instance, Record, Run
from misdir.experiments.running.store import open_store
from misdir.experiments.studies import STUDIES
from misdir.experiments.judging.trials import settle
from misdir.output.display import plain
from misdir.solve import cores

app = make_app()


@app.command()
def experiments(
    studies: Annotated[list[str] | None, typer.Argument(help=f"{', '.join(STUDIES)}. The default is all.")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Small instances and three seeds.")] = False,
    out: Annotated[Path, typer.Option(help="The folder for the report and the stored runs.")] = Path("misdir-study"),
    jobs: Annotated[int | None, typer.Option(min=1, help="Local processes. The default is one a core.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="The address of a Dask scheduler to run on.")] = None,
    instances: Annotated[
        list[str] | None, typer.Option(help="A folder of auctions, a file, or a name like prob.3.100.50.3.")
    ] = None,
    seeds: Annotated[
        int | None,
        typer.Option(
            min=1, max=10_000, help="The default is 6, and more for a claim that is still open; 3 with --quick."
        ),
    ] = None,
    time_limit: Annotated[float | None, typer.Option(min=0.001, help="Seconds for each run. The default is 6.")] = None,
) -> None:
    """Rerun the study of Knoche and Krysta. A study that was stopped resumes where it was."""
    names = list(dict.fromkeys(studies or [name for name in STUDIES if name != "own"])) + ["own"] * bool(instances)
    for name in names:
        if name not in STUDIES:
            raise unknown("study", name, STUDIES)
    if "own" in names and not instances:
        raise InputError("the study 'own' needs --instances")
    if jobs and scheduler:
        raise InputError("--jobs counts local processes, so it does not go with --scheduler")
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: this is a file, not a folder")
    chosen, failures = [STUDIES[name] for name in dict.fromkeys(names)], list[str]()
    plan = Plan.make(quick, seeds, time_limit)
    plan = replace(plan, own=tuple(each for source in instances or [] for each in _own(source, plan, failures)))
    executor = partial(on_cluster, address=scheduler) if scheduler else partial(locally, jobs=jobs or cores())

    out.mkdir(parents=True, exist_ok=True)
    with open_store(out / "runs.sqlite") as store:
        planned = [run for study in chosen for run in study.runs(plan)]

        def finish(more: list[Run]) -> dict[str, Record]:
            """The runs of the studies go with those of the first look."""
            if runs := [*planned, *more]:
                failures.extend(complete(runs, store, executor))
                planned.clear()
            return store.records()

        verdicts = settle([trial for study in chosen for trial in study.trials], plan, finish)
        claims = write_report(out, plan, chosen, store.records(), failures, verdicts)
    if quick and claims.height:
        print("A quick run decides nothing: its instances are too small and too few. Leave out --quick for verdicts.")
    for claim in claims.iter_rows(named=True):
        print(f"{claim['verdict']:<14} {claim['claim']}: {claim['ours']}")
    print(f"The report is {plain(out / 'report.html')}")
    for failure in failures:
        warn(failure)
    if failures:
        raise typer.Exit(FAILED)


def _own(source: str, plan: Plan, failures: list[str]) -> list[Instance]:
    """A file of a folder that cannot be read goes to `failures`."""
    path = Path(source)
    if not path.is_dir():
        return [Instance.from_file(path, plain(path.name))] if path.exists() else plan.named([source], "own")
    found = []
    for file in sorted(path.rglob("*")):
        name = file.relative_to(path)
        if file.is_file() and file.suffix != ".md" and not any(part.startswith(".") for part in name.parts):
            try:
                found.append(Instance.from_file(file, plain(name)))
            except InputError as error:
                failures.append(str(error))
    if not found:
        raise InputError(
            f"{path}: the folder holds no auction that can be read" + "".join(f"; {each}" for each in failures[:1])
        )
    return found

"""The compare command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from misdir import scenarios
from misdir.cli.delivery import attempt, check_outputs, deliver
from misdir.cli.reading import AsJson, File, input_files, read, show_reading, with_read_options
from misdir.cli.running import NO_ALLOCATION, reported, warn
from misdir.output import comparison as views
from misdir.output import terminal
from misdir.output.report import check_report_name

# Differences between scenarios are small beside their totals, so each gets time for a proof.
SECONDS = 10.0


@with_read_options
def compare(
    file: File,
    scenarios_file: Annotated[Path, typer.Argument(metavar="SCENARIOS", help="TOML, with a table for each scenario.")],
    time_limit: Annotated[
        float | None,
        typer.Option(help=f"Seconds for each scenario; inf for no limit. Without a total limit, {SECONDS:g}."),
    ] = None,
    threads: Annotated[int | None, typer.Option(help="The default is one a core, up to 8.")] = None,
    seed: int = 0,
    as_json: AsJson = False,
    output: Annotated[Path | None, typer.Option(help=f"Save the comparison as {', '.join(views.SUFFIXES)}.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write an HTML report.")] = None,
    total_time_limit: Annotated[
        float | None, typer.Option(help="Seconds for all scenarios together. What one does not use passes on.")
    ] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Solve variants of an auction, and set them side by side."""
    check_outputs([output, report], [file, scenarios_file, *input_files(reading)])
    if output:
        views.check_suffix(output)
    if report:
        check_report_name(report)
    if time_limit is None and total_time_limit is None:
        time_limit = SECONDS
    auction, codes = read(file, reading), []
    try:
        comparison = scenarios.compare(
            auction,
            scenarios_file,
            time_limit=time_limit,
            total_time_limit=total_time_limit,
            threads=threads,
            seed=seed,
        )
    except BaseException as error:
        if not vars(error).get("comparison"):
            raise
        comparison = vars(error)["comparison"]
        codes.append(reported(error))
    with attempt("the reading", codes):
        show_reading(auction)
    if missing := len(comparison.unfinished):
        warn(f"only {len(comparison.results):,} of {len(comparison.results) + missing:,} scenarios were finished")
    if all(result.value is None for result in comparison.results.values()):
        codes.append(NO_ALLOCATION)
    deliver(
        {
            output: lambda path: views.save_comparison(comparison, path),
            report: lambda path: views.write_comparison_report(comparison, path, f"Scenarios for {file.name}"),
        },
        lambda: print(views.as_json(comparison)) if as_json else terminal.show_comparison(views.SideBySide(comparison)),
        codes,
    )

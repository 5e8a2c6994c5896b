"""The compare command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from misdir import scenarios
from misdir.cli.reading import AsJson, File, input_files, read, show_reading, with_read_options
from misdir.cli.running import NO_ALLOCATION, check_outputs
from misdir.output import comparison as views
from misdir.output import terminal

# Differences between scenarios are small beside their totals, so each gets time for a proof.
SECONDS = 10.0


@with_read_options
def compare(
    file: File,
    scenarios_file: Annotated[Path, typer.Argument(metavar="SCENARIOS", help="TOML, with a table for each scenario.")],
    time_limit: Annotated[float, typer.Option(help="Seconds for each scenario; inf for no limit.")] = SECONDS,
    threads: Annotated[int | None, typer.Option(help="The default is one a core, up to 8.")] = None,
    seed: int = 0,
    as_json: AsJson = False,
    output: Annotated[Path | None, typer.Option(help=f"Save the comparison as {', '.join(views.SUFFIXES)}.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write an HTML report.")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Solve variants of an auction, and set them side by side."""
    check_outputs([output, report], [file, scenarios_file, *input_files(reading)])
    if output:
        views.check_suffix(output)
    auction = read(file, reading)
    comparison = scenarios.compare(auction, scenarios_file, time_limit=time_limit, threads=threads, seed=seed)
    show_reading(auction)
    try:
        if output:
            views.save_comparison(comparison, output)
        if report:
            views.write_comparison_report(comparison, report, f"Scenarios for {file.name}")
    finally:
        print(views.as_json(comparison)) if as_json else terminal.show_comparison(views.SideBySide(comparison))
    if all(result.value is None for result in comparison.results.values()):
        raise typer.Exit(NO_ALLOCATION)

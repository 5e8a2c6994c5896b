"""The verify command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from misdir import formats
from misdir.cli.reading import OPTIONS, File, read_options, with_read_options
from misdir.cli.running import FAILED
from misdir.errors import InputError
from misdir.model.rules import RULES
from misdir.output import saved
from misdir.output.display import plain
from misdir.output.verify import verify_document


@with_read_options
def verify(
    file: File,
    result: Annotated[Path, typer.Argument(help="From solve --output RESULT.json, or from --json.")],
    *,
    reading: dict[str, Any],
) -> None:
    """Recheck a result without the solver. The file is read with the options that the result was saved with."""
    document = saved.read_document(result)
    stored = document.get("read_options", {})
    if not isinstance(stored, dict) or not stored.keys() <= OPTIONS.keys():
        raise InputError(f"{result}: its read_options are not options for reading a file")
    auction = formats.read(file, **stored | read_options(reading))
    verdict = verify_document(auction, document)
    print(f"rule: {RULES[auction.rule]}" + "".join(f"; {name} {plain(value)}" for name, value in stored.items()))
    for word, findings in [("ok", verdict.confirmed), ("not checked", verdict.unchecked), ("FAULT", verdict.faults)]:
        for finding in findings:
            print(f"{word}: {plain(finding)}")
    if not verdict:
        raise typer.Exit(FAILED)

"""Gets a finished result out. Each output is written whatever becomes of the others."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import typer

from misdir.cli.running import BAD_INPUT, CLOSED_PIPE, FAILED, INTERRUPTED, NO_ALLOCATION, reported, silence, warn
from misdir.errors import InputError
from misdir.formats import protection

# Of several reasons for an exit code, the earliest in this list counts.
EXIT_CODES = (INTERRUPTED, FAILED, BAD_INPUT, CLOSED_PIPE, NO_ALLOCATION)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuses, before any work is done, an output that cannot be written or would replace an input or another."""
    taken = [path for path in inputs if path]
    for output in filter(None, outputs):
        if output.is_dir():
            raise InputError(f"{output}: this is a folder, not a file")
        if not output.parent.is_dir():
            raise InputError(f"{output}: there is no folder {output.parent}")
        for other in (other for other in taken if _are_one_file(output, other)):
            name = "the file on standard input" if os.fspath(other) == "-" else other
            raise InputError(f"{output}: this would write over {name}; choose another name")
        protection.check_writable(output)
        taken.append(output)


def _are_one_file(output: Path, other: Path) -> bool:
    if os.path.realpath(output) == os.path.realpath(other):
        return True
    status = protection.status_of(other)
    return status is not None and output.is_file() and os.path.samestat(output.stat(), status)


@contextmanager
def attempt(what: object, codes: list[int]) -> Iterator[None]:
    """A step whose failure, or Ctrl-C, ends that step alone. It is reported, and its exit code joins `codes`."""
    try:
        yield
    # A panic of polars is no Exception.
    except BaseException as error:
        codes.append(reported(error, what))


def deliver(files: Mapping[Path | None, Callable[[Path], None]], show: Callable[[], None], codes: list[int]) -> None:
    """Writes each file that has a path, prints the result, and ends the command with the gravest of the exit codes."""
    for path in filter(None, files):
        with attempt(path, codes):
            try:
                files[path](path)
            except KeyboardInterrupt:
                warn(f"interrupted while writing {path}")
                raise
    with attempt("the output", codes):
        try:
            show()
            sys.stdout.flush()
        except OSError:
            silence(sys.stdout)
            raise
    for code in (code for code in EXIT_CODES if code in codes):
        raise typer.Exit(code)

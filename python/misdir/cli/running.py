"""What every command shares: one message and an exit code for each kind of failure."""

import errno
import io
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn, TextIO

import typer

from misdir.errors import InputError, SolverError
from misdir.output.display import plain

FAILED, BAD_INPUT, NO_ALLOCATION, INTERRUPTED, CLOSED_PIPE = 1, 2, 3, 130, 141


def make_app() -> typer.Typer:
    return typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def run(app: Callable[..., object], name: str) -> None:
    for stream in ("stdout", "stderr"):
        # Python has None for a stream that was closed before it started.
        if getattr(sys, stream) is None:
            setattr(sys, stream, Path(os.devnull).open("w"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: warn(message)
    try:
        try:
            with _interruptible():
                app(prog_name=name)
        finally:
            sys.stdout.flush()
    except typer.Exit as ending:
        sys.exit(ending.exit_code)
    except SystemExit as ending:
        # typer and rich answer a closed pipe with an exit code of their own.
        if isinstance(ending.__context__, OSError) and is_closed_pipe(ending.__context__):
            sys.exit(CLOSED_PIPE)
        raise
    except (InputError, SolverError, MemoryError, KeyboardInterrupt) as error:
        sys.exit(reported(error))
    except OSError as error:
        silence(sys.stdout)
        sys.exit(reported(error, "the output"))


def reported(error: BaseException, place: object = None) -> int:
    """Says what went wrong, and returns the exit code for it. `place` is for an error that names none itself."""
    if isinstance(error, KeyboardInterrupt):
        return INTERRUPTED
    if isinstance(error, OSError) and is_closed_pipe(error):
        return CLOSED_PIPE
    if isinstance(error, InputError | SolverError):
        place, cause = None, str(error)
    elif isinstance(error, OSError):
        place, cause = error.filename or place, str(error.strerror or error)
    else:
        cause = "out of memory" if isinstance(error, MemoryError) else f"{type(error).__name__}: {error}"
    tell(f"error: {place}: {cause}" if place else f"error: {cause}")
    return BAD_INPUT if isinstance(error, InputError) else FAILED


def silence(stream: TextIO) -> None:
    """For a stream that has failed. Python flushes it once more as it exits, which must not fail again."""
    with suppress(OSError, ValueError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def is_closed_pipe(error: OSError) -> bool:
    """Windows reports one as an invalid argument. With a file's name, that means a bad name."""
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or on_windows


@contextmanager
def _interruptible() -> Iterator[None]:
    """Ctrl-C raises KeyboardInterrupt inside, even where a library turns it into an error of its own."""
    presses = []

    def interrupt(*_: object) -> NoReturn:
        presses.append(True)
        raise KeyboardInterrupt

    before = signal.getsignal(signal.SIGINT)
    if before is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except (Exception, SystemExit):
        if presses:
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, before)


def tell(line: object) -> None:
    """Prints to standard error. If nobody listens there, the command goes on."""
    try:
        print(plain(line), file=sys.stderr, flush=True)
    except OSError:
        silence(sys.stderr)


def warn(message: object) -> None:
    tell(f"warning: {message}")


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set."""
    return {name: value for name, value in options.items() if value is not None and value is not False}

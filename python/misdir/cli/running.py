"""What every command shares: one message and an exit code for each kind of failure."""

import errno
import io
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import typer

from misdir.errors import InputError, SolverError
from misdir.output.display import plain

FAILED, BAD_INPUT, NO_ALLOCATION, INTERRUPTED, CLOSED_PIPE = 1, 2, 3, 130, 141


def make_app() -> typer.Typer:
    return typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def run(app: Callable[..., object], name: str) -> None:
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
    except InputError as error:
        _fail(error, BAD_INPUT)
    except SolverError as error:
        _fail(error, FAILED)
    except MemoryError:
        _fail("out of memory", FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except OSError as error:
        # Python flushes once more as it exits, which must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if is_closed_pipe(error):
            sys.exit(CLOSED_PIPE)
        _fail(f"{error.filename or 'the output'}: {error.strerror or error}", FAILED)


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
    except Exception:
        if presses:
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, before)


def _fail(message: object, code: int) -> NoReturn:
    print(f"error: {plain(message)}", file=sys.stderr)
    sys.exit(code)


def warn(message: object) -> None:
    print(f"warning: {plain(message)}", file=sys.stderr)


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set."""
    return {name: value for name, value in options.items() if value is not None and value is not False}


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuses, before any work is done, an output that has no folder or would replace an input or another output."""
    taken = [path for path in inputs if path]
    for output in filter(None, outputs):
        if output.is_dir():
            raise InputError(f"{output}: this is a folder, not a file")
        if not output.parent.is_dir():
            raise InputError(f"{output}: there is no folder {output.parent}")
        for other in taken:
            if output.resolve() == other.resolve() or (output.exists() and other.exists() and output.samefile(other)):
                raise InputError(f"{output}: this would write over {other}; choose another name")
        taken.append(output)

"""The exceptions that misdir raises."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """A file, an auction or an option is not acceptable. The message names the place and the cause."""


class SolverError(RuntimeError):
    """The input is fine, but a solver failed or could not prove what was needed."""


class InputWarning(UserWarning):
    """A file was read on an assumption that its owner should check."""


_warned: ContextVar[list[str]] = ContextVar("warned")


def warn(message: str) -> None:
    _warned.get([]).append(message)
    warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Those of `warn` in this thread. They are issued all the same."""
    token = _warned.set([])
    try:
        yield _warned.get()
    finally:
        _warned.reset(token)


@contextmanager
def at(place: object) -> Iterator[None]:
    """Puts `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quoted(text: object) -> str:
    """A user's text as a message may show it: short, with control characters escaped."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def first_few(names: list[str], most: int) -> str:
    """A list in a message, which counts what it leaves out."""
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among the choices."""
    names = list(choices)
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return InputError(f"unknown {kind} {quoted(name)}{hint}; choose from {', '.join(names)}")


def option(name: str, *values: str) -> str:
    """How a message names an option, for the command line and for Python."""
    flag = "--" + name.replace("_", "-")
    choice = " or ".join(f"{flag} {value if value.isalnum() else repr(value)}" for value in values)
    return f"{choice or flag} ({name}= in Python)"

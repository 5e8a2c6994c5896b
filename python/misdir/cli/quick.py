"""Runs a well-formed command without typer's parser, whose imports take longer than a small auction does.

Whatever is unusual is left to typer, so help and all messages have one source.
"""

import inspect
from collections.abc import Callable
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, get_args, get_origin

import typer


def parse(command: Callable[..., None], words: list[str]) -> dict[str, Any] | None:
    """The command's arguments; None if typer must judge."""
    arguments, flags, positional = dict[str, Any](), dict[str, tuple[str, Any]](), list[str]()
    for name, parameter in inspect.signature(command).parameters.items():
        annotation = parameter.annotation
        kind, info = get_args(annotation) if get_origin(annotation) is Annotated else (annotation, None)
        if isinstance(info, typer.models.ArgumentInfo):
            positional.append(name)
            continue
        kind = next(each for each in get_args(kind) if each is not NoneType) if NoneType in get_args(kind) else kind
        declared = getattr(info, "default", None)
        flags[declared if isinstance(declared, str) else f"--{name.replace('_', '-')}"] = name, kind
        arguments[name] = parameter.default
    rest = iter(words)
    for word in rest:
        if word in flags:
            name, kind = flags[word]
            if (value := True if kind is bool else _converted(kind, next(rest, "-"))) is None:
                return None
            arguments[name] = [*(arguments[name] or ()), value] if get_origin(kind) is list else value
        elif positional and (path := _converted(Path, word)):
            arguments[positional.pop(0)] = path
        else:
            return None
    return None if positional else arguments


def _converted(kind: Any, text: str) -> Any:
    digits = text.replace(".", "", 1) if kind is float else text
    if (
        not text
        or text.startswith("-")
        or (kind in (int, float) and not (digits.isascii() and digits.isdigit() and len(text) < 30))
    ):
        return None
    return kind(text) if kind in (int, float, Path) else text

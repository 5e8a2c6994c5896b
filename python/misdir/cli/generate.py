"""The generate command."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from misdir import formats, generators
from misdir.cli.delivery import check_outputs
from misdir.errors import InputError, quoted

NAMES = ", ".join([*generators.GENERATORS, *generators.MARKET_GENERATORS])


def generate(
    name: Annotated[str, typer.Argument(help=f"{NAMES}; or a name like prob.3.100.50.3.")],
    goods: int | None = None,
    bids: int | None = None,
    bidders: Annotated[int | None, typer.Option(help="In place of --bids.")] = None,
    seed: int = 0,
    param: Annotated[list[str] | None, typer.Option(help="One of the family's parameters, as NAME=VALUE.")] = None,
    output: Annotated[Path | None, typer.Option(help="The default is standard output.")] = None,
    to: Annotated[str | None, typer.Option(help="The output's format, if not by its ending, CATS or JSON.")] = None,
) -> None:
    """Draw a random auction."""
    check_outputs([output])
    auction = generators.generate(name, goods, bids, seed, bidders=bidders, **dict(map(_parameter, param or [])))
    if output:
        formats.write(auction, output, to)
    else:
        sys.stdout.buffer.write(formats.render(auction, to or formats.usual_format(auction).name))


def _parameter(text: str) -> tuple[str, Any]:
    name, _, value = text.replace("-", "_", text.partition("=")[0].count("-")).partition("=")
    if name in ("name", "goods", "bids", "bidders", "seed"):
        raise InputError(f"--param {quoted(text)}: {name} is not one of the family's parameters")
    try:
        return name, json.loads(value.lower())
    except ValueError:
        raise InputError(f"--param {quoted(text)}: expected NAME=VALUE with a number, true or false") from None

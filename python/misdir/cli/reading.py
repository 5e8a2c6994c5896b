"""The options for reading an auction, which every command with a FILE takes."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from misdir import formats
from misdir.cli.running import given
from misdir.errors import InputError, at, quoted
from misdir.formats.sheets.reserves import read_reserves
from misdir.model.auction import Auction
from misdir.model.checks import as_float

File = Annotated[Path, typer.Argument(help="An auction in any supported format, plain or gzipped.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

OPTIONS: dict[str, tuple[Any, str]] = {
    "rule": (str, "xor: a bidder wins at most one bid (the default); or: any number."),
    "reserve": (list[str], "A reserve price, as GOOD=PRICE. May be repeated."),
    "reserves": (Path, "A CSV file of goods and their reserve prices."),
    "format": (str, "The input's format, if it must not be guessed."),
    "encoding": (str, "The text's encoding, such as cp1250."),
    "sheet": (str, "The sheet of a workbook."),
    "separator": (str, "Between cells: a character, or tab."),
    "decimal": (str, "The decimal mark: . or ,"),
    "goods_separator": (str, "Between the goods of a cell: any text, space or none."),
    "layout": (str, "bids (a row a bid), long (a row a good) or matrix (a column a good)."),
    "bidder_column": (str, "The column of bidders."),
    "value_column": (str, "The column of values."),
    "goods_column": (str, "The column of goods."),
    "id_column": (str, "The column of bid ids."),
    "group_column": (str, "The column of exclusive groups."),
    "ignore_columns": (list[str], "A column to leave out. May be repeated."),
    "names": (str, "Names that differ in case or accents: merge or exact."),
    "totals": (str, "A row that looks like a total: skip or keep."),
    "currency": (str, "ignore: take mixed currencies as plain numbers."),
}


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Turns a command's parameter `reading` into the options above; it gets those that were set."""
    own = [parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != "reading"]
    shared = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, typer.Option(help=text)],
        )
        for name, (kind, text) in OPTIONS.items()
    ]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        reading = given(**{name: arguments.pop(name) for name in OPTIONS})
        command(**arguments, reading=reading)

    wrapper.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *shared]}
    return wrapper


def read_options(reading: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `misdir.read`, with all reserve prices in one mapping."""
    options = dict(reading)
    reserves = read_reserves(options.pop("reserves"), options.get("decimal")) if "reserves" in options else {}
    with at("--reserve"):
        for text in options.pop("reserve", []):
            good, _, price = text.rpartition("=")
            if not good or not as_float(price) >= 0:
                raise InputError(f"expected GOOD=PRICE with a plain number from 0, not {quoted(text)}")
            reserves[good.strip()] = float(price)
    return options | given(reserves=reserves or None)


def read(file: Path, reading: dict[str, Any]) -> Auction:
    return formats.read(file, **read_options(reading))

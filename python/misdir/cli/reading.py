"""The options for reading an auction, which every command with a FILE takes."""

import functools
import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from misdir import formats
from misdir.cli.running import given, tell
from misdir.errors import InputError, at, quoted, warn
from misdir.formats import changes, goods_file
from misdir.model import checks
from misdir.model.auction import Auction
from misdir.model.checks import as_float
from misdir.output.reading import brief

File = Annotated[
    Path, typer.Argument(help="An auction in any supported format, plain or gzipped; - for standard input.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

CONDITIONS = ("max_winners", "force", "forbid")
METAVARS = {"supply": "N|GOOD=N|FILE", "demand": "N|GOOD=N|FILE", "reserve": "GOOD=PRICE", "where": "COLUMN=TEXT"}
METAVARS |= {"force": "BID", "forbid": "BID", "rule": "xor|or", "cover": "at-least|exactly"}
OPTIONS: dict[str, tuple[Any, str]] = {
    "supply": (list[str], "The units on sale: N for every good, GOOD=N, or a table of goods. May be repeated."),
    "buy": (bool, "Meet a demand at the least cost, in place of selling."),
    "sell": (bool, "Sell to the highest bids, even if the header suggests a tender."),
    "demand": (list[str], "The units to buy, like --supply."),
    "cover": (str, "How a demand is met: at-least (the default) or exactly."),
    "rule": (str, "xor: a bidder wins at most one bid (the default when selling); or: any number (when buying)."),
    "max_winners": (int, "The most bidders that may win."),
    "force": (list[str], "A bid that must win, by its id or else its position. May be repeated."),
    "forbid": (list[str], "A bid that must not win. May be repeated."),
    "limits": (Path, "A TOML file of limits."),
    "reserve": (list[str], "A reserve price, as GOOD=PRICE. May be repeated."),
    "reserves": (Path, "A table of goods and their reserve prices."),
    "format": (str, "The input's format, if it must not be guessed."),
    "problem": (int, "Which problem of a knapsack file, from 1."),
    "encoding": (str, "The text's encoding, such as cp1250."),
    "sheet": (str, "The sheet of a workbook."),
    "separator": (str, "Between cells: a character, or tab."),
    "decimal": (str, "The decimal mark: . or ,"),
    "goods_separator": (str, "Between the goods of a cell: any text, space or none."),
    "layout": (
        str,
        "bids (a row a bid), long (a row a good), matrix (a column a good) or bidders (a column a bidder).",
    ),
    "header_row": (int, "The line or row of the header, from 1."),
    "bidder_column": (str, "The column of bidders."),
    "value_column": (str, "The column of values."),
    "unit_price_column": (str, "The column of prices for one unit, in place of values."),
    "goods_column": (list[str], "The column of goods. May be repeated."),
    "quantity_column": (str, "The column of quantities."),
    "id_column": (str, "The column of bid ids."),
    "group_column": (str, "The column of exclusive groups."),
    "ignore_columns": (list[str], "A column to leave out. May be repeated."),
    "where": (list[str], "Keep the rows with COLUMN=TEXT, or drop those with COLUMN!=TEXT. May be repeated."),
    "hidden": (str, "Hidden and struck-out rows: skip or keep."),
    "quantities": (str, "cells: 'Low (2)' is two of Low; none: it is a name."),
    "goods": (Path, "A table that lists all goods. Any other name is an error."),
    "names": (str, "Names that differ in case, accents or punctuation: merge or exact."),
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
            annotation=Annotated[
                kind | None, typer.Option(f"--{name.replace('_', '-')}", help=text, metavar=METAVARS.get(name))
            ],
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


def input_files(reading: dict[str, Any]) -> list[Path | None]:
    amounts = [_amount(kind, text) for kind in ("supply", "demand") for text in reading.get(kind, [])]
    return [
        reading.get("reserves"),
        reading.get("limits"),
        reading.get("goods"),
        *(each for each in amounts if isinstance(each, Path)),
    ]


def read_options(reading: dict[str, Any]) -> dict[str, Any]:
    """The options as plain data that needs no other file, so that a saved result can keep them."""
    options = dict(reading)
    if options.pop("sell", False) and options.setdefault("buy", False):
        raise InputError("--buy and --sell exclude each other")
    for kind in options.keys() & {"supply", "demand"}:
        # A number for all goods goes first, wherever it stood.
        options[kind] = sorted(
            (_amount(kind, text) for text in options[kind]), key=lambda each: not isinstance(each, int)
        )
    options = goods_file.resolved(options)
    reserves = options.pop("reserves", {})
    with at("--reserve"):
        for text in options.pop("reserve", []):
            good, _, price = text.rpartition("=")
            if not good or not as_float(price) >= 0:
                raise InputError(f"expected GOOD=PRICE with a plain number from 0, not {quoted(text)}")
            reserves[good.strip()] = float(price)
    if "limits" in options:
        options["limits"] = changes.read_toml(options["limits"])
    return options | given(reserves=reserves or None)


def _amount(kind: str, text: str) -> int | dict[str, int] | Path:
    good, _, number = text.rpartition("=")
    if math.isnan(as_float(number)) and (not good or Path(text).exists()):
        return Path(text)
    with at(f"--{kind} {quoted(text)}"):
        units = checks.units("the number", number if math.isnan(as_float(number)) else float(number))
    return {good.strip(): units} if good else units


def read_with(file: Path, options: dict[str, Any], limits_file: Path | None = None) -> Auction:
    """`options` are from `read_options`."""
    auction = formats.read(
        file, **{name: part for name, part in options.items() if name not in (*CONDITIONS, "limits")}
    )
    with at(limits_file or "the stored limits"):
        auction = changes.changed(auction, options.get("limits", {}))
    if limits_file and auction.reading and all(part in ([], {}) for part in options["limits"].values()):
        warn(doubt := f"{limits_file}: this file states no limits")
        auction = auction.with_reading(replace(auction.reading, warnings=(*auction.reading.warnings, doubt)))
    return changes.changed(auction, {name: options[name] for name in CONDITIONS if name in options})


def read(file: Path, reading: dict[str, Any]) -> Auction:
    return read_with(file, read_options(reading), reading.get("limits"))


def show_reading(auction: Auction) -> None:
    for line in brief(auction):
        tell(line)

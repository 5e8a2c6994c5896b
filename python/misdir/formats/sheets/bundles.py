"""Splits a column of bundles into goods. The whole column decides what separates them."""

import ast
import json
import re
import warnings
from collections.abc import Callable
from functools import cache
from itertools import chain
from typing import Any

from misdir.errors import InputError, option, quoted
from misdir.formats.sheets.grid import cleaned
from misdir.formats.sheets.names import name_of
from misdir.formats.sheets.options import SheetOptions
from misdir.model.numbering import Label

Place = Callable[[int], str]

# The first that occurs in a column separates its goods.
SEPARATORS = [";", "|", "\n", "\r", "\t", ",", "+"]
BRACKETS = {"[": "]", "(": ")", "{": "}"}
LIST_ITEM = re.compile(r"""\s*+(?:('(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+")\s*+,?|([^,'"\[\]{}:]++)(?:,|\Z))""")
CODES = re.compile(r"[A-Za-z]?\d*(?: +[A-Za-z]?\d*)*+")
QUANTITY = re.compile(r"^\d+ ?[x×*] \D|\S [x×*] ?\d+$|^[^\d:]+: ?\d+$")


def no_quantities(what: str) -> str:
    return f"quantities need a column of their own ({what})"


def split_bundles(cells: list[Any], place: Place, options: SheetOptions) -> list[list[Label]]:
    listed = [None if type(cell) is str and cell[0] not in BRACKETS else _as_list(cell) for cell in cells]
    texts = [
        cell if type(cell) is str else str(name_of(cell))
        for cell, items in zip(cells, listed, strict=True)
        if items is None
    ]
    separator = options.goods_separator or _separator(texts)
    # The same goods come up again and again, so each is cleaned, and kept in memory, once.
    good_in_text = cache(_good_in)
    bundles: list[list[Any]] = []
    for row, (cell, items) in enumerate(zip(cells, listed, strict=True)):
        if items is None and isinstance(cell, str) and separator != "none":
            goods = list(map(good_in_text, cell.split(separator)))
        elif items and any(isinstance(item, (dict, list)) for item in items):
            cause = f"{quoted(cell)} is not a list of names; {no_quantities('list each good once')}"
            raise InputError(f"{place(row)}: {cause}")
        else:
            items = [cell] if items is None else items
            goods = [good_in_text(item) if type(item) is str else _good_in(item) for item in items]
        if None in goods and not (goods := [good for good in goods if good is not None]):
            raise InputError(f"{place(row)}: {quoted(cell)} names no goods")
        bundles.append(goods)
    if not options.goods_separator:
        split = [bundle if items is None else [] for bundle, items in zip(bundles, listed, strict=True)]
        _check_names(split, separator, place)
    return bundles


def _good_in(item: Any) -> Label | None:
    return None if (name := cleaned(item)) is None else name_of(name)


def _separator(texts: list[str]) -> str:
    joined = "\0".join(texts)
    for separator in SEPARATORS:
        # A plus at the end of a name belongs to it.
        if separator in joined and (separator != "+" or not re.search(r"\+\s*(?:\0|\Z|\+)", joined)):
            return separator
    return " " if all(CODES.fullmatch(text) for text in texts) else "none"


def _as_list(cell: Any) -> list[Any] | None:
    """The items of a list, or of text such as "['A', 'B']", "[1 2]" or "(A, B)"."""
    if not isinstance(cell, str):
        if isinstance(cell, dict):
            return list(cell)
        if isinstance(cell, set | frozenset):
            return sorted(cell, key=str)
        return list(cell) if hasattr(cell, "__len__") else None
    if BRACKETS.get(cell[0]) != cell[-1]:
        return None
    inner, items, end = cell[1:-1].strip(), [], 0
    if "," not in inner and CODES.fullmatch(inner):
        return list(inner.split())
    if "'" not in inner and '"' not in inner and re.search(r"[;|()]", inner):
        return None if re.search(r"[()\[\]]", inner) else list(re.split("[;|]", inner))
    while end < len(inner):
        found = LIST_ITEM.match(inner, end)
        if not found or (found[1] and (text := _unquoted(found[1])) is None):
            return [[cell]]
        items.append(text if found[1] else found[2])
        end = found.end()
    return items


def _unquoted(literal: str) -> str | None:
    if "\\" not in literal:
        return literal[1:-1]
    try:
        with warnings.catch_warnings(action="ignore"):
            return str(json.loads(literal) if literal[0] == '"' else ast.literal_eval(literal))
    except (ValueError, SyntaxError):
        return None


def _check_names(bundles: list[list[Label]], separator: str, place: Place) -> None:
    """Refuses a name that looks like a quantity, or like several goods with another separator."""
    names = dict.fromkeys(map(str, dict.fromkeys(chain.from_iterable(bundles))))

    def fault(name: str, cause: str) -> InputError:
        return InputError(f"{place(next(row for row, own in enumerate(bundles) if name in map(str, own)))}: {cause}")

    settles = f"say what separates goods with {option('goods_separator')}; 'none' means one good a cell"
    for name in names:
        if QUANTITY.search(name):
            raise fault(name, f"{no_quantities(quoted(name))}; if this is a name, {settles}")
    # Spaces and slashes are common in names, so they are suspect only where nothing else separates goods.
    for other in [*SEPARATORS, *(["/", "&", " "] if separator == "none" else [])]:
        seen: dict[str, tuple[int, str]] = {}
        for name in [name for name in names if other in name]:
            for position, piece in enumerate(map(str.strip, name.split(other))):
                first_position, first = seen.setdefault(piece, (position, name))
                is_shared = first != name and (
                    other != " " or first_position != position or (piece.isalpha() and len(piece) == 1)
                )
                if piece and (piece in names or is_shared):
                    raise fault(name, f"{quoted(name)} could be one good or several; {settles}")

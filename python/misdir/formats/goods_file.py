"""Supplies, demands and reserve prices from a file of their own."""

import os
from typing import Any

from misdir.errors import InputError, at, warn
from misdir.formats import encoding, files, xlsx
from misdir.formats.sheets import delimited
from misdir.formats.sheets.goods import read_goods
from misdir.formats.sheets.options import SheetOptions
from misdir.model import market


def read_terms(path: files.PathLike, kind: str, decimal: str | None) -> dict[str, Any]:
    """From a CSV file or a workbook that has the `kind`: "supply", "demand", "reserves" or "goods"."""
    with at(os.fspath(path)):
        data = files.read_input(path)
        if xlsx.FORMAT.recognises(data):
            grid = xlsx.goods_grid(data)
        else:
            grid = delimited.read_grid(encoding.to_utf8(data), SheetOptions(decimal=decimal))
        table = read_goods(grid, kind if kind in ("reserves", "goods") else "amount", decimal)
        if not table.names:
            warn(f"{os.fspath(path)}: this table lists no goods")
        if kind == "goods":
            return {kind: table.names}
        found = table.terms(kind) if kind != "reserves" else {kind: table.columns.get(kind, {})}
        if table.names and not found.get(kind):
            raise InputError(f"there is no column for the {'reserve prices' if kind == 'reserves' else kind}")
    return found


def resolved(options: dict[str, Any]) -> dict[str, Any]:
    """The options of `read`, with what each path among the supply, the demand and the reserves stands for."""
    options, reserves = dict(options), dict[Any, float]()
    listed: list[Any] = []
    for kind in ("supply", "demand"):
        parts = market.layers(options.get(kind))
        for place, part in enumerate(parts):
            if isinstance(part, str | os.PathLike):
                found = read_terms(part, kind, options.get("decimal"))
                parts[place], reserves = found.get(kind, {}), reserves | found.get("reserves", {})
                # A table of amounts lists all goods, unless a number stands for the others.
                listed += found.get(kind, {}) if not isinstance(parts[0], int) else []
        options |= {kind: parts} if parts else {}
        listed += [good for part in parts if isinstance(part, dict) for good in part] if listed else []
    if isinstance(options.get("goods"), str | os.PathLike):
        options["goods"] = read_terms(options["goods"], "goods", None)["goods"]
    if listed:
        options.setdefault("goods", list(dict.fromkeys(listed)))
    if isinstance(given := options.get("reserves"), str | os.PathLike):
        options["reserves"] = given = read_terms(given, "reserves", options.get("decimal"))["reserves"]
    if reserves and isinstance(given, dict | None):
        options["reserves"] = reserves | (given or {})
    return options

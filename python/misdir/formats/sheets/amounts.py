"""Reads a column of money. The whole column decides what its points and commas mean."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

from misdir._core import MAX_UNITS
from misdir.errors import InputError, option, quoted
from misdir.formats.sheets.grid import NumberText, joined
from misdir.formats.sheets.options import SheetOptions
from misdir.model.checks import as_float

CODES = "EUR USD GBP CHF JPY CNY CAD AUD NZD SEK NOK DKK PLN CZK HUF INR BRL MXN ZAR KRW SGD HKD RUB TRY AED ILS"
CURRENCY = rf"(?:US|CA|AU|NZ|HK|[ACRS])?\$|[¢-¥\u20a0-\u20c0]|{CODES.replace(' ', '|')}|S?Fr\.?|kr\.?|zł|Kč|Euros?"
SAME_CURRENCY = {
    "€": "EUR",
    "EURO": "EUR",
    "EUROS": "EUR",
    "$": "USD",
    "US$": "USD",
    "£": "GBP",
    "FR": "CHF",
    "SFR": "CHF",
}
AMOUNT = re.compile(
    rf"([-+(]?) ?({CURRENCY})? ?([-+(]?) ?([\d.,][\d.,' ]*?(?:e[-+]?\d+)?)(?:[.,]--?)? ?(\)?) ?({CURRENCY})? ?(\)?)",
    re.IGNORECASE,
)
PLAIN = re.compile(r"\d+(?:\.\d{1,2}|\.\d{4,})?", re.ASCII)
PLAIN_LINES = re.compile(r"(?:-?\d{1,99}+(?:\.\d{1,99}+)?+(?:e[-+]?\d{1,3}+)?+\n)*+", re.ASCII)
SURELY_DECIMAL = re.compile(r"\.(?!\d{3}\D)")
UNIFIED = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
# The full-width forms that East Asian keyboards type.
UNIFIED |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}


def _digits(mark: str, grouping: str) -> re.Pattern[str]:
    # Groups of three, or the Indian way: twos before the last three.
    whole = (
        rf"\d*|[1-9]\d{{0,2}}([{grouping}' ])\d{{3}}(?:\1\d{{3}})*|"
        rf"[1-9]\d?(?:{re.escape(grouping)}\d\d)+{re.escape(grouping)}\d{{3}}"
    )
    return re.compile(rf"(?=\D?\d)(?:{whole})(?:{re.escape(mark)}\d*)?(?:[eE][-+]?\d+)?")


DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}


def currency_code(sign: str) -> str:
    code = sign.upper().rstrip(".")
    return SAME_CURRENCY.get(code, code)


def readings(cell: Any) -> tuple[dict[str, float], str | None]:
    """What a cell is worth under each decimal mark that fits it, and its currency."""
    if type(cell) is str and PLAIN.fullmatch(cell):
        return dict.fromkeys("." if "." in cell else ".,", float(cell)), None
    if isinstance(cell, NumberText):
        return dict.fromkeys(".,", cell.number), None
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return dict.fromkeys(".,", as_float(cell)), None
    found = AMOUNT.fullmatch(cell.translate(UNIFIED).lstrip("'")) if isinstance(cell, str) and len(cell) < 400 else None
    if not found:
        return {}, None
    signs, closing = found[1] + found[3], found[5] + found[7]
    if len(signs) > 1 or closing != ")" * (signs == "(") or (found[2] and found[6]):
        return {}, None
    factor, digits, currency = -1 if signs in ("-", "(") else 1, found[4].rstrip(), found[2] or found[6]
    fitting = (mark for mark, pattern in DIGITS.items() if pattern.fullmatch(digits))
    worth = {mark: factor * float(re.sub(rf"[^-+\deE{mark}]", "", digits).replace(",", ".")) for mark in fitting}
    return worth, currency and currency_code(currency)


def read_amounts(
    cells: list[Any], place: Callable[[int], str], options: SheetOptions, prefers_point: bool
) -> list[float]:
    def fault(row: int, cause: str) -> InputError:
        return InputError(f"{place(row)}: {quoted(cells[row])} {cause}")

    if (plain := _plain_amounts(cells, options.decimal, prefers_point)) is not None:
        return plain
    values: dict[str, list[float]] = {mark: [] for mark in options.decimal or ".,"}
    currencies: dict[str, int] = {}
    deciding = 0
    for row, cell in enumerate(cells):
        if cell is None:
            raise InputError(f"{place(row)}: the value is missing or NaN")
        worth, currency = readings(cell)
        if not worth:
            raise fault(row, "is not a number")
        if worth.keys().isdisjoint(values):
            if options.decimal:
                raise fault(row, f"is not a number with the decimal mark {options.decimal!r}")
            raise fault(row, f"has another decimal mark than {quoted(cells[deciding])} in {place(deciding)}")
        for mark in [mark for mark in values if mark not in worth]:
            del values[mark]
            deciding = row
        for mark, column in values.items():
            if not math.isfinite(worth[mark]):
                raise fault(row, "is not a finite number")
            column.append(worth[mark])
        if currency:
            currencies.setdefault(currency, row)
    check_one_currency(currencies, place, options)
    if len(values) == 2 and values["."] != values[","]:
        row = next(row for row, (a, b) in enumerate(zip(values["."], values[","], strict=True)) if a != b)
        if not prefers_point or currencies or any("," in cell for cell in cells if type(cell) is str):
            either = f"{values['.'][row]:g} or {values[','][row]:g}"
            raise fault(row, f"is ambiguous: it could be {either}; settle it with {option('decimal', '.', ',')}")
    return next(iter(values.values()))


def read_units(cells: list[Any], place: Callable[[int], str], options: SheetOptions, prefers_point: bool) -> list[int]:
    """Whole numbers from 0."""
    if None in cells:
        raise InputError(f"{place(cells.index(None))}: the quantity is missing")
    counts = read_amounts(cells, place, options, prefers_point)
    for row in (row for row, count in enumerate(counts) if not (count.is_integer() and 0 <= count <= MAX_UNITS)):
        raise InputError(
            f"{place(row)}: the quantity {quoted(cells[row])} is not a whole number from 0 to {MAX_UNITS:,}"
        )
    return list(map(int, counts))


def _plain_amounts(cells: list[Any], decimal: str | None, prefers_point: bool) -> list[float] | None:
    """The quick way, for a column of bare numbers that can be read in one way only."""
    if not set(map(type, cells)) <= {int, float}:
        if (lines := joined(cells, "\n")) is None:
            return None
        text = lines + "\n"
        has_point = decimal == "." if decimal else prefers_point or SURELY_DECIMAL.search(text)
        if not PLAIN_LINES.fullmatch(text) or text.count("\n") != len(cells) or ("." in text and not has_point):
            return None
    amounts = list(map(as_float, cells))
    return amounts if all(map(math.isfinite, amounts)) else None


def check_one_currency(first_rows: dict[str, int], place: Callable[[int], str], options: SheetOptions) -> None:
    if len(first_rows) > 1 and not options.currency:
        (one, earlier), (other, row), *_ = first_rows.items()
        raise InputError(
            f"{place(row)}: mixed currencies, {quoted(other)} here and {quoted(one)} in {place(earlier)}; "
            f"convert them, or take the numbers as they are with {option('currency', 'ignore')}"
        )

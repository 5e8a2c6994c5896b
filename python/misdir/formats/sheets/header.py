"""Finds the header row, and what each column is for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from misdir.errors import InputError, option, quoted
from misdir.formats.sheets.amounts import CURRENCY
from misdir.formats.sheets.grid import Grid, cleaned, folded
from misdir.formats.sheets.options import SheetOptions

ROWS_SEARCHED = 100
ONE_GOOD = "good|item|lot|licence|license|product|asset|slot|lane|resource|gut|los|objet"
# The goods of a bid; or its id, where another column has the goods.
PACKAGE = "bundle|package|paket|combination|set"

# For each role, tiers of names. The first tier that has a column decides; two columns in it are ambiguous.
NAMES = {
    "value": [
        "(bid |total |package |bundle |offer )?(value|price|amount)|offer|"
        "valuation|preis|betrag|gebot|wert|prix|montant|precio",
        "bid|weight|total|willingness to pay|wtp",
    ],
    "goods": [
        f"({ONE_GOOD})s|guter|lose",
        f"({ONE_GOOD})( id| ids| name| names| list)?",
        PACKAGE,
    ],
    "bidder": [
        "bidder|bieter",
        "bidder (id|no|number)",
        "bidder name",
        "(buyer|company|participant|carrier|operator|agent|customer|client|"
        "firm|team|player|firma|soumissionnaire)( name| id)?",
        "name|who|supplier|vendor|owner|user",
    ],
    "id": ["bid (id|no|nr|number|ref)", "(package|bundle) id", "id|bid", PACKAGE],
    "group": ["(xor |bid |exclusive )?group( id)?|xor"],
    "quantity": ["quantity|quantities|qty|units|menge|anzahl|quantite"],
    "reserve": ["reserve( price)?|minimum price|mindestpreis"],
    "currency": ["currency|wahrung|devise"],
}
PATTERNS = {role: [re.compile(tier.replace(" ", " ?")) for tier in tiers] for role, tiers in NAMES.items()}


@dataclass
class Header:
    row: int
    names: list[str]
    roles: dict[str, int]
    others: list[int]
    """The columns that have no role and were not ruled out."""


@lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """ "bid amount" for "Bid_Amount (EUR)"."""
    text = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", name[:200]).replace("#", " no ").replace("_", " ")
    text = re.sub(rf"(?:\bin )?(?<![a-z])(?:{CURRENCY})(?![a-z])", " ", text, flags=re.IGNORECASE)
    return " ".join(re.findall(r"[^\W_]+", folded(text)))


def _columns_for(role: str, names: list[str], options: SheetOptions, barred: set[int]) -> list[int]:
    if wanted := getattr(options, f"{role}_column", None):
        exact = [column for column, name in enumerate(names) if name == wanted]
        return exact or [column for column, name in enumerate(names) if folded(name) == folded(wanted.strip())]
    keys = [None if column in barred else simplified(name) for column, name in enumerate(names)]
    tiers = ([column for column, key in enumerate(keys) if key and tier.fullmatch(key)] for tier in PATTERNS[role])
    return next(filter(None, tiers), [])


def _names(row: Sequence[Any]) -> list[str]:
    return ["" if (name := cleaned(cell)) is None else str(name) for cell in row]


def likeness(row: Sequence[Any], options: SheetOptions, needs: str = "value") -> int:
    """How many roles a row names; 0 if it cannot be the header."""
    names = _names(row)
    if sum(map(bool, names)) < 2 or not _columns_for(needs, names, options, set()):
        return 0
    return sum(bool(_columns_for(role, names, options, set())) for role in PATTERNS)


def find_header(grid: Grid, options: SheetOptions) -> Header:
    scores = [likeness(row, options) for row in grid.rows[:ROWS_SEARCHED]]
    if not any(scores):
        raise _no_header(grid, options)
    # A title may name one role by chance.
    row = next((row for row, score in enumerate(scores) if score > 1), scores.index(max(scores)))
    names = _names(grid.rows[row])
    ignored = {folded(name) for name in options.ignore_columns}
    if absent := ignored - set(map(folded, names)):
        raise grid.fault(row, f"there is no column {quoted(min(absent))} to ignore")
    barred = {column for column, name in enumerate(names) if folded(name) in ignored}
    roles = {}
    for role in sorted(PATTERNS, key=lambda role: not getattr(options, f"{role}_column", None)):
        columns, wanted = _columns_for(role, names, options, barred), getattr(options, f"{role}_column", None)
        if len(columns) > 1:
            settles = option(f"{role}_column") if hasattr(options, f"{role}_column") else option("ignore_columns")
            raise grid.fault(
                row,
                f"both {quoted(names[columns[0]])} and {quoted(names[columns[1]])} "
                f"could be the {role} column; settle it with {settles}",
            )
        if not columns and (wanted or role == "value"):
            raise grid.fault(row, f"there is no column {quoted(wanted or role)} among {_listed(names)}")
        if columns and not (role == "goods" and options.layout == "matrix"):
            roles[role] = columns[0]
        barred.update(columns)
    return Header(row, names, roles, [column for column in range(len(names)) if column not in barred])


def _listed(names: list[str]) -> str:
    return ", ".join([quoted(name) for name in names if name][:12])


def _no_header(grid: Grid, options: SheetOptions) -> InputError:
    widths = [sum(map(bool, _names(row))) for row in grid.rows[:ROWS_SEARCHED]]
    if not any(widths):
        return InputError(f"{grid.unit} 1: the table is empty")
    row = widths.index(max(widths))
    seen = _listed(_names(grid.rows[row]))
    if widths[row] == 1 and grid.unit == "line":
        return grid.fault(row, f"{seen} begins no known format; for a table, name its {option('separator')}")
    wanted = quoted(options.value_column) if options.value_column else "of values"
    return grid.fault(
        row,
        f"there is no column {wanted} among {seen}; a table needs a header, "
        f"and {option('value_column')} names the column",
    )

"""The options that settle what a table leaves open."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from misdir.errors import InputError, quoted, unknown
from misdir.model import market

CHOICES = {
    "decimal": (".", ","),
    "layout": ("bids", "long", "matrix"),
    "names": ("exact", "merge"),
    "totals": ("skip", "keep"),
    "currency": ("ignore",),
    "rule": ("xor", "or"),
}
SPELLED_OUT = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass
class SheetOptions:
    bidder_column: str | None = None
    value_column: str | None = None
    goods_column: str | None = None
    id_column: str | None = None
    group_column: str | None = None
    ignore_columns: Sequence[str] = ()
    layout: str | None = None
    sheet: str | None = None
    separator: str | None = None
    goods_separator: str | None = None
    decimal: str | None = None
    names: str | None = None
    totals: str | None = None
    currency: str | None = None
    rule: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.ignore_columns, str):
            self.ignore_columns = [self.ignore_columns]
        self.sheet = str(self.sheet) if isinstance(self.sheet, int) else self.sheet
        for name, value in vars(self).items():
            if value is not None and name != "ignore_columns" and not (isinstance(value, str) and value):
                raise InputError(f"{name} must be some text, not {value!r}")
            if value is not None and name in CHOICES and value not in CHOICES[name]:
                raise unknown(name, value, map(repr, CHOICES[name]))
        self.separator = SPELLED_OUT.get(self.separator or "", self.separator)
        self.goods_separator = SPELLED_OUT.get(self.goods_separator or "", self.goods_separator)
        if self.separator and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise InputError(
                f"the separator must be one character, and no quote or line end, not {quoted(self.separator)}"
            )


OPTION_NAMES = tuple(field.name for field in fields(SheetOptions)) + market.OPTIONS

"""Turns what a limit adds up into whole numbers that fit a row, and says where that took rounding."""

import math
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from misdir.model import money
from misdir.model.checks import Flags, Floats, Ints

# No entry and no end of a row is larger than about this. The rest of 62 bits is room for rounding outwards.
ROOM = 2**60
# This many distinct values are converted digit by digit, which is exact but slow.
MOST_CONVERTED_EXACTLY = 2000
# A float times a power of ten is off from the decimal that it stands for by less than this share.
FLOAT_ERROR = 2e-15


class Weights(NamedTuple):
    """Each amount times `scale` lies from `low` to `high`. The two are equal wherever nothing was rounded."""

    low: Ints
    high: Ints
    scale: Fraction = Fraction(1)

    @property
    def is_rounded(self) -> bool:
        return not np.array_equal(self.low, self.high)

    def take(self, places: Ints | Flags) -> Self:
        return self._replace(low=self.low[places], high=self.high[places])


def of_counts(counts: Ints, largest: float) -> Weights:
    """`largest` is the size of the largest number that a row will hold, in the unit of the counts."""
    divisor = max(1, math.ceil(largest / ROOM))
    return Weights(counts // divisor, -(-counts // divisor), Fraction(1, divisor))


def of_money(amounts: Floats, largest: Fraction) -> Weights:
    """In cents or a like unit where that fits, and otherwise with as many digits as do."""
    most_places = math.floor(math.log10(ROOM * largest.denominator) - math.log10(largest.numerator or 1))
    places = money.common_decimals(amounts)
    if places is not None and places <= most_places:
        wholes = np.round(amounts * 10.0**places).astype(np.int64)
        return Weights(wholes, wholes, Fraction(10) ** places)
    # The factor comes in halves, since the whole may overflow.
    values, numbers, counts = np.unique(amounts, return_inverse=True, return_counts=True)
    shifted = values * 10.0 ** (most_places // 2) * 10.0 ** (most_places - most_places // 2)
    error = np.abs(shifted) * FLOAT_ERROR + 0.5 * (values != 0)
    low, high = np.floor(shifted - error).astype(np.int64), np.ceil(shifted + error).astype(np.int64)
    # Sums that meet an end exactly come from values that repeat, so those get every digit that fits.
    frequent = np.argsort(-counts, kind="stable")[:MOST_CONVERTED_EXACTLY]
    scaled = [money.decimal_of(value).scaleb(most_places, money.EXACT) for value in values[frequent].tolist()]
    low[frequent], high[frequent] = list(map(math.floor, scaled)), list(map(math.ceil, scaled))
    return Weights(low[numbers], high[numbers], Fraction(10) ** most_places)


def total_size(amounts: Floats) -> Fraction:
    """A little more than the sum of their sizes, which may be beyond a float."""
    largest = float(np.abs(amounts).max(initial=0)) or 1.0
    return Fraction(largest) * Fraction(float((np.abs(amounts) / largest).sum()) * (1 + 1e-9))

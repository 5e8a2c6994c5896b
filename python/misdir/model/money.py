"""What a float means as an amount of money."""

import math
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal, Inexact

import numpy as np

from misdir.model.checks import Floats

# Sums and products in this context keep every digit.
EXACT = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN, traps=[Inexact])
# Arithmetic on floats leaves errors of about this many units in the last place, as in 0.1 + 0.2.
NOISE_IN_ULPS = 2
PLAIN_DIGITS = 14


def decimal_of(amount: float) -> Decimal:
    """The decimal that Python prints for an amount, or one of 14 digits from which it differs by noise alone."""
    plain = f"{amount:.{PLAIN_DIGITS}g}"
    is_noise = not amount.is_integer() and abs(float(plain) - amount) <= NOISE_IN_ULPS * math.ulp(amount)
    return Decimal(plain if is_noise else repr(amount))


def common_decimals(amounts: Floats) -> int | None:
    """The fewest decimal places that write all amounts in at most 14 digits each, such as 2 for cents."""
    largest, rest = float(np.abs(amounts).max(initial=0)), amounts
    for places in range(PLAIN_DIGITS + 1):
        if largest * 10**places >= 10**PLAIN_DIGITS:
            break
        rest = rest[np.abs(np.round(rest, places) - rest) > NOISE_IN_ULPS * np.spacing(np.abs(rest))]
        if not len(rest):
            return places
    return None

"""Checks on arguments, which turn them into the types that the core takes."""

import inspect
import math
from collections.abc import Callable, Iterable, Sized
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from misdir._core import MAX_BIDS, MAX_ENTRIES, MAX_UNITS
from misdir.errors import InputError, quoted, unknown

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool]
Array = TypeVar("Array", bound=NDArray[Any])

NARROW_FLOATS = (np.float32, np.float16)


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def whole(name: str, value: object, low: int = 0, high: int = 2**64 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < low:
        raise InputError(f"{name} must be a whole number from {low}, not {value!r}")
    if int(value) > high:
        raise InputError(f"{name} must be at most {high}, not {value!r}")
    return int(value)


def units(name: str, value: object) -> int:
    """A count of units, which a spreadsheet may hand over as 2.0."""
    is_whole = isinstance(value, Real | Decimal) and not isinstance(value, Integral) and as_float(value).is_integer()
    return whole(name, int(as_float(value)) if is_whole else value, high=MAX_UNITS)


def real(name: str, value: object, low: float = 0, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not max(low, -1.7e308) <= as_float(value) <= min(high, 1.7e308)
    ):
        span = f" from {low:g}" * (low > -math.inf) + f" to {high:g}" * (high < math.inf)
        raise InputError(f"{name} must be a finite number{span}, not {value!r}")
    return as_float(value)


def seconds(name: str, limit: object) -> float | None:
    """A time limit; None if there is none."""
    return None if limit is None or limit == math.inf else real(name, limit)


def as_float(value: Any) -> float:
    """NaN for what is no number, or too large for a float. A narrow float is read as in `widened`."""
    try:
        return float(np.format_float_scientific(value) if isinstance(value, NARROW_FLOATS) else value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def widened(array: NDArray[Any]) -> NDArray[Any]:
    """A float32 or float16 becomes the decimal number that it prints as. Other arrays stay as they are.

    A plain cast would make 19.989999771 of the float32 19.99, which then loses to a reserve price of 19.99.
    """
    if array.dtype.type not in NARROW_FLOATS:
        return array
    distinct, places = np.unique(array, return_inverse=True)
    with np.printoptions(legacy=False):
        return distinct.astype(bytes).astype(np.float64)[places]


def is_missing(item: object) -> bool:
    """For None, for a NaN or a NaT of any type, for the NA of pandas, and for a masked item of numpy."""
    if hasattr(item, "__len__"):
        return isinstance(item, np.ndarray) and not item.ndim and _is_masked(item)
    try:
        return item is None or bool(item != item)
    # The NA of pandas has no truth value, and a signalling NaN refuses to be compared.
    except (TypeError, ArithmeticError):
        return True


def _is_masked(items: object) -> bool:
    # The test of the type keeps an ordinary array from loading numpy.ma.
    return isinstance(items, np.ndarray) and type(items) is not np.ndarray and bool(np.ma.is_masked(items))


def check_size(name: str, items: object, most: int) -> None:
    """Comes before the items are listed, since a range of any size costs nothing until then."""
    try:
        is_too_many = isinstance(items, Sized) and len(items) > most
    except OverflowError:
        is_too_many = True
    except TypeError:
        return  # an array of no dimensions
    if is_too_many:
        raise InputError(f"there are more {name} than the limit of {most:,}")


def int_array(name: str, items: Any) -> Ints:
    array = _flat(name, items, MAX_ENTRIES)
    if array.size and (array.dtype.kind not in "iu" or array.max() > np.iinfo(np.int64).max):
        raise InputError(f"{name} must hold whole numbers below 2^63, not {array.dtype}")
    return np.require(array, np.int64, ["C", "A"])


def value_array(items: Any) -> Floats:
    # An array may also hold the prices of rows, of which there can be more than bids.
    array = _flat("values", items, MAX_ENTRIES if isinstance(items, np.ndarray) else MAX_BIDS)
    if array.dtype.kind not in "iuf":
        for bid, value in enumerate(array.tolist()):
            if isinstance(value, bool) or not math.isfinite(as_float(value)):
                raise InputError(f"bid {bid}: the value {quoted(value)} is not a finite number")
    return np.require(array, np.float64, ["C", "A"])


def _flat(name: str, items: Any, most: int) -> NDArray[Any]:
    check_size(name, items, most)
    if _is_masked(items):
        raise InputError(f"{name}: entry {np.argmax(items.mask)} is masked, so its number is missing")
    try:
        array = np.asarray(items if hasattr(items, "__array__") else _without_narrow_floats(list(items)))
        array = np.array(_without_narrow_floats(array.tolist()), object) if array.dtype == object else widened(array)
    except (TypeError, ValueError):
        array = None
    if array is None or array.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers")
    return array


def _without_narrow_floats(items: list[Any]) -> list[Any]:
    if set(map(type, items)).isdisjoint(NARROW_FLOATS):
        return items
    return [as_float(item) if isinstance(item, NARROW_FLOATS) else item for item in items]


def keyword_defaults(function: Callable[..., object]) -> dict[str, Any]:
    """A function's keyword-only parameters, which are how algorithms and generators declare options."""
    parameters = inspect.signature(function).parameters.values()
    return {parameter.name: parameter.default for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY}


def refuse_other_options(owner: str, given: Iterable[str], taken: Iterable[str]) -> None:
    names = list(taken)
    for name in given:
        if name not in names:
            own = f"its own options are {', '.join(names)}" if names else "it has no options of its own"
            raise InputError(f"{owner} does not take the option {quoted(name)}; {own}")


def matrix_rows(matrix: Any, bids_in: str) -> Any:
    """A scipy CSR array with a row for each bid."""
    from scipy import sparse

    if bids_in not in ("rows", "columns"):
        raise unknown("bids_in", bids_in, ["rows", "columns"])
    if _is_masked(matrix):
        raise InputError("the matrix has masked entries; fill them with 0 where a bid does not name the good")
    try:
        rows = sparse.csr_array(matrix if sparse.issparse(matrix) else np.asarray(matrix, dtype=float), copy=True)
        rows = rows.T.tocsr() if bids_in == "columns" else rows
    except (TypeError, ValueError):
        rows = None
    if rows is None or rows.ndim != 2:
        raise InputError("the matrix must have two dimensions and hold numbers")
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return rows

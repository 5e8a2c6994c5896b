from collections.abc import Callable
from threading import Event
from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Ints: TypeAlias = NDArray[np.int64]
_Floats: TypeAlias = NDArray[np.float64]
_Limits: TypeAlias = tuple[float | None, int | None, Event | None]

__all__ = [
    "MAX_BIDS",
    "MAX_DECLARED_GOODS",
    "MAX_ENTRIES",
    "VERSION",
    "Problem",
    "anytime",
    "critical_values",
    "exchange_search",
    "greedy",
    "parse_text",
    "round_shares",
    "write_text",
]

VERSION: str
MAX_BIDS: int
MAX_ENTRIES: int
MAX_DECLARED_GOODS: int

@final
class Problem:
    def __new__(cls, indptr: _Ints, indices: _Ints, values: _Floats, n_goods: int) -> Self: ...
    @property
    def n_bids(self) -> int: ...
    @property
    def n_goods(self) -> int: ...
    def values(self) -> _Floats: ...
    def csr(self) -> tuple[_Ints, _Ints]: ...
    def with_values(self, values: _Floats) -> Problem: ...
    def pack(self, winners: _Ints, extra: _Ints | None = None) -> _Ints: ...
    def rough_bound(self) -> float: ...
    def price_bound(self, prices: _Floats) -> float: ...

def anytime(
    problem: Problem,
    settings: tuple[int, int, float, bool, list[str]],
    start: _Ints,
    observer: Callable[[_Ints, float, float], bool],
    limits: _Limits,
) -> tuple[_Ints, str, float, _Floats, int, bool]: ...
def critical_values(problem: Problem) -> _Floats: ...
def greedy(problem: Problem, number: int, limits: _Limits) -> tuple[_Ints, str | None]: ...
def exchange_search(
    problem: Problem, search: tuple[int, float, bool], k: int | None, start: _Ints | None, limits: _Limits
) -> tuple[_Ints, str | None, int, list[tuple[list[int], list[int], float, float]]]: ...
def round_shares(
    problem: Problem, shares: _Floats, rounding: tuple[int, float | None, bool, int], limits: _Limits
) -> tuple[_Ints, str | None, float, int]: ...
def parse_text(format: str, text: bytes) -> tuple[_Ints, _Ints, _Floats, int]: ...
def write_text(format: str, problem: Problem, dummies: int) -> bytes: ...

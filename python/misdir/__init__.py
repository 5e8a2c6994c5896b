"""Winners, proven bounds and payments for combinatorial auctions."""

from misdir import _core
from misdir.algorithms import ALGORITHMS
from misdir.auction import Auction
from misdir.errors import InputError, SolverError
from misdir.formats import read, write
from misdir.generators import GENERATORS, generate
from misdir.result import Exchange, Progress, Result
from misdir.solve import lp_bound, solve

__version__ = _core.VERSION

__all__ = [
    "ALGORITHMS",
    "GENERATORS",
    "Auction",
    "Exchange",
    "InputError",
    "Progress",
    "Result",
    "SolverError",
    "generate",
    "lp_bound",
    "read",
    "solve",
    "write",
]

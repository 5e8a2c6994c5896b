"""Winners, proven bounds and payments for combinatorial auctions."""

from misdir import _command_start, _core  # noqa: F401
from misdir.algorithms import ALGORITHMS
from misdir.auction import Auction
from misdir.errors import InputError, InputWarning, SolverError
from misdir.formats import read, write
from misdir.generators import GENERATORS, generate
from misdir.output.loading import load_payments, load_result
from misdir.output.report import write_report
from misdir.output.saved import save_result
from misdir.output.verify import verify
from misdir.payments import Payments, payments
from misdir.result import Exchange, Progress, Result
from misdir.solve import lp_bound, solve

__version__ = _core.VERSION

__all__ = [
    "ALGORITHMS",
    "GENERATORS",
    "Auction",
    "Exchange",
    "InputError",
    "InputWarning",
    "Payments",
    "Progress",
    "Result",
    "SolverError",
    "generate",
    "load_payments",
    "load_result",
    "lp_bound",
    "payments",
    "read",
    "save_result",
    "solve",
    "verify",
    "write",
    "write_report",
]

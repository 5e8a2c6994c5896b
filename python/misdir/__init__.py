"""Winners, proven bounds and payments for combinatorial auctions."""

from misdir.cli import start  # noqa: F401

# isort: split
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

from misdir import _core
from misdir.algorithms import ALGORITHMS
from misdir.errors import InputError, InputWarning, SolverError
from misdir.formats import read, write
from misdir.model.auction import Auction
from misdir.model.limit import Limit
from misdir.model.reading import Reading
from misdir.model.result import Exchange, Progress, Result
from misdir.output.comparison import save_comparison, write_comparison_report
from misdir.output.loading import load_payments, load_result
from misdir.output.report import write_report
from misdir.output.saved import save_result
from misdir.output.verify import verify
from misdir.payments import Payments, payments
from misdir.scenarios import Comparison, compare
from misdir.solve import lp_bound, solve

if TYPE_CHECKING:
    from misdir.generators import GENERATORS, MARKET_GENERATORS, generate

__version__ = _core.VERSION

__all__ = [
    "ALGORITHMS",
    "GENERATORS",
    "MARKET_GENERATORS",
    "Auction",
    "Comparison",
    "Exchange",
    "InputError",
    "InputWarning",
    "Limit",
    "Payments",
    "Progress",
    "Reading",
    "Result",
    "SolverError",
    "compare",
    "generate",
    "load_payments",
    "load_result",
    "lp_bound",
    "payments",
    "read",
    "save_comparison",
    "save_result",
    "solve",
    "verify",
    "write",
    "write_comparison_report",
    "write_report",
]

# The modules of earlier releases, such as `misdir.auction`.
__path__.append(str(Path(__file__).with_name("_released")))


def __getattr__(name: str) -> Any:
    # The generators load numpy.random, which a solve does not need.
    if name in ("GENERATORS", "MARKET_GENERATORS", "generate"):
        return getattr(importlib.import_module("misdir.generators"), name)
    if not name.isidentifier() or name.startswith("_") or not importlib.util.find_spec(f"misdir.{name}"):
        raise AttributeError(f"module 'misdir' has no attribute {name!r}")
    return importlib.import_module(f"misdir.{name}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

"""Winners, proven bounds and payments for combinatorial auctions."""

from misdir.cli import start  # noqa: F401

# isort: split
import importlib
import importlib.machinery
import sys
from types import ModuleType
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

# Modules that programs may import from the top of the package, and the folder that holds each.
_FOLDERS = {
    **dict.fromkeys(["auction", "checks", "dummies", "numbering", "result", "rules"], "model"),
    **dict.fromkeys(["documents", "encoding", "exports", "files", "memory", "sheets"], "formats"),
    **dict.fromkeys(["display", "drawing", "pages"], "output"),
}
_EXPERIMENTS = {
    **dict.fromkeys(["cluster", "local", "plan", "runner", "runs", "store"], "running"),
    **dict.fromkeys(["choices", "claims", "intervals", "trials"], "judging"),
    **dict.fromkeys(["analysis", "plots", "report"], "reporting"),
    "study": "studies",
    "traps": "worst_case",
}
_MOVED = {
    "misdir.model.rows": "misdir.program.program",
    **{f"misdir.experiments.{name}": f"misdir.experiments.{folder}.{name}" for name, folder in _EXPERIMENTS.items()},
}


class _ShortPaths:
    """Makes `misdir.auction` the very same module as `misdir.model.auction`, and so on."""

    def find_spec(self, name: str, *_: object) -> importlib.machinery.ModuleSpec | None:
        package, module, *_rest = f"{name}.".split(".")
        is_short = name in _MOVED or (package == __name__ and module in _FOLDERS)
        return importlib.machinery.ModuleSpec(name, self) if is_short else None  # type: ignore[arg-type]

    def create_module(self, spec: object) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        path = module.__name__.partition(".")[2]
        present = _MOVED.get(module.__name__) or f"misdir.{_FOLDERS[path.partition('.')[0]]}.{path}"
        sys.modules[module.__name__] = importlib.import_module(present)


sys.meta_path.insert(0, _ShortPaths())


def __getattr__(name: str) -> Any:
    # The generators load numpy.random, which a solve does not need.
    if name in ("GENERATORS", "MARKET_GENERATORS", "generate"):
        return getattr(importlib.import_module("misdir.generators"), name)
    if name not in (*_FOLDERS, "generators"):
        raise AttributeError(f"module 'misdir' has no attribute {name!r}")
    return importlib.import_module(f"misdir.{name}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

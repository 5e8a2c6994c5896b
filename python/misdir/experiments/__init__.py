"""The study of Knoche and Krysta, rerun by `python -m misdir.experiments`; and `run_study`, for studies of your own."""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from misdir.experiments.custom import run_study, stored_runs

__all__ = ["run_study", "stored_runs"]

# The modules that earlier releases had here.
__path__.append(str(Path(__file__).parents[1] / "_released" / "experiments"))


def __getattr__(name: str) -> Any:
    # They load polars and matplotlib, which the workers do not need.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("misdir.experiments.custom"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

"""The `misdir` command. Every import of the package runs this file, so it loads the rest only on demand."""

import gc
import sys
from typing import Any


def main() -> None:
    from misdir.cli import quick, solve
    from misdir.cli.running import run

    gc.freeze()
    gc.enable()
    if sys.argv[1:2] == ["solve"] and (arguments := quick.parse(solve.solve, sys.argv[2:])) is not None:
        run(lambda prog_name: solve.solve(**arguments), "misdir")
    else:
        run(__getattr__("app"), "misdir")


def __getattr__(name: str) -> Any:
    if name != "app":
        raise AttributeError(f"module 'misdir.cli' has no attribute {name!r}")
    from misdir.cli.commands import app

    return app

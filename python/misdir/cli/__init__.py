"""The `misdir` command. Every import of the package runs this file, so it loads the rest only on demand."""

import gc
from typing import Any


def main() -> None:
    from misdir.cli.commands import app
    from misdir.cli.running import run

    gc.freeze()
    gc.enable()
    run(app, "misdir")


def __getattr__(name: str) -> Any:
    if name != "app":
        raise AttributeError(f"module 'misdir.cli' has no attribute {name!r}")
    from misdir.cli.commands import app

    return app

"""The commands that look at a file and convert it."""

import json
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from misdir import formats
from misdir.auction import RULES
from misdir.cli.running import check_outputs
from misdir.display import tidy

File = Annotated[Path, typer.Argument(help="An auction in any supported format, plain or gzipped.")]
InputFormat = Annotated[str | None, typer.Option("--format", help="The input's format, if it must not be guessed.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def info(file: File, as_json: AsJson = False, format: InputFormat = None) -> None:
    """Describe an auction."""
    auction = formats.read(file, format)
    values, indices = auction.values, auction.to_csr()[1]
    facts = {
        "bids": auction.n_bids,
        "goods": auction.n_goods,
        "bidders": auction.n_bidders,
        "rule": auction.rule if as_json else RULES[auction.rule],
        "mean_bundle_size": round(int(np.count_nonzero(indices < auction.n_goods)) / max(auction.n_bids, 1), 2),
        "d": auction.max_bundle_size,
        "lowest_value": tidy(float(values.min())) if auction.n_bids else None,
        "highest_value": tidy(float(values.max())) if auction.n_bids else None,
    }
    lines = (f"{name.replace('_', ' '):<17} {fact}" for name, fact in facts.items() if fact is not None)
    print(json.dumps(facts) if as_json else "\n".join(lines))


def convert(
    file: File,
    output: Annotated[Path, typer.Argument(help="Its ending chooses the format; .gz compresses.")],
    to: Annotated[str | None, typer.Option(help=f"The output's format: {', '.join(formats.FORMATS)}.")] = None,
    format: InputFormat = None,
) -> None:
    """Write an auction in another format."""
    check_outputs([output], [file])
    formats.write(formats.read(file, format), output, to)

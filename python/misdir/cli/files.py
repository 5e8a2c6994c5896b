"""The commands that look at a file, convert it, and start one."""

import json
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from misdir import formats
from misdir.cli.delivery import check_outputs
from misdir.cli.reading import AsJson, File, input_files, read, with_read_options
from misdir.cli.running import tell
from misdir.errors import InputError
from misdir.formats.files import write_bytes
from misdir.output.display import plain, tidy
from misdir.output.overview import terms_in_words
from misdir.output.reading import in_full
from misdir.output.template import write_template
from misdir.output.terminal import MOST_NAMES

MOST_GOODS = 1000


@with_read_options
def info(file: File, as_json: AsJson = False, *, reading: dict[str, Any]) -> None:
    """Describe an auction."""
    auction = read(file, reading)
    values, indices = auction.values, auction.to_csr()[1]
    facts: dict[str, Any] = {
        "bids": auction.n_bids,
        "goods": auction.n_goods,
        "bidders": auction.n_bidders,
        "rule": auction.rule,
        "mean_bundle_size": round(int(np.count_nonzero(indices < auction.n_goods)) / max(auction.n_bids, 1), 2),
        "d": auction.max_bundle_size,
        "lowest_value": tidy(float(values.min())) if auction.n_bids else None,
        "highest_value": tidy(float(values.max())) if auction.n_bids else None,
    }
    facts |= {
        "side": "buy" if auction.buy else "sell",
        "units": int(auction.amounts.sum(dtype=object)),
        "cover": auction.cover,
    }
    if as_json:
        facts["limits"] = [limit.to_dict() for limit in auction.limits]
        parts = vars(auction.reading).items() if auction.reading else ()
        facts["reading"] = {name: dict(part) if name == "goods" else part for name, part in parts if name != "source"}
    else:
        facts |= {
            name.lower(): plain(words)
            for name, words in (terms_in_words(auction, MOST_NAMES) | in_full(auction, MOST_GOODS)).items()
        }
    lines = (f"{name.replace('_', ' '):<17} {fact}" for name, fact in facts.items() if fact is not None)
    print(json.dumps(facts) if as_json else "\n".join(lines))


@with_read_options
def convert(
    file: File,
    output: Annotated[Path, typer.Argument(help="Its ending chooses the format; .gz compresses.")],
    to: Annotated[str | None, typer.Option(help=f"The output's format: {', '.join(formats.FORMATS)}.")] = None,
    minimise: Annotated[
        bool, typer.Option("--minimise", help="Negate the objective of a sale, as CBC and GLPK need in an MPS file.")
    ] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Write an auction in another format."""
    check_outputs([output], [file, *input_files(reading)])
    auction = read(file, reading)
    format = to or formats.format_for(auction, output).name
    write_bytes(output, formats.render(auction, format, minimise=minimise))
    if format == "mps" and not auction.buy and not minimise:
        tell(
            "note: this file maximises through an OBJSENSE section, which CBC ignores and GLPK refuses; "
            "for them add --minimise, which negates the objective"
        )


def template(
    file: Annotated[Path, typer.Argument(help="A new .xlsx file.")],
    buy: Annotated[bool, typer.Option("--buy", help="For a tender.")] = False,
) -> None:
    """Write a workbook for bids, goods and limits, with an example."""
    check_outputs([file])
    if file.suffix.lower() != ".xlsx":
        raise InputError(f"{file}: the name of a template must end in .xlsx")
    if file.exists():
        raise InputError(f"{file}: this file exists, and may hold bids; choose another name")
    write_template(file, buy)

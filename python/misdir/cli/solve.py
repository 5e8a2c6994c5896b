"""The solve command."""

import json
from typing import Annotated

import typer

import misdir
from misdir.cli.files import AsJson, File, InputFormat
from misdir.cli.running import INTERRUPTED, given
from misdir.display import tidy


def solve(
    file: File,
    algorithm: Annotated[str, typer.Option(help=", ".join(misdir.ALGORITHMS))] = "misdirect",
    time_limit: Annotated[float | None, typer.Option(help="In seconds.")] = None,
    threads: int | None = None,
    seed: int = 0,
    ell: Annotated[int | None, typer.Option(help="The most bids in one exchange.")] = None,
    alpha: Annotated[float | None, typer.Option(help="The exponent of the misdirected objective.")] = None,
    k: Annotated[int | None, typer.Option("--k", help="The scaling factor of misdirect.")] = None,
    repair: Annotated[bool, typer.Option("--repair", help="Let randround repair clashing rounds.")] = False,
    as_json: AsJson = False,
    format: InputFormat = None,
) -> None:
    """Decide the winners of an auction."""
    options = given(time_limit=time_limit, threads=threads, ell=ell, alpha=alpha, k=k, repair=repair)
    result = misdir.solve(misdir.read(file, format), algorithm, seed=seed, **options)
    if as_json:
        keys = ["algorithm", "value", "winners", "upper_bound", "gap", "status", "seconds"]
        print(json.dumps({key: getattr(result, key) for key in keys}))
    else:
        for bid in result.winners:
            print(bid, tidy(float(result.auction.values[bid])), *result.auction.bundle(bid), sep="\t")
        print(result)
    if result.status == "interrupted":
        raise typer.Exit(INTERRUPTED)

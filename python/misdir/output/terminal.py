"""A result as a table in the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from misdir.output.display import plain
from misdir.output.overview import Overview

MOST_WINNERS = 200
MOST_UNSOLD = 40


def show(overview: Overview) -> None:
    result = overview.result
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in ["Bid", "Bidder", "Goods", "Value", *["Pays"] * bool(overview.payments)]:
        is_money = name in ("Value", "Pays")
        table.add_column(name, justify="right" if is_money else "left", no_wrap=is_money, overflow="fold")
    # Text objects keep rich from reading a name as markup.
    for row in overview.winner_rows(MOST_WINNERS):
        table.add_row(*(Text(plain(cell)) for cell in row))
    console = Console(highlight=False)
    with console.capture() as captured:
        console.print(table if result.winners else "No bid wins.")
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
    if len(result.winners) > MOST_WINNERS:
        print(f"... and {len(result.winners) - MOST_WINNERS:,} more winners; --output and --json have all")
    print()
    for name, fact in overview.facts(MOST_UNSOLD).items():
        print(f"{name:<13} {plain(fact)}")

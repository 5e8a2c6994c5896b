"""Results as tables in the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from misdir.output.comparison import SideBySide
from misdir.output.display import plain
from misdir.output.overview import Overview

MOST_WINNERS = 200
MOST_NAMES = 40


def show(overview: Overview) -> None:
    result = overview.result
    if result.winners:
        _table(overview.winner_heads, overview.winner_rows(MOST_WINNERS), numbers=(3, 4))
    else:
        print("There is no allocation." if result.value is None else "No bid wins.")
    if len(result.winners) > MOST_WINNERS:
        print(f"... and {len(result.winners) - MOST_WINNERS:,} more winners; --output and --json have all")
    print()
    for name, fact in overview.facts(MOST_NAMES).items():
        print(f"{name:<13} {plain(fact)}")


def show_comparison(view: SideBySide) -> None:
    _table(view.heads, view.rows(), numbers=(2, 3, 5))
    if goods := view.changed_goods():
        print()
        _table(["Good", *view.allocated], view.holder_rows(goods[:MOST_NAMES]))
    if len(goods) > MOST_NAMES:
        print(f"... and {len(goods) - MOST_NAMES:,} more goods change hands; --output and --report have all")
    for note in view.notes():
        print(f"\n{plain(note)}")


def _table(heads: list[str], rows: list[list[str]], numbers: tuple[int, ...] = ()) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    # Text objects keep rich from reading a name as markup.
    for place, head in enumerate(heads):
        is_number = place in numbers
        table.add_column(
            Text(plain(head)), justify="right" if is_number else "left", no_wrap=is_number, overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    console = Console(highlight=False)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))

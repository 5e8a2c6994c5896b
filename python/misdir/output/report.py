"""A result as one self-contained HTML page."""

import os
from collections import Counter
from typing import Any

import numpy as np

from misdir.errors import InputError
from misdir.formats import files
from misdir.model.numbering import Label
from misdir.model.result import Result
from misdir.output.display import counted, plain
from misdir.output.losers import Losers
from misdir.output.overview import Overview
from misdir.output.reading import in_full
from misdir.payments.bill import Payments, by_winner

# A browser copes with this many rows, and with this many cards in the picture.
MOST_ROWS = 20_000
MOST_CARDS = 300
SHORTEST_DRAWN_SECONDS = 0.05
# A name with no ending may be a device, such as /dev/stdout.
SUFFIXES = (".html", ".htm", ".xhtml", "")


def check_report_name(path: files.PathLike) -> None:
    """A page under the name of a workbook would not open, and would most likely replace one."""
    if files.suffix_of(path) not in SUFFIXES:
        raise InputError(f"{os.fspath(path)}: a report is an HTML page, so its name must end in .html")


def write_report(
    result: Result, path: files.PathLike, payments: Payments | None = None, title: str = "Auction result"
) -> None:
    """Writes the allocation, the payments, the search's progress, and what blocks each losing bid."""
    from misdir.output import pages

    check_report_name(path)
    overview, auction = Overview(result, payments), result.auction
    losers = np.setdiff1d(np.arange(auction.n_bids * (result.value is not None)), result.winners)
    shown = np.sort(losers[np.argsort(-auction.sign * auction.values[losers], kind="stable")[:MOST_ROWS]]).tolist()
    obstacles = Losers(overview)
    has_a_story = (
        len(result.history) > 1 and result.history[-1].seconds - result.history[0].seconds > SHORTEST_DRAWN_SECONDS
    )
    page = pages.render(
        "result.html",
        title=title,
        result=result,
        payments=payments,
        plain=plain,
        most_cards=MOST_CARDS,
        facts=overview.facts(MOST_CARDS),
        cards=_cards(overview),
        overview=overview,
        reading=in_full(auction, MOST_ROWS),
        unawarded=counted(result.unawarded)[:MOST_CARDS],
        winners=overview.winner_rows(MOST_ROWS),
        losers=[[*row, obstacles.reason(bid)] for bid, row in zip(shown, overview.bid_rows(shown), strict=True)],
        history=pages.data_url(_chart(result)) if has_a_story else None,
    )
    files.write_bytes(path, page)


def _chart(result: Result) -> bytes:
    from misdir.output import drawing

    return drawing.image_bytes(result.plot(), "svg")


def _cards(overview: Overview) -> list[dict[str, Any]]:
    """The largest winners, each with its goods and bars for what it bid and pays."""
    result, payments = overview.result, overview.payments
    bids = by_winner(result, result.auction.values)
    goods = {bidder: Counter[Label]() for bidder in sorted(bids, key=lambda each: -bids[each])[:MOST_CARDS]}
    for bid in result.winners:
        if (bidder := result.auction.bidder(bid)) in goods:
            goods[bidder].update(result.auction.quantities(bid))
    paid = {bidder: (payments and payments.by_bidder[bidder]) or 0.0 for bidder in goods}
    ends = {bidder: sorted([max(paid[bidder], 0), max(bids[bidder], 0)]) for bidder in goods}
    longest = max((whole for _, whole in ends.values()), default=0) or 1.0
    return [
        {
            "bidder": bidder,
            "goods": counted(own),
            "bid": overview.money(bids[bidder]),
            "pays": payments and overview.pays(bidder),
            "width": 100 * (ends[bidder][1] / longest),
            "dark_width": 100 * (ends[bidder][0] / (ends[bidder][1] or 1.0)),
        }
        for bidder, own in goods.items()
    ]

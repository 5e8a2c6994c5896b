"""A result as one self-contained HTML page."""

from typing import Any

import numpy as np

from misdir.formats import files
from misdir.model.result import Result
from misdir.output.display import plain
from misdir.output.overview import Overview
from misdir.payments.bill import Payments, by_winner

# A browser copes with this many rows, and with this many cards in the picture.
MOST_ROWS = 20_000
MOST_CARDS = 300


def write_report(
    result: Result, path: files.PathLike, payments: Payments | None = None, title: str = "Auction result"
) -> None:
    """Writes the allocation, the payments, the search's progress, and what blocks each losing bid."""
    from misdir.output import drawing, pages

    overview, auction = Overview(result, payments), result.auction
    losers = np.setdiff1d(np.arange(auction.n_bids), result.winners)
    shown = np.sort(losers[np.argsort(-auction.values[losers], kind="stable")[:MOST_ROWS]]).tolist()
    page = pages.render(
        "result.html",
        title=title,
        result=result,
        payments=payments,
        plain=plain,
        most_cards=MOST_CARDS,
        facts=overview.facts(MOST_CARDS),
        cards=_cards(overview),
        unsold=overview.unsold[:MOST_CARDS],
        winners=overview.winner_rows(MOST_ROWS),
        losers=[_loser(overview, bid) for bid in shown],
        history=pages.data_url(drawing.image_bytes(result.plot(), "svg")) if result.history else None,
    )
    files.write_bytes(path, page)


def _cards(overview: Overview) -> list[dict[str, Any]]:
    """The largest winners, each with its goods and bars for what it bid and pays."""
    result, payments = overview.result, overview.payments
    bids = by_winner(result, result.auction.values)
    goods: dict[Any, list[Any]] = {bidder: [] for bidder in sorted(bids, key=lambda each: -bids[each])[:MOST_CARDS]}
    for bid in result.winners:
        if (bidder := result.auction.bidder(bid)) in goods:
            goods[bidder] += result.auction.bundle(bid)
    largest = max(bids.values(), default=1.0)
    return [
        {
            "bidder": bidder,
            "goods": own,
            "bid": overview.money(bids[bidder]),
            "pays": payments and overview.pays(bidder),
            "bid_width": 100 * (bids[bidder] / largest),
            "paid_width": 100 * ((payments.by_bidder[bidder] or 0) / bids[bidder]) if payments else 0,
        }
        for bidder, own in goods.items()
    ]


def _loser(overview: Overview, bid: int) -> list[str]:
    auction = overview.result.auction
    indptr, indices = auction.to_csr()
    blockers: dict[int, list[str]] = {}
    for column in indices[indptr[bid] : indptr[bid + 1]].tolist():
        if (winner := overview.owners[column]) >= 0:
            blockers.setdefault(winner, []).append(
                str(auction.goods[column]) if column < auction.n_goods else "same bidder"
            )
    reasons = [
        f"bid {overview.bid_name(winner)} of {auction.bidder(winner)} ({', '.join(why)})"
        for winner, why in blockers.items()
    ]
    value = float(auction.values[bid])
    if value <= 0 or value < auction.bid_reserves[bid]:
        reasons.insert(
            0,
            "it offers nothing"
            if value <= 0
            else f"below the reserve of {overview.money(float(auction.bid_reserves[bid]))}",
        )
    goods = ", ".join(map(str, auction.bundle(bid)))
    return [
        str(overview.bid_name(bid)),
        str(auction.bidder(bid)),
        goods,
        overview.money(value),
        "; ".join(reasons) or "nothing",
    ]

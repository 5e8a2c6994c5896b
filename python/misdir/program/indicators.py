"""Limits on winners count a bidder once, however many of its bids win. An indicator column stands for the bidder."""

from collections.abc import Sequence

import numpy as np

from misdir.model.auction import Auction
from misdir.model.checks import Flags, Ints
from misdir.model.numbering import owners_of_entries
from misdir.program.builder import Builder
from misdir.program.program import ColumnKind, RowKind
from misdir.program.tally import Scope, Tally, distinct


def by_winner(builder: Builder, auction: Auction, tally: Tally, scopes: Sequence[Scope], pushes_up: Flags) -> Tally:
    """Replaces a bidder's bids by its indicator. It has one for a set of goods, which all limits on that set share.

    `pushes_up` says for each scope whether an indicator that is 1 without a winning bid could help to meet its limit.
    """
    sets_of_goods = _numbered_sets(auction, scopes)[tally.scopes] + tally.goods
    firsts, candidates = distinct(sets_of_goods, tally.bidders)
    # Each candidate's bids once, and their exclusive groups.
    members = distinct(candidates, tally.columns)[0]
    bids, owners = tally.columns[members], candidates[members]
    leaders, groups = distinct(owners, exclusive_groups(auction)[bids])
    # Bids of which at most one can win count the bidder once by themselves.
    is_needed = np.bincount(owners[leaders], minlength=len(firsts)) > 1
    indicators = np.full(len(firsts), -1)
    indicators[is_needed] = builder.add_columns(int(is_needed.sum()), ColumnKind.INDICATOR)

    # For each exclusive group: the sum of its bids is at most the indicator.
    _link(builder, is_needed[owners[leaders]], indicators[owners[leaders]], bids, groups, 1)
    # The indicator is at most the sum of all its bids.
    is_pushed = np.bincount(candidates, pushes_up[tally.scopes], len(firsts)) > 0
    _link(builder, is_needed & is_pushed, indicators, bids, owners, -1)

    tally = tally._replace(columns=np.where(is_needed[candidates], indicators[candidates], tally.columns))
    return tally.take(distinct(tally.scopes, tally.goods, tally.columns)[0])


def _link(builder: Builder, is_made: Flags, indicators: Ints, bids: Ints, places: Ints, sign: int) -> None:
    """For each place that `is_made`, the row: sign × (the sum of the bids in that place − its indicator) ≤ 0."""
    rows = np.full(len(is_made), -1)
    rows[is_made] = builder.add_rows(int(is_made.sum()), RowKind.LINK, upper=0)
    builder.add_entries(indicators[is_made], rows[is_made], -sign)
    builder.add_entries(bids[is_made[places]], rows[places[is_made[places]]], sign)


def exclusive_groups(auction: Auction) -> Ints:
    """A number for each bid. Of the bids that have the same number, at most one wins."""
    if auction.rule == "xor":
        return auction.bidder_numbers
    indptr, indices = auction.to_csr()
    groups, is_dummy = auction.n_dummies + np.arange(auction.n_bids), indices >= auction.n_goods
    groups[owners_of_entries(indptr)[is_dummy]] = indices[is_dummy] - auction.n_goods
    return groups


def _numbered_sets(auction: Auction, scopes: Sequence[Scope]) -> Ints:
    """A single good stands for itself, and any other set gets a later number. For "each" it is 0, plus the good."""
    sets = [frozenset(auction.find_goods(each.goods) if isinstance(each.goods, tuple) else [0]) for each in scopes]
    numbers = {own: auction.n_goods + number for number, own in enumerate(dict.fromkeys(sets))}
    return np.array([min(own) if len(own) == 1 else numbers[own] for own in sets])

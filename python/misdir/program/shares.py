"""The rows of limits that state a share. For at most p/q, a row says: q × own amount − p × total amount ≤ 0."""

from collections.abc import Sequence

import numpy as np

from misdir.model.auction import Auction
from misdir.model.checks import Flags, Ints
from misdir.model.limit import share_of
from misdir.model.numbering import entries_of, starts_of
from misdir.program import weights
from misdir.program.builder import Builder
from misdir.program.limits import End, Parties, add_ranges
from misdir.program.program import UNBOUNDED, ColumnKind, RowKind
from misdir.program.tally import Tally, check_size, distinct
from misdir.program.weights import Weights

# A total gets a column of its own, unless spelling it out in each row is as small: where few rows use it, where it has
# few terms, or where all such rows together have few entries.
FEW_ROWS, FEW_TERMS, FEW_ENTRIES = 4, 16, 50_000


def add_shares(
    builder: Builder, auction: Auction, ends: Sequence[End], own: Tally, whole: Tally, whole_of_ends: Ints
) -> bool:
    """`own` has a scope for each end. `whole` has the bids of all bidders, in the scopes that `whole_of_ends` names.

    Returns whether any number was rounded.
    """
    parties = Parties(auction, ends, own)
    shares = [share_of(str(end.stated)) for end in ends]
    p, q = np.array([share.numerator for share in shares]), np.array([share.denominator for share in shares])
    # The terms of each total lie side by side.
    firsts, total_of_terms = distinct(whole.scopes, whole.goods)
    keys = whole.scopes[firsts] * max(auction.n_goods, 1) + whole.goods[firsts]
    whole, starts = whole.take(np.argsort(total_of_terms, kind="stable")), starts_of(np.bincount(total_of_terms))
    own_weights, term_weights = _weights(auction, ends[0].limit.on, parties.tally, whole, starts, int(q.max()))

    totals = np.searchsorted(keys, whole_of_ends[parties.ends] * max(auction.n_goods, 1) + parties.goods)
    of_rows, totals = _with_empty_parties(ends, parties, totals, whole.scopes[starts[:-1]], whole_of_ends)
    is_upper = np.array([end.is_upper for end in ends])[of_rows]
    # Upper ends and lower ends need opposite links, so each kind has a column of its own.
    first_rows, uses = distinct(totals, is_upper.astype(np.int64))
    n_rows, n_terms = np.bincount(uses), np.diff(starts)[totals[first_rows]]
    has_column = (n_rows > FEW_ROWS) & (n_terms > FEW_TERMS) & ((n_rows * n_terms).sum() > FEW_ENTRIES)
    check_size((n_rows * n_terms)[~has_column].sum())

    columns, lowest = np.zeros((2, len(first_rows)), np.int64)
    leaders = first_rows[has_column]
    columns[has_column], lowest[has_column] = _add_totals(
        builder, whole.columns, term_weights, starts, totals[leaders], is_upper[leaders]
    )
    rows, _ = add_ranges(builder, ends, of_rows, p[of_rows] * lowest[uses])
    own_units = np.where(is_upper[parties.rows], own_weights.low, own_weights.high)
    builder.add_entries(parties.tally.columns, rows[parties.rows], q[parties.tally.scopes] * own_units)
    short = has_column[uses]
    builder.add_entries(columns[uses[short]], rows[short], -p[of_rows[short]])
    places, terms, units = _terms(term_weights, starts, totals[~short], is_upper[~short])
    builder.add_entries(whole.columns[terms], rows[~short][places], -p[of_rows[~short]][places] * units)
    return term_weights.is_rounded


def _weights(auction: Auction, on: str, own: Tally, whole: Tally, starts: Ints, factor: int) -> tuple[Weights, Weights]:
    """Those of both tallies, in a unit in which `factor` times any total fits into a row."""
    if on == "value":
        by_bid = weights.of_money(auction.values, factor * weights.total_size(auction.values))
        return by_bid.take(own.columns), by_bid.take(whole.columns)
    sums = np.add.reduceat(whole.units.astype(float), starts[:-1]) if len(whole.units) else np.zeros(0)
    largest = factor * sums.max(initial=0)
    return weights.of_counts(own.units, largest), weights.of_counts(whole.units, largest)


def _with_empty_parties(
    ends: Sequence[End], parties: Parties, totals: Ints, scope_of_totals: Ints, whole_of_ends: Ints
) -> tuple[Ints, Ints]:
    """The end and the total of each row, with further rows for the parties that have no bid on a good.

    Such a party has a share of nothing, so a lower end then needs the total to be 0. One row says that for all of them.
    """
    lower = np.flatnonzero([not end.is_upper for end in ends])
    starts = starts_of(np.bincount(scope_of_totals, minlength=whole_of_ends.max() + 1))
    sizes = np.diff(starts)[whole_of_ends[lower]]
    check_size(sizes.sum())
    of_pairs, pair_totals = np.repeat(lower, sizes), entries_of(starts, whole_of_ends[lower])
    present, wanted = (each * starts[-1] + total for each, total in [(parties.ends, totals), (of_pairs, pair_totals)])
    n_present = np.searchsorted(present, wanted, "right") - np.searchsorted(present, wanted, "left")
    has_empty = n_present < parties.counts[of_pairs]
    return np.concatenate([parties.ends, of_pairs[has_empty]]), np.concatenate([totals, pair_totals[has_empty]])


def _terms(term_weights: Weights, starts: Ints, totals: Ints, is_upper: Flags) -> tuple[Ints, Ints, Ints]:
    """For each term of these totals: the place of its total among them, the term, and its units, rounded outwards."""
    places, terms = np.repeat(np.arange(len(totals)), np.diff(starts)[totals]), entries_of(starts, totals)
    return places, terms, np.where(is_upper[places], term_weights.high[terms], term_weights.low[terms])


def _add_totals(
    builder: Builder, term_columns: Ints, term_weights: Weights, starts: Ints, totals: Ints, is_upper: Flags
) -> tuple[Ints, Ints]:
    """Adds a column and its link for each of these totals. Returns the columns, and the total that 0 stands for."""
    places, terms, units = _terms(term_weights, starts, totals, is_upper)
    lowest, span = np.zeros((2, len(totals)), np.int64)
    np.add.at(lowest, places, np.minimum(units, 0))
    np.add.at(span, places, np.abs(units))
    columns = builder.add_columns(len(totals), ColumnKind.TOTAL, upper=np.maximum(span, 1))
    # An upper end gains from a larger total, so its link says total ≤ sum. A lower end needs total ≥ sum.
    lower, upper = np.where(is_upper, lowest, -UNBOUNDED), np.where(is_upper, UNBOUNDED, lowest)
    links = builder.add_rows(len(totals), RowKind.LINK, lower, upper)
    builder.add_entries(columns, links, -1)
    builder.add_entries(term_columns[terms], links[places], units)
    return columns, lowest

"""How limits become rows."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from misdir.errors import InputError
from misdir.model.checks import Flags, Floats, Ints
from misdir.model.limit import Limit, share_of
from misdir.model.numbering import Finder, owners_of_entries
from misdir.model.rows import NONE, UNBOUNDED, Block, Rows, at_most

# A share for each bidder sets every bid against every bidder.
MOST_ENTRIES = 100_000_000


@dataclass(frozen=True)
class Subject:
    """What a limit can speak of."""

    rows: Rows
    """Those of the goods, then those of the dummies."""
    values: Floats
    goods: Finder
    bidders: Finder
    bidder_numbers: Ints
    takes_part: Flags
    """For each bidder."""
    wins_once: bool
    """Whether no bidder can win two bids."""


class Tally(NamedTuple):
    """Each item counts `weight` for `bidder` in a `cell` (a good, or all of them) if `column` is chosen."""

    columns: Ints
    bidders: Ints
    cells: Ints
    weights: Ints


def with_limits(subject: Subject, limits: tuple[Limit, ...]) -> tuple[Rows, Ints]:
    """Also returns for each row the position of the limit that it stands for, or -1."""
    blocks, origins = list[Block](), [np.full(subject.rows.n_rows, -1)]
    switches, switched_by, n_columns = [NONE], [NONE], subject.rows.n_columns
    for number, limit in enumerate(limits):
        tally, scale = _tally(subject, limit)
        if limit.on == "winners" and not subject.wins_once:
            bids = tally.columns
            tally, own, links = _switched(subject, tally, n_columns, can_gain=_gains_from_switches(limit))
            n_columns += len(tally.columns)
            switches, switched_by, blocks = [*switches, own], [*switched_by, bids], blocks + links
            origins += [np.full(len(link.lower), -1) for link in links]
        for end, is_most in [(limit.at_least, False), (limit.at_most, True)]:
            if end is not None:
                blocks.append(_bounded(subject, limit, tally, _whole_end(end, scale, is_most), is_most))
                origins.append(np.full(len(blocks[-1].lower), number))
    rows = subject.rows.extended(blocks, n_columns - subject.rows.n_columns)
    rows = replace(rows, switches=np.concatenate(switches), switched_by=np.concatenate(switched_by))
    return rows, np.concatenate(origins)


def _tally(subject: Subject, limit: Limit) -> tuple[Tally, Fraction]:
    """Also returns how many of its weights make one of what the limit counts."""
    bids, scale = np.arange(len(subject.values)), Fraction(1)
    cells, weights = np.zeros_like(bids), np.ones_like(bids)
    if limit.on == "value":
        shares = [share_of(end).denominator for end in (limit.at_least, limit.at_most) if isinstance(end, str)]
        weights, scale = whole_values(subject.values, min(10**15, UNBOUNDED // max(shares, default=1)))
    elif limit.on == "units" or limit.goods is not None:
        indptr, indices, units = subject.rows.csr
        counts = np.pad(_chosen(subject.goods, limit.goods), (0, subject.rows.n_rows - len(subject.goods)))[indices]
        bids, cells, weights = owners_of_entries(indptr)[counts], indices[counts], units[counts]
        if limit.goods != "each":
            bids, firsts = np.unique(bids, return_index=True)
            cells, weights = np.zeros_like(bids), np.add.reduceat(weights, firsts) if len(bids) else weights
        weights = weights if limit.on == "units" else np.ones_like(bids)
    return Tally(bids, subject.bidder_numbers[bids], cells, weights), scale


def whole_values(values: Floats, largest: int) -> tuple[Ints, Fraction]:
    """The values as whole numbers, such as cents, and the factor that makes them so. Finer digits are rounded."""
    most = math.floor(math.log10(largest) - math.log10(float(np.abs(values).max(initial=0)) or 1))
    for decimals in [*range(min(most, 10)), most]:
        shifted = values * 10.0 ** (decimals // 2) * 10.0 ** (decimals - decimals // 2)
        if (np.abs(shifted - np.round(shifted)) <= 1e-15 * np.abs(shifted)).all():
            break
    return np.round(shifted).astype(np.int64), Fraction(10) ** decimals


def _whole_end(end: float | str, scale: Fraction, is_most: bool) -> int | Fraction:
    """An amount in the tally's weights, or a share."""
    if isinstance(end, str):
        return share_of(end)
    exact = Fraction(repr(end)) * scale
    if abs(exact - round(exact)) <= exact / 10**15:
        exact = Fraction(round(exact))
    return min(math.floor(exact) if is_most else math.ceil(exact), UNBOUNDED - 1)


def _chosen(names: Finder, scope: Any) -> Flags:
    is_chosen = np.full(len(names), not isinstance(scope, tuple))
    is_chosen[[names.find(name) for name in scope] if isinstance(scope, tuple) else []] = True
    return is_chosen


def _gains_from_switches(limit: Limit) -> bool:
    """Whether a switch that is on without a winning bid could help to meet the limit."""
    return limit.at_least is not None or isinstance(limit.at_most, str)


def _switched(subject: Subject, tally: Tally, first: int, can_gain: bool) -> tuple[Tally, Ints, list[Block]]:
    """Counts a bidder once in a cell, through a switch. Also returns each item's switch, and the rows that tie them."""
    pairs, own = np.unique(tally.cells * len(subject.bidders) + tally.bidders, return_inverse=True)
    switches, items = first + np.arange(len(pairs)), np.arange(len(own))
    signs = np.repeat([1, -1], len(own))
    links = [at_most(np.concatenate([tally.columns, first + own]), np.tile(items, 2), signs, len(own), 0)]
    if can_gain:
        signs = np.repeat([1, -1], [len(pairs), len(own)])
        columns, rows = np.concatenate([switches, tally.columns]), np.concatenate([switches - first, own])
        links.append(at_most(columns, rows, signs, len(pairs), 0))
    cells, bidders = np.divmod(pairs, max(len(subject.bidders), 1))
    return Tally(switches, bidders, cells, np.ones_like(pairs)), first + own, links


def _bounded(subject: Subject, limit: Limit, tally: Tally, end: int | Fraction, is_most: bool) -> Block:
    """A row for each party (a bidder, or some together) in each cell."""
    if limit.bidders == "each":
        n_parties = int(subject.takes_part.sum())
        parties = np.where(subject.takes_part, np.cumsum(subject.takes_part) - 1, -1)[tally.bidders]
    else:
        n_parties, parties = 1, np.where(_chosen(subject.bidders, limit.bidders), 0, -1)[tally.bidders]
    count = n_parties * (len(subject.goods) if limit.goods == "each" else 1)
    if max(count * (not is_most), n_parties * len(parties) * isinstance(end, Fraction)) > MOST_ENTRIES:
        raise InputError(f"the limit '{limit}' needs more than {MOST_ENTRIES:,} entries; state it for fewer bidders")
    if isinstance(end, Fraction):
        items, others = np.divmod(np.arange(len(parties) * n_parties), max(n_parties, 1))
        weights = tally.weights[items] * ((parties[items] == others) * end.denominator - end.numerator)
        rows, end = tally.cells[items] * n_parties + others, 0
    else:
        items = np.flatnonzero(parties >= 0)
        weights, rows = tally.weights[items], tally.cells[items] * n_parties + parties[items]
    if not is_most:
        return Block(tally.columns[items], rows, weights, np.full(count, end), np.full(count, UNBOUNDED))
    used, rows = np.unique(rows, return_inverse=True)
    return at_most(tally.columns[items], rows, weights, len(used), end)

"""The minimum-revenue point of the core that is nearest to VCG (Day and Cramton, 2012).

It is found in terms of the winners' discounts. No coalition blocks if, for every allocation, the discounts of
the winners that it leaves out are at most what it falls short of the optimum. These constraints are generated
round by round: the most violated is the optimum of an auction in which a winner may also stay out for its discount.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from misdir.errors import InputError, quoted
from misdir.model.checks import Floats, Ints
from misdir.model.dummies import bidders_from_dummies
from misdir.model.numbering import Label, entries_of, owners_of_entries, starts_of
from misdir.model.result import Result
from misdir.model.rows import Rows, at_most
from misdir.payments import vcg
from misdir.payments.bill import Payments, after_discounts, between_discounts, by_winner, rooms
from misdir.payments.coalitions import Coalitions
from misdir.payments.reprover import Reprover
from misdir.payments.resolver import NO_ALLOCATION, Optimum, Resolver

# A coalition from a solve that ran out of time still counts, but only so often: the last solve must be proven.
MOST_UNPROVEN_ROUNDS = 3
SHORT_SEARCHES = (2, 10)


def pay(result: Result, resolver: Resolver) -> Payments:
    return _pay("core", result, resolver, np.ones(len(vcg.winning_bidders(result))))


def pay_weighted(result: Result, resolver: Resolver) -> Payments:
    """Each squared distance from VCG is divided by the reserve value of that winner's package."""
    weights = by_winner(result, result.auction.bid_reserves)
    for bidder in (bidder for bidder, weight in weights.items() if not 0 < weight < np.inf):
        raise InputError(
            f"core-weighted payments need a reserve value for each winner's package, "
            f"but that of {quoted(bidder)} has none; give its goods reserve prices, or use core"
        )
    return _pay("core-weighted", result, resolver, np.array(list(weights.values())))


def _pay(rule: str, result: Result, resolver: Resolver, weights: Floats) -> Payments:
    optima = vcg.optima_without_each_winner(result, resolver)
    under_vcg, room = vcg.from_optima(result, optima), rooms(result)
    most = np.array([max(0.0, min(each, room[bidder])) for bidder, each in vcg.discounts(result, optima).items()])
    # No allocation leaves out a winner that cannot be replaced, so the other payments do not depend on it.
    most[np.flatnonzero([each is NO_ALLOCATION for each in optima.values()])] = 0
    discounts = None
    if under_vcg.exact:
        search = _BlockingSearch(result, Coalitions(most, weights))
        for optimum in optima.values():
            if optimum.winners is not None:
                search.learn_from(optimum.winners)
        discounts, most = search.run(resolver), search.coalitions.most_for_each()
    if discounts is None:
        reasons = dict.fromkeys(optima, vcg.UNPROVEN) | under_vcg.reasons
        of_vcg = under_vcg.intervals or vcg.intervals(result, optima)
        # A winner that cannot be replaced has no finite payment under either rule.
        unbounded = {bidder: of_vcg[bidder] for bidder, each in optima.items() if each is NO_ALLOCATION}
        of_core = _intervals(result, optima, most) | (unbounded if result.status == "optimal" else {})
        return Payments(rule, result, dict.fromkeys(optima), of_vcg, reasons, of_core)
    amounts = after_discounts(result, dict(zip(optima, discounts.tolist(), strict=True)))
    return replace(under_vcg, rule=rule, by_bidder={**amounts, **dict.fromkeys(under_vcg.reasons)})


def _intervals(result: Result, optima: dict[Label, Optimum], most: Floats) -> dict[Label, tuple[float, float]]:
    """A discount is at most `most`. All together are at least any one of VCG, since that alone is in the core."""
    if result.status != "optimal":
        # A discount lies between none at all and that of VCG.
        return vcg.intervals(result, {bidder: replace(each, high=math.inf) for bidder, each in optima.items()})
    total, room = result.auction.rows.worth(vcg.winning_bids(result)), rooms(result)
    certain = [min(total - each.high, room[bidder]) for bidder, each in optima.items() if each is not NO_ALLOCATION]
    least = np.zeros_like(most) if np.isinf(most).any() else (max([0, *certain]) - (most.sum() - most)).clip(0, most)
    return between_discounts(result, *(dict(zip(optima, end.tolist(), strict=True)) for end in (least, most)))


class _BlockingSearch:
    def __init__(self, result: Result, coalitions: Coalitions) -> None:
        self.result = result
        self.auction, self.rows, self.coalitions = result.auction, result.auction.rows, coalitions
        self.winners, self.winning = vcg.winning_bids(result), np.array(vcg.winning_bidders(result), dtype=np.int64)

    def run(self, resolver: Resolver) -> Floats | None:
        """None if a solve is not proven in time."""
        rows, unproven = self._with_staying_out(), 0
        reprover = Reprover.of(rows, self.result)
        for rounds in itertools.count():
            resolver.progress("core", rounds, None)
            if unproven == MOST_UNPROVEN_ROUNDS or (discounts := self.coalitions.settle(resolver)) is None:
                break
            if not discounts.any():
                return discounts
            priced = replace(rows, gains=np.concatenate([self.rows.gains, discounts]))
            if reprover:
                better, is_proven = resolver.challenge(reprover, priced, self.winners)
                if sum(map(self._blocks, better)):
                    continue
                if is_proven:
                    return discounts
                reprover = None
            # Any blocking coalition will do, and a short search finds one far sooner than a proof would end.
            for iterations in (*SHORT_SEARCHES, None):
                found = resolver.solve(priced, self.winners, max_iterations=iterations)
                if (blocks := self._blocks(found.winners)) or found.is_proven:
                    break
            if not blocks:
                return discounts if found.is_proven else None
            unproven += iterations is None and not found.is_proven
        return None

    def _blocks(self, columns: Ints | None) -> bool:
        return columns is not None and self.learn_from(columns[columns < self.auction.n_bids])

    def learn_from(self, allocation: Ints) -> bool:
        """Returns whether it blocks. Each independent part of its difference from the optimum is a coalition too
        (Bünz, Seuken and Lubin, 2015), which saves most rounds."""
        changed = np.setxor1d(allocation, self.winners)
        parts = self._independent_parts(changed)
        blocks = False
        for part in [changed[parts == number] for number in np.unique(parts)]:
            other = np.setxor1d(self.winners, part)
            left_out = np.flatnonzero(~np.isin(self.winning, self.auction.bidder_numbers[other]))
            blocks |= self.coalitions.add(left_out, max(0.0, self.rows.lead(self.winners, other)))
        return blocks

    def _independent_parts(self, bids: Ints) -> Ints:
        """Numbers the bids so that two parts share no row and no bidder."""
        (indptr, indices, _), rows = self.rows.csr, self.rows
        switched = np.flatnonzero(np.isin(rows.switched_by, bids))
        columns = np.concatenate([bids, rows.switches[switched]])
        places = np.concatenate([np.arange(len(bids)), np.searchsorted(bids, rows.switched_by[switched])])
        places = np.concatenate([np.repeat(places, indptr[columns + 1] - indptr[columns]), np.arange(len(bids))])
        links = np.concatenate([indices[entries_of(indptr, columns)], rows.n_rows + self.auction.bidder_numbers[bids]])
        return bidders_from_dummies(starts_of(np.bincount(places)), links[np.argsort(places, kind="stable")], 0)

    def _with_staying_out(self) -> Rows:
        """One more column for each winning bidder, which excludes all its bids."""
        auction, first = self.auction, self.rows.n_columns
        place = np.full(auction.n_bidders, -1)
        place[self.winning] = np.arange(len(self.winning))
        # A row for each dummy good of a winning bidder, and for each of its bids that has none.
        indptr, indices = auction.to_csr()
        is_dummy = indices >= auction.n_goods
        tied = owners_of_entries(indptr)[is_dummy]
        alone = np.setdiff1d(np.arange(auction.n_bids), tied)
        bids, sets = np.concatenate([tied, alone]), np.concatenate([indices[is_dummy], -1 - alone])
        holders = place[auction.bidder_numbers[bids]]
        bids, sets, holders = (each[holders >= 0] for each in (bids, sets, holders))
        _, firsts, numbers = np.unique(sets, return_index=True, return_inverse=True)
        columns, numbers = np.concatenate([bids, first + holders[firsts]]), np.append(numbers, range(len(firsts)))
        block = at_most(columns, numbers.astype(np.int64), np.ones_like(columns), len(firsts), 1)
        return self.rows.extended([block], len(self.winning))

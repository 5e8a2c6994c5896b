"""Generates the constraints of the core, round by round.

No coalition blocks if, for every allocation, the discounts of the winners that it does without are at most what it
falls short of the optimum. The most violated of these constraints is the optimum of an auction in which a winner may
also stay out for its discount.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, takewhile

import numpy as np

from misdir.model.checks import Flags, Floats, Ints
from misdir.model.numbering import entries_of
from misdir.payments.coalitions import Coalitions
from misdir.payments.counterfactual import Submarket
from misdir.payments.reprover import Reprover
from misdir.payments.resolver import Resolver
from misdir.program.builder import Builder
from misdir.program.components import connected
from misdir.program.program import ColumnKind, Program, RowKind

# A coalition from a solve that ran out of time still counts, but only so often: the last solve must be proven.
MOST_UNPROVEN_ROUNDS = 3
SHORT_SEARCHES = (2, 10)


class BlockingSearch:
    def __init__(self, market: Submarket, winning: Ints, coalitions: Coalitions, resolver: Resolver) -> None:
        """`winning` has the numbers of the winning bidders, ascending, and `coalitions` has them in that order."""
        self.market, self.coalitions, self.resolver = market, coalitions, resolver
        self.is_zeroed, self.n_winning = resolver.counterfactual == "zeroed", len(winning)
        self.places = np.where(np.isin(market.bidders, winning), np.searchsorted(winning, market.bidders), -1)
        """For each bid, the place of its bidder among the winning ones, or -1."""

    def run(self, groups: Ints, rounds: Iterator[int]) -> Floats | None:
        """The discounts; None if a solve is not proven in time. `groups` has the exclusive group of each bid."""
        resolver, winners, unproven = self.resolver, self.market.winners, 0
        program, stays_out = self._with_staying_out(groups)
        reprover = Reprover.of(program, self.market.result)
        while unproven < MOST_UNPROVEN_ROUNDS and resolver.overall.remaining != 0:
            if (discounts := self.coalitions.settle(resolver)) is None or not discounts.any():
                return discounts
            resolver.progress("core", next(rounds), None)
            gains, allowed = program.gains.copy(), program.allowed.copy()
            gains[stays_out] = discounts
            if self.is_zeroed:
                allowed[stays_out] = self._may_be_zeroed()
            priced = replace(program, gains=gains, allowed=allowed)
            if reprover:
                better, is_proven = resolver.challenge(reprover, priced, winners)
                # The best comes last, and it alone decides whether the discounts stand.
                in_time = takewhile(lambda _: resolver.overall.remaining != 0, better[:-1])
                if sum(map(self._blocks, chain(in_time, better[-1:]))):
                    continue
                if is_proven:
                    return discounts
                reprover = None
            # Any blocking coalition will do, and a short search finds one far sooner than a proof would end.
            for iterations in (*SHORT_SEARCHES, None):
                found = resolver.solve(priced, winners, max_iterations=iterations)
                if (blocks := self._blocks(found.winners)) or found.is_proven or resolver.overall.remaining == 0:
                    break
            if not blocks:
                return discounts if found.is_proven else None
            unproven += iterations is None and not found.is_proven
        return None

    def _may_be_zeroed(self) -> Flags:
        """A winner that can get no discount stays as it is. That matters only if it has bids below 0."""
        return self.coalitions.most_for_each() > 0

    def _blocks(self, columns: Ints | None) -> bool:
        if columns is None:
            return False
        return self.learn_from(np.setxor1d(columns[columns < len(self.market.bids)], self.market.winners))

    def learn_from(self, changed: Ints) -> bool:
        """Takes an allocation by the bids in which it differs from the optimum, and returns whether it blocks.

        Each independent part of that difference is a coalition too (Bünz, Seuken and Lubin, 2015), which saves most
        rounds.
        """
        market, parts, blocks = self.market, self._independent_parts(changed), False
        for part in [changed[parts == number] for number in np.unique(parts)]:
            other = np.setxor1d(market.winners, part)
            shortfall, own = market.program.lead(market.winners, other), other[self.places[other] >= 0]
            if self.is_zeroed:
                # The allocation does best to count as 0 those winners that offer less in it than their discounts.
                offers = np.bincount(self.places[own], market.values[own], self.n_winning)
                left_out = np.flatnonzero((offers < self.coalitions.discounts) & self._may_be_zeroed())
                shortfall = math.fsum([shortfall, *offers[left_out].tolist()])
            else:
                left_out = np.flatnonzero(np.bincount(self.places[own], minlength=self.n_winning) == 0)
            blocks |= self.coalitions.add(left_out, max(0.0, shortfall))
            # Below 0 no discounts can meet it. These winners get none, and so leave the search for coalitions.
            blocks |= self.is_zeroed and shortfall < 0 and len(left_out) > 0
        return blocks

    def _independent_parts(self, bids: Ints) -> Ints:
        """Numbers the bids so that two parts share no row and no bidder, not even through an indicator."""
        program = self.market.program
        if program.recheck:
            return np.zeros_like(bids)
        (indptr, indices, _), (indicators, members) = program.csr, program.indicated_bids
        moves = np.isin(members, bids)
        columns = np.concatenate([bids, indicators[moves]])
        places = np.concatenate([np.arange(len(bids)), np.searchsorted(bids, members[moves])])
        places = np.concatenate([np.repeat(places, indptr[columns + 1] - indptr[columns]), np.arange(len(bids))])
        links = np.concatenate([indices[entries_of(indptr, columns)], program.n_rows + self.market.bidders[bids]])
        return connected(len(bids), places, np.unique(links, return_inverse=True)[1])

    def _with_staying_out(self, groups: Ints) -> tuple[Program, Ints]:
        """With one more column for each winning bidder, which excludes all its bids. Also returns those columns."""
        builder, values = Builder(self.market.program), self.market.values
        stays_out = builder.add_columns(self.n_winning, ColumnKind.BID)
        bids = np.flatnonzero((self.places >= 0) & ((values > 0) | (not self.is_zeroed)))
        _, firsts, numbers = np.unique(groups[bids], return_index=True, return_inverse=True)
        rows = builder.add_rows(len(firsts), RowKind.GROUP, upper=1)
        builder.add_entries(stays_out[self.places[bids[firsts]]], rows, 1)
        builder.add_entries(bids, rows[numbers], 1)
        if self.is_zeroed:
            # A bidder that stays out may still win a bid, together with a column that cancels the bid's value.
            builder.add_entries(self._cancelling(builder, bids), rows[numbers], -1)
            negative = np.flatnonzero((self.places >= 0) & (values < 0))
            _at_most(builder, self._cancelling(builder, negative), stays_out[self.places[negative]])
        return builder.build(), stays_out

    def _cancelling(self, builder: Builder, bids: Ints) -> Ints:
        columns = builder.add_columns(len(bids), ColumnKind.BID, gains=-self.market.values[bids])
        _at_most(builder, columns, bids)
        return columns


def _at_most(builder: Builder, columns: Ints, others: Ints) -> None:
    """Each of the columns can be chosen only with the one beside it among the others."""
    rows = builder.add_rows(len(columns), RowKind.LIMIT, upper=0)
    builder.add_entries(columns, rows, 1)
    builder.add_entries(others, rows, -1)

"""What stands in the way of each losing bid."""

import numpy as np

from misdir.model.numbering import owners_of_entries
from misdir.output.overview import Overview

MOST_BLOCKERS = 8


class Losers:
    def __init__(self, overview: Overview) -> None:
        self.overview, self.auction = overview, overview.result.auction
        rows, winners = self.auction.rows, np.array(overview.result.winners, dtype=np.int64)
        self.loads, self.is_eligible, self.origins = (
            rows.loads(winners),
            self.auction.is_eligible,
            self.auction.limit_of_rows,
        )
        self.forbidden, self.holders = set(self.auction.forbidden), dict[int, list[int]]()
        indptr, indices = self.auction.to_csr()
        bids = owners_of_entries(indptr)
        wins = np.isin(bids, winners)
        for row, bid in zip(indices[wins].tolist(), bids[wins].tolist(), strict=True):
            self.holders.setdefault(row, []).append(bid)
        self.switches: dict[int, list[int]] = {}
        is_off = ~np.isin(rows.switches, rows.with_switches(winners))
        for bid, switch in zip(rows.switched_by[is_off].tolist(), rows.switches[is_off].tolist(), strict=True):
            self.switches.setdefault(bid, []).append(switch)

    def reason(self, bid: int) -> str:
        reasons = [*self._barred(bid), *self._blocked(bid)]
        return "; ".join(reasons) or ("the demand is met for less without it" if self.auction.buy else "nothing")

    def _barred(self, bid: int) -> list[str]:
        auction = self.auction
        if bid in self.forbidden or auction.bidder(bid) in auction.dropped:
            return ["it is forbidden" if bid in self.forbidden else "its bidder is left out"]
        if self.is_eligible[bid]:
            return []
        if auction.values[bid] <= 0 and not auction.buy:
            return ["it offers nothing"]
        reserve = self.overview.money(float(auction.bid_reserves[bid]))
        return [f"{'above' if auction.buy else 'below'} the reserve of {reserve}"]

    def _blocked(self, bid: int) -> list[str]:
        """The winners and limits on the rows that would leave their ranges if it won as well."""
        auction, rows, added = self.auction, self.auction.rows, dict[int, int]()
        indptr, indices, units = rows.csr
        for column in [bid, *self.switches.get(bid, ())]:
            own = slice(indptr[column], indptr[column + 1])
            for row, count in zip(indices[own].tolist(), units[own].tolist(), strict=True):
                added[row] = added.get(row, 0) + count
        blockers, others = dict[int, list[str]](), list[str]()
        for row, count in added.items():
            if rows.required[row] <= self.loads[row] + count <= rows.upper[row]:
                continue
            if self.origins[row] >= 0:
                others.append(f"the limit of {auction.limits[self.origins[row]]}")
            elif row < auction.n_goods and count > rows.upper[row]:
                others.append(f"it has more of {auction.goods[row]} than the {'demand' if auction.buy else 'supply'}")
            for winner in self.holders.get(row, ())[: MOST_BLOCKERS + 1] if count <= rows.upper[row] else ():
                blockers.setdefault(winner, []).append(
                    str(auction.goods[row]) if row < auction.n_goods else "same bidder"
                )
        named = [f"{self.overview.bid_and_bidder(winner)} ({', '.join(why)})" for winner, why in blockers.items()]
        return [*dict.fromkeys(others), *named[:MOST_BLOCKERS], *["and more"] * (len(named) > MOST_BLOCKERS)]

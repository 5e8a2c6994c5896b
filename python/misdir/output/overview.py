"""What every view of a result says, worked out once."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from misdir.model.numbering import Label, owners_of_entries
from misdir.model.result import Result
from misdir.model.rules import RULES
from misdir.output.display import decimals_for, money
from misdir.payments.bill import Payments

STATUSES = {
    "optimal": "optimal (proven)",
    "local_optimum": "local_optimum (no exchange improves it; not proven optimal)",
    "feasible": "feasible (not proven optimal)",
    "time_limit": "time_limit (the time ran out; not proven optimal)",
    "interrupted": "interrupted (the best so far; not proven optimal)",
}


@dataclass
class Overview:
    result: Result
    payments: Payments | None = None

    @cached_property
    def _decimals(self) -> int | None:
        return decimals_for(self.result.auction.values[self.result.winners].tolist())

    def money(self, amount: float) -> str:
        """With the decimals of the winning bids, or with more if the amount has them."""
        own = decimals_for([amount])
        return money(amount, None if own is None or self._decimals is None else max(own, self._decimals))

    def bid_name(self, bid: int) -> Label:
        ids = self.result.auction.bid_ids
        return ids[bid] if ids else bid

    def pays(self, bidder: Label) -> str:
        assert self.payments
        amount = self.payments.by_bidder[bidder]
        if amount is not None:
            return self.money(amount)
        low, high = (self.payments.intervals or {})[bidder]
        return f"{'VCG ' * (self.payments.rule != 'vcg')}{self.money(low)} to {self.money(high)}"

    def winner_rows(self, most: int) -> list[list[str]]:
        """Bid, bidder, goods, value and, with payments, what the bidder pays (on its first bid)."""
        auction, rows, seen = self.result.auction, [], set()
        for bid in self.result.winners[:most]:
            bidder, goods = auction.bidder(bid), ", ".join(map(str, auction.bundle(bid)))
            rows.append([str(self.bid_name(bid)), str(bidder), goods, self.money(float(auction.values[bid]))])
            rows[-1] += [] if self.payments is None else ["(above)" if bidder in seen else self.pays(bidder)]
            seen.add(bidder)
        return rows

    @cached_property
    def owners(self) -> list[int]:
        """For each column of the auction, the bid that wins it, or -1."""
        auction = self.result.auction
        indptr, indices = auction.to_csr()
        bids, owners = owners_of_entries(indptr), np.full(auction.problem.n_goods, -1)
        wins = np.isin(bids, self.result.winners)
        owners[indices[wins]] = bids[wins]
        return list(owners.tolist())

    @cached_property
    def unsold(self) -> list[Label]:
        return [good for good, owner in zip(self.result.auction.goods, self.owners, strict=False) if owner < 0]

    def facts(self, most_unsold: int | None = None) -> dict[str, str]:
        result, payments = self.result, self.payments
        shown = [str(good) for good in self.unsold[:most_unsold]]
        more = f" and {len(self.unsold) - len(shown):,} more" * (len(shown) < len(self.unsold))
        facts = {"Unsold goods": ", ".join(shown) + more or "none", "Total": self.money(result.value)}
        if result.upper_bound is not None:
            facts["Upper bound"] = (
                f"{self.money(self._rounded_up(result.upper_bound))} (gap {100 * (result.gap or 0):.3g}%)"
            )
        facts |= {"Status": STATUSES[result.status], "Rule": RULES[result.auction.rule]}
        if result.auction.reserves is not None:
            facts["Reserves"] = "the winners and the bound maximise what is bid above the reserve prices"
        if payments and payments.revenue is not None:
            facts["Payments"] = f"{payments.rule}, {self.money(payments.revenue)} in all"
        elif payments:
            facts["Payments"] = (
                f"{payments.rule}, NOT EXACT: a solve was not proven within the time limit. "
                "Each VCG payment lies in the interval shown; a longer time limit narrows it."
            )
        return facts | {"Algorithm": f"{result.algorithm}, {result.seconds:.3f} s"}

    def _rounded_up(self, bound: float) -> float:
        """Rounding must not make a bound false."""
        if self._decimals is None or bound == self.result.value or bound > 1e15:
            return bound
        return float(math.ceil(bound * 10**self._decimals) / 10**self._decimals)

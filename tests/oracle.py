"""Small auctions of every kind, and their meaning spelt out in exact fractions. It knows nothing of rows."""

import itertools
import random
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from misdir import Auction, Limit


def exact(number):
    return Fraction(repr(float(number)))


@dataclass
class Case:
    bundles: list
    values: list
    bidders: list
    amounts: dict
    buy: bool
    cover: str | None
    rule: str | None
    groups: list | None
    reserves: dict
    limits: list
    force: list
    forbid: list
    drop: list

    @cached_property
    def auction(self):
        market = {"demand": self.amounts, "buy": True, "cover": self.cover} if self.buy else {"supply": self.amounts}
        auction = Auction(
            self.bundles,
            self.values,
            bidders=self.bidders,
            rule=self.rule,
            groups=self.groups,
            reserves=self.reserves,
            **market,
        )
        return (
            auction.with_limits(self.limits).with_bids(force=self.force, forbid=self.forbid).without_bidders(self.drop)
        )

    def reserve(self, bid):
        """None if there is no most that the buyer pays."""
        if self.buy and not (self.reserves and self.bundles[bid].keys() <= self.reserves.keys()):
            return None
        return sum(exact(self.reserves.get(good, 0)) * units for good, units in self.bundles[bid].items())

    def may_win(self, bid):
        value, reserve = exact(self.values[bid]), self.reserve(bid)
        # When selling, a reserve of 0 is none, and a bid of 0 or less may win if the limits make that the best.
        is_priced = (reserve is None or value <= reserve) if self.buy else reserve == 0 or value >= reserve
        return bid in self.force or (is_priced and bid not in self.forbid and self.bidders[bid] not in self.drop)

    def awarded(self, winners):
        return Counter({good: sum(self.bundles[bid].get(good, 0) for bid in winners) for good in self.amounts})

    def fits_goods(self, winners, may_lack=False):
        awarded, rule = self.awarded(winners), self.rule or ("or" if self.buy else "xor")
        for good, amount in self.amounts.items():
            if awarded[good] > amount and self.cover != "at-least":
                return False
            if awarded[good] < amount and self.buy and good not in self.reserves and not may_lack:
                return False
        groups = self.groups or [None if rule == "or" else 1] * len(self.bundles)
        taken = [(self.bidders[bid], groups[bid]) for bid in winners if groups[bid] is not None]
        return len(set(taken)) == len(taken)

    def measure(self, on, bids, goods):
        if on == "units":
            return sum(
                units for bid in bids for good, units in self.bundles[bid].items() if goods is None or good in goods
            )
        bids = [bid for bid in bids if goods is None or self.bundles[bid].keys() & goods]
        return (
            sum(exact(self.values[bid]) for bid in bids)
            if on == "value"
            else len(bids if on == "bids" else {self.bidders[bid] for bid in bids})
        )

    def meets(self, limit, winners):
        def parts(scope, everything):
            return [{each} for each in everything] if scope == "each" else [scope and set(scope)]

        present = set(self.bidders) - set(self.drop)
        for party, goods in itertools.product(parts(limit.bidders, present), parts(limit.goods, self.amounts)):
            own = self.measure(limit.on, [bid for bid in winners if party is None or self.bidders[bid] in party], goods)
            for end, sign in [(limit.at_most, 1), (limit.at_least, -1)]:
                if isinstance(end, str):
                    end = Fraction(end[:-1]) / 100 * self.measure(limit.on, winners, goods)
                if end is not None and sign * own > sign * (end if isinstance(end, Fraction) else exact(end)):
                    return False
        return True

    def worth(self, winners):
        """What is maximised."""
        total = sum(exact(self.values[bid]) for bid in winners)
        if not self.buy:
            return total - sum(map(self.reserve, winners))
        awarded = self.awarded(winners)
        return -total - sum(
            exact(price) * max(0, self.amounts[good] - awarded[good]) for good, price in self.reserves.items()
        )

    def candidates(self, may_lack=False):
        bids = [bid for bid in range(len(self.bundles)) if self.may_win(bid)]
        for winners in itertools.chain.from_iterable(
            itertools.combinations(bids, size) for size in range(len(bids) + 1)
        ):
            if set(self.force) <= set(winners) and self.fits_goods(winners, may_lack):
                yield winners

    @cached_property
    def allocations(self):
        """Each with its worth."""
        allowed = (each for each in self.candidates() if all(self.meets(limit, each) for limit in self.limits))
        return {winners: self.worth(winners) for winners in allowed}

    def best_without(self, bidders):
        """None if there is no allocation."""
        bidders = set(bidders)
        return max(
            (worth for each, worth in self.allocations.items() if not {self.bidders[bid] for bid in each} & bidders),
            default=None,
        )


def random_case(seed, most_bids=8, most_limits=2):
    draw = random.Random(seed)
    goods, largest = "ABCD"[: draw.randint(1, 4)], draw.choice([1, 1, 3, 3, 1000])
    bundles = [
        {
            good: draw.randint(1, largest)
            for good in draw.sample(goods, draw.randint(draw.random() > 0.03, min(3, len(goods))))
        }
        for _ in range(draw.randint(1, most_bids))
    ]
    value = draw.choice(
        [
            lambda size: draw.randint(-1, 6),
            lambda size: round(draw.uniform(5, 15) * size**0.9, 2),
            lambda size: round(draw.uniform(5, 15) * size**1.1, 2),
            lambda size: round(10 ** draw.uniform(0, 10)),
            lambda size: size * 10**6 + draw.randint(0, 4) / 100,
        ]
    )
    values = [value(sum(bundle.values())) for bundle in bundles]
    bidders, buy = [draw.choice("pqrst") for _ in bundles], draw.random() < 0.5
    rule = draw.choice([None, None, "xor", "or", "groups"])
    amounts = {good: draw.randint(draw.random() > 0.05, largest * (1 if buy else draw.randint(1, 2))) for good in goods}
    unit_price = draw.choice(values) / max(1, sum(bundles[0].values()))
    priced = draw.sample(goods, draw.randint(1, len(goods))) if draw.random() < 0.3 else []
    chosen = draw.sample(range(len(bundles)), min(2, len(bundles)))
    force, forbid = chosen[: draw.random() < 0.15], chosen[1:][: draw.random() < 0.15]
    case = Case(
        bundles,
        values,
        bidders,
        amounts,
        buy,
        cover=draw.choice(["at-least", "at-least", "exactly"]) if buy else None,
        rule=None if rule == "groups" else rule,
        groups=[draw.choice([1, 2, None]) for _ in bundles] if rule == "groups" else None,
        reserves={good: abs(round(unit_price * draw.choice([0.5, 1, 2 if buy else 0.2]), 2)) for good in priced},
        limits=[],
        force=force,
        forbid=forbid,
        drop=[draw.choice(bidders)] if draw.random() < 0.1 and not force else [],
    )
    case.limits = [random_limit(draw, case) for _ in range(draw.randint(0, most_limits))]
    return case


def random_limit(draw, case):
    def scope(names):
        return draw.choice([None, "each", draw.sample(names, draw.randint(1, min(2, len(names))))])

    on, bidders = draw.choice(["winners", "units", "bids", "value"]), scope(sorted(set(case.bidders)))
    side = draw.choice(["at_most", "at_most", "at_least"])
    some = draw.sample(range(len(case.bundles)), min(len(case.bundles), draw.randint(1, 2)))
    # Ends that an allocation meets exactly, or misses by the least amount, are the hard ones.
    end = max(0, case.measure(on, some, None) - draw.choice([0, 0, Fraction(1, 100) if on == "value" else 1]))
    if bidders is not None and draw.random() < 0.35:
        end = draw.choice(["50%", "60%", "66.67%", "100%"] if side == "at_most" else ["10%", "25%", "33.3333%", "50%"])
    goods = None if on == "value" else scope(sorted(case.amounts))
    return Limit(on, bidders=bidders, goods=goods, **{side: end if isinstance(end, str) else float(end)})

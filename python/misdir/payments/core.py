"""The minimum-revenue point of the core that is nearest to VCG (Day and Cramton, 2012).

It is found in terms of the winners' discounts.
"""

import itertools
import math
from collections import defaultdict

import numpy as np

from misdir.errors import InputError, quoted
from misdir.model.checks import Flags, Floats
from misdir.model.numbering import Label
from misdir.model.result import Result
from misdir.payments import vcg
from misdir.payments.bill import Payments, after_discounts, between_discounts, by_winner, rooms
from misdir.payments.blocking import BlockingSearch
from misdir.payments.coalitions import Coalitions
from misdir.payments.counterfactual import IRREPLACEABLE_WINNER, Loss, Losses, Submarket, winning_bidders
from misdir.payments.resolver import Resolver
from misdir.program.compiler import program_of
from misdir.program.components import Components
from misdir.program.indicators import exclusive_groups


def pay(result: Result, resolver: Resolver) -> Payments:
    return _pay("core", result, resolver, np.ones(len(winning_bidders(result))))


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
    losses = Losses(result, resolver).of_each_winner()
    under_vcg, room = vcg.from_losses(result, losses), rooms(result)
    # No allocation leaves out a winner that cannot be replaced, so the other payments do not depend on it.
    most = np.array(
        [0.0 if each is IRREPLACEABLE_WINNER else min(each.most, room[who]) for who, each in losses.items()]
    )
    most = most.clip(0)
    is_settled = np.zeros(len(most), bool)
    if result.status == "optimal":
        is_settled = _lower_to_core(result, resolver, list(losses.values()), most, weights)
    settled = {
        bidder: discount for bidder, discount, is_so in zip(losses, most.tolist(), is_settled, strict=True) if is_so
    }
    reasons = dict.fromkeys(losses.keys() - settled.keys(), vcg.UNPROVEN) | under_vcg.reasons
    reasons = {bidder: reasons[bidder] for bidder in losses if bidder in reasons}
    amounts = after_discounts(result, settled)
    by_bidder = {bidder: None if bidder in reasons else amounts[bidder] for bidder in losses}
    if is_settled.all() and under_vcg.exact:
        return Payments(rule, result, by_bidder, reasons=reasons)
    of_vcg = under_vcg.intervals or vcg.intervals(result, losses)
    of_core = _intervals(result, losses, most) | {bidder: (amount, amount) for bidder, amount in amounts.items()}
    if result.status == "optimal":
        # A winner that cannot be replaced has no finite payment under either rule.
        of_core |= {bidder: of_vcg[bidder] for bidder, each in losses.items() if each is IRREPLACEABLE_WINNER}
    return Payments(rule, result, by_bidder, of_vcg, reasons, of_core)


def _lower_to_core(result: Result, resolver: Resolver, losses: list[Loss], discounts: Floats, weights: Floats) -> Flags:
    """Lowers the discounts of VCG in place, and says for each whether it is final. The others are upper bounds.

    Winners in components that share no bidder never block together, so each component has its own core.
    """
    auction, winning = result.auction, np.array(winning_bidders(result), np.int64)
    wins, is_settled = np.zeros(auction.n_bids, bool), np.zeros(len(winning), bool)
    wins[result.winners] = True
    owners = auction.bidder_numbers
    components = Components(program_of(auction), keep_together=np.where(np.isin(owners, winning), owners, -1))
    component_of = dict(zip(owners[wins].tolist(), components.numbers[result.winners].tolist(), strict=True))
    members = defaultdict(list)
    for place in np.argsort(winning).tolist():
        members[component_of[winning[place]]].append(place)
    groups, rounds = exclusive_groups(auction), itertools.count(1)
    resolver.progress("core", 0, None)
    # The small ones come first, so that a hard one cannot take their time.
    for number, places in sorted(members.items(), key=lambda each: len(each[1])):
        if not all(losses[place].is_proven for place in places):
            continue
        # One discount by itself is never blocked, since VCG has just the room that the others leave.
        if np.count_nonzero(discounts[places]) <= 1:
            is_settled[places] = True
        elif resolver.overall.remaining != 0:
            market = Submarket(result, components[number], wins)
            coalitions = Coalitions(discounts[places], weights[places])
            search = BlockingSearch(market, winning[places], coalitions, resolver)
            for loss in (losses[place] for place in places):
                if loss.changed is not None and resolver.overall.remaining != 0:
                    search.learn_from(np.searchsorted(market.bids, loss.changed))
            found = search.run(groups[market.bids], rounds)
            discounts[places] = coalitions.most_for_each() if found is None else found
            is_settled[places] = found is not None
    return is_settled


def _intervals(result: Result, losses: dict[Label, Loss], most: Floats) -> dict[Label, tuple[float, float]]:
    """A discount is at most `most`. All together are at least any one of VCG, since that alone is in the core."""
    if result.status != "optimal":
        # A discount lies between none at all and that of VCG.
        return vcg.intervals(result, {bidder: Loss(-math.inf, each.most) for bidder, each in losses.items()})
    room = rooms(result)
    certain = [min(each.least, room[bidder]) for bidder, each in losses.items() if each is not IRREPLACEABLE_WINNER]
    least = np.zeros_like(most) if np.isinf(most).any() else (max([0, *certain]) - (most.sum() - most)).clip(0, most)
    return between_discounts(result, *(dict(zip(losses, end.tolist(), strict=True)) for end in (least, most)))

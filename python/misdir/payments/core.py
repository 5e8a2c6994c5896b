"""The minimum-revenue point of the core that is nearest to VCG (Day and Cramton, 2012).

It is found in terms of the winners' discounts.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from misdir.errors import InputError, quoted
from misdir.model.checks import Floats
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
    if under_vcg.exact and _lower_to_core(result, resolver, list(losses.values()), most, weights):
        amounts = after_discounts(result, dict(zip(losses, most.tolist(), strict=True)))
        return replace(under_vcg, rule=rule, by_bidder={**amounts, **dict.fromkeys(under_vcg.reasons)})
    reasons = dict.fromkeys(losses, vcg.UNPROVEN) | under_vcg.reasons
    of_vcg = under_vcg.intervals or vcg.intervals(result, losses)
    # A winner that cannot be replaced has no finite payment under either rule.
    unbounded = {bidder: of_vcg[bidder] for bidder, each in losses.items() if each is IRREPLACEABLE_WINNER}
    of_core = _intervals(result, losses, most) | (unbounded if result.status == "optimal" else {})
    return Payments(rule, result, dict.fromkeys(losses), of_vcg, reasons, of_core)


def _lower_to_core(result: Result, resolver: Resolver, losses: list[Loss], discounts: Floats, weights: Floats) -> bool:
    """Lowers the discounts of VCG in place. Returns whether it has finished; if not, they are still upper bounds.

    Winners in components that share no bidder never block together, so each component has its own core.
    """
    auction, winning = result.auction, np.array(winning_bidders(result), np.int64)
    wins = np.zeros(auction.n_bids, bool)
    wins[result.winners] = True
    owners = auction.bidder_numbers
    components = Components(program_of(auction), keep_together=np.where(np.isin(owners, winning), owners, -1))
    component_of = dict(zip(owners[wins].tolist(), components.numbers[result.winners].tolist(), strict=True))
    members = defaultdict(list)
    for place in np.argsort(winning).tolist():
        members[component_of[winning[place]]].append(place)
    groups, rounds = exclusive_groups(auction), itertools.count(1)
    resolver.progress("core", 0, None)
    for number, places in members.items():
        # One discount by itself is never blocked, since VCG has just the room that the others leave.
        if np.count_nonzero(discounts[places]) <= 1:
            continue
        market, coalitions = Submarket(result, components[number], wins), Coalitions(discounts[places], weights[places])
        search = BlockingSearch(market, winning[places], coalitions, resolver)
        for loss in (losses[place] for place in places):
            if loss.changed is not None and resolver.overall.remaining != 0:
                search.learn_from(np.searchsorted(market.bids, loss.changed))
        found = search.run(groups[market.bids], rounds)
        discounts[places] = coalitions.most_for_each() if found is None else found
        if found is None:
            return False
    return True


def _intervals(result: Result, losses: dict[Label, Loss], most: Floats) -> dict[Label, tuple[float, float]]:
    """A discount is at most `most`. All together are at least any one of VCG, since that alone is in the core."""
    if result.status != "optimal":
        # A discount lies between none at all and that of VCG.
        return vcg.intervals(result, {bidder: Loss(-math.inf, each.most) for bidder, each in losses.items()})
    room = rooms(result)
    certain = [min(each.least, room[bidder]) for bidder, each in losses.items() if each is not IRREPLACEABLE_WINNER]
    least = np.zeros_like(most) if np.isinf(most).any() else (max([0, *certain]) - (most.sum() - most)).clip(0, most)
    return between_discounts(result, *(dict(zip(losses, end.tolist(), strict=True)) for end in (least, most)))

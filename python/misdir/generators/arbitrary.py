"""CATS `arbitrary`: each pair of goods has a random affinity, and bundles follow it."""

from collections.abc import Callable
from functools import partial

from misdir.auction import Auction
from misdir.generators.cats import collect
from misdir.generators.generator import Random, Size
from misdir.generators.substitutes import MOST_REJECTIONS, Model, Taste

WORD = 2**64 - 1


def with_values(normal: bool) -> Callable[..., Auction]:
    def arbitrary(
        draw: Random,
        size: Size,
        *,
        max_good_value: float = 100,
        deviation: float = 0.5,
        private_sd: float = 30,
        exact_normal: bool = False,
        additional_good: float = 0.9,
        additivity: float = 0.2,
        budget_factor: float = 1.5,
        resale_factor: float = 0.5,
        max_substitutes: int = 5,
        remove_dominated: bool = True,
    ) -> Auction:
        values = normal, max_good_value, deviation, private_sd, exact_normal
        model = Model(*values, additional_good, additivity, budget_factor, resale_factor, max_substitutes)
        keys = draw.integers(2**63, size=size.goods).tolist()
        return collect(model.bidders(draw, size.goods, partial(_grow, keys)), size, remove_dominated)

    return arbitrary


def _affinity(key: int, other_key: int) -> float:
    """Uniform on (0, 1]. It is a hash of the two goods' random keys, so no m x m table is needed."""
    mixed = (key + other_key) * 0x9E3779B97F4A7C15 & WORD
    return (((mixed ^ mixed >> 32) * 0xBF58476D1CE4E5B9 & WORD) + 1) / 2**64


def _grow(keys: list[int], taste: Taste, first: int, size: int) -> set[int]:
    uniform = taste.uniform
    bundle, members = {first}, [first]
    for _ in range(size - 1):
        # Accepting by the affinity to one random member weights a good by the sum of its affinities.
        for _ in range(MOST_REJECTIONS):
            good = taste.good_by_interest()
            if good not in bundle and uniform() < _affinity(keys[good], keys[members[int(uniform() * len(members))]]):
                break
        else:
            good = taste.any_good_but(bundle)
        bundle.add(good)
        members.append(good)
    return bundle

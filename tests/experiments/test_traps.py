import math
from fractions import Fraction

import pytest

import misdir
from misdir.experiments.worst_case.traps import Trap, is_trap

ALPHA = Fraction(171, 100)


def star(value):
    return [({0, 1, 2}, 30_000)], [({good}, value) for good in range(3)]


def test_the_exact_check_draws_the_line_at_the_right_unit():
    # 30,000 / 2^(1 / 1.71) is 20,002.3, and 30,000 / 3^(1 / 1.71) is 15,779.9.
    assert [is_trap(*star(value), 2, ALPHA) for value in (20_002, 20_003)] == [True, False]
    assert [is_trap(*star(value), 3, ALPHA) for value in (15_779, 15_780)] == [True, False]
    assert not is_trap([({0, 1}, 9)], [({0}, 1), ({0, 1}, 1)], 2, ALPHA)


@pytest.mark.parametrize("d", [3, 4])
@pytest.mark.parametrize("ell", [2, 3, 4])
def test_the_search_ends_in_a_trap_that_is_worse_than_a_star_and_no_worse_than_one_at_two(d, ell):
    auction = Trap(4, d, ell, 1.71, 4000, 0).auction()
    stuck = misdir.solve(auction, "misdirect-nogreed", ell=ell)
    ratio, of_star = misdir.solve(auction, time_limit=60).value / stuck.value, d / min(d, ell) ** (1 / 1.71)
    assert stuck.winners == [0, 1, 2, 3] and auction.max_bundle_size == d
    assert of_star * (0.999 if ell == 2 else 1.01) < ratio <= d / 2 ** (1 / 1.71)


def test_two_thirds_of_d_needs_alpha_before_rounding():
    auction = misdir.Auction([[0, 1, 2], [0], [1], [2]], [30_000, 20_002, 20_002, 20_002])
    values = [misdir.solve(auction, "misdirect-nogreed", alpha=alpha).value for alpha in (1.71, math.log(2, 1.5))]
    assert values == [30_000, 60_006]

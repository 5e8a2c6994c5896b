import pickle
from decimal import Decimal

import numpy as np
import pytest
from scipy import sparse

import misdir
from misdir import Auction, InputError
from support import columns

BUNDLES, VALUES = [[0, 1], [1, 2], [2]], [5.0, 4.0, 2.0]
MATRIX = np.array([[1, 1, 0], [0, 1, 1], [0, 0, 1]])


@pytest.mark.parametrize(
    "auction",
    [
        Auction(BUNDLES, VALUES),
        Auction(({1, 0}, (2, 1, 1), np.array([2])), [5, Decimal(4), 2.0]),
        Auction.from_csr(np.array([0, 2, 4, 5], dtype=np.int32), np.array([0, 1, 1, 2, 2], dtype=np.uint8), VALUES),
        Auction.from_csr([0, 2, 4, 5], np.array([2, 2, 1, 1, 0])[::-1], np.array(VALUES[::-1])[::-1]),
        Auction.from_matrix(MATRIX.astype(bool), VALUES),
        Auction.from_matrix(sparse.coo_matrix(MATRIX), VALUES),
        Auction.from_matrix(sparse.csc_array(MATRIX.T), VALUES, bids_in="columns"),
        pickle.loads(pickle.dumps(Auction(BUNDLES, VALUES))),
    ],
)
def test_every_way_in_gives_the_same_auction(auction):
    assert (auction.n_bids, auction.n_goods, auction.values.tolist()) == (3, 3, VALUES)
    assert [auction.bundle(bid) for bid in range(3)] == BUNDLES


def test_named_goods_keep_their_names():
    auction = Auction([["north", "south"], ["south"]], [1, 2], goods=["north", "south", "west"])
    assert (auction.bundle(0), auction.n_goods) == (["north", "south"], 3)


def test_sparse_numbers_cost_no_columns():
    auction = Auction([[4_000_000_000, 7], [7]], [1, 2])
    assert (auction.bundle(0), auction.problem.n_goods) == ([7, 4_000_000_000], 2)


@pytest.mark.parametrize(
    ("options", "rule", "winners"),
    [({}, "xor", [1, 3]), ({"rule": "or"}, "or", [0, 1, 2, 3]), ({"groups": [1, 1, None, 1]}, "groups", [1, 2, 3])],
)
def test_rules(options, rule, winners):
    auction = Auction([[0], [1], [2], [3]], [1, 3, 2, 1], bidders="aaab", **options)
    assert (auction.rule, auction.n_goods, auction.bundle(0), auction.bidder(3)) == (rule, 4, [0], "b")
    assert misdir.solve(auction).winners == winners


def test_a_chain_of_dummies_is_one_bidder_but_not_xor():
    auction = Auction.from_csr([0, 1, 2, 4, 5], [5, 0, 5, 9, 9], [1] * 4, n_goods=2, dummies=True)
    assert ([auction.bidder(bid) for bid in range(4)], auction.rule) == ([0, 1, 0, 0], "groups")
    assert columns(auction) == [[2], [0], [2, 3], [3]]


def test_a_later_change_to_the_input_does_not_reach_the_auction():
    values = np.array(VALUES)
    auction = Auction(BUNDLES, values)
    values[0] = 0
    assert auction.values[0] == 5
    with pytest.raises(ValueError, match="read-only"):
        auction.values[0] = 1
    with pytest.raises(AttributeError):
        auction.rule = "or"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Auction([[0], [1]], [1, float("nan")]), "bid 1: .*not a finite number"),
        (lambda: Auction([[0], [1]], [1, None]), "bid 1: .*not a finite number"),
        (lambda: Auction([[0], [1]], [1, 10**400]), "bid 1: .*not a finite number"),
        (lambda: Auction([[0], [1]], [1.7e308] * 2), "add up to more"),
        (lambda: Auction([[0], [1]], [1]), "2 bundles but 1 values"),
        (lambda: Auction([[0], [-1]], [1, 1]), "bid 1: good -1 is out of range"),
        (lambda: Auction([[0.5]], [1]), "bid 0: a good must be"),
        (lambda: Auction([[2**70]], [1]), "below 2\\^63"),
        (lambda: Auction(["AB"], [1]), "bid 0: a bundle must be a list"),
        (lambda: Auction([["A"]], [1], goods=["B"]), "bid 0: 'A' is not among"),
        (lambda: Auction([[0]], [1], bidders=[]), "1 bids but 0 bidder"),
        (lambda: Auction([[0]], [1], bidders=[None]), "bid 0: a bidder must be"),
        (lambda: Auction([[0]], [1], groups=[1]), "need bidders"),
        (lambda: Auction([[0]], [1], reserves={"x": 1}), "'x', which is not among"),
        (lambda: Auction.from_csr([0, 2, 1], [0], [1, 1]), "indptr must rise"),
        (lambda: Auction.from_csr([0, 1], [3], [1], n_goods=3), "bid 0: good 3 is out of range"),
        (lambda: Auction.from_matrix([[0, 2]], [1]), "bid 0, good 1"),
        (lambda: Auction.from_matrix([0, 1], [1]), "two dimensions"),
    ],
)
def test_bad_input_names_place_and_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()

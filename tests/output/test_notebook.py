"""The displays in a notebook."""

import re

import misdir
from misdir import Auction


def rows_of(thing):
    return [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in thing._repr_html_().split("<tr>")[1:]]


def test_an_auction_its_result_and_its_payments_show_their_bids_with_names_as_text():
    auction = Auction([["A", "B"], ["A"], ["B"]], [29, 20, 20.5], bidders=["Ash", "<script>", "Oak"])
    assert rows_of(auction)[1:3] == [["0", "Ash", "A; B", "29.00"], ["1", "&lt;script&gt;", "A", "20.00"]]
    bill = misdir.payments(auction, "vcg")
    assert rows_of(bill.result)[2] == ["2", "Oak", "B", "20.50"]
    assert rows_of(bill)[2] == ["2", "Oak", "B", "20.50", "9.00"]
    assert ["<strong>Status</strong>", "optimal (proven)"] in rows_of(bill)
    assert not any("<script" in each._repr_html_() for each in (auction, bill.result, bill))


def test_a_large_auction_shows_its_first_bids_and_an_infeasible_one_its_reason():
    large = Auction([[good] for good in range(2000)], [1] * 2000)
    assert "first 10 of 2,000 bids" in large._repr_html_() and len(rows_of(large)) < 20
    assert "first 10 of 2,000 winning bids" in misdir.solve(large)._repr_html_()
    shown = misdir.solve(Auction([{"A": 1}], [5], demand={"A": 2}))._repr_html_()
    assert "There is no allocation." in shown and "Why" in shown
    assert "0 bids" in Auction([], [])._repr_html_()

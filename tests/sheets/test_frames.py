"""Narrow floats, missing items and odd column names, in frames, Parquet files and arrays."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import misdir
from misdir import Auction

PRICES = [0.7, 12.1]
NARROW = {
    "float32": np.float32(PRICES),
    "float16": np.float16(PRICES),
    "scalars": [np.float32(0.7), 12.1],
    "objects": np.array([np.float16(0.7), np.float32(12.1)], object),
    "nullable": pd.array(PRICES, "Float32"),
    "sparse": pd.arrays.SparseArray(np.float32(PRICES)),
    "categories": pd.Categorical(np.float32(PRICES)),
}
MISSING = [None, np.nan, np.float32("nan"), pd.NA, pd.NaT, np.datetime64("NaT"), Decimal("NaN"), np.ma.masked]


@pytest.mark.parametrize("kind", NARROW)
def test_a_narrow_float_is_the_number_that_it_prints_as(kind):
    values = NARROW[kind]
    column = pd.Series(values, dtype=object if isinstance(values, list) else None)
    for auction in [
        Auction([["x"], ["y"]], values),
        Auction([["x"], ["y"]], column),
        Auction([["x"], ["y"]], [1, 1]).with_values(values),
        Auction.from_frame(pd.DataFrame({"goods": ["x", "y"], "value": column})),
    ]:
        assert auction.values.tolist() == PRICES


@pytest.mark.parametrize("kind", [pl.Float32, pl.Float16])
def test_the_same_in_polars_and_parquet(tmp_path, kind):
    frame = pl.DataFrame({"goods": ["x", "y"], "value": PRICES, "reserve": [0.7, None]})
    frame = frame.cast({"value": kind, "reserve": kind})
    frame.write_parquet(tmp_path / "bids.parquet")
    for auction in [
        Auction.from_frame(frame),
        Auction.from_frame(frame.lazy()),
        misdir.read(tmp_path / "bids.parquet"),
    ]:
        assert (auction.values.tolist(), auction.reserves.tolist()) == (PRICES, [0.7, 0])
    assert Auction([[0], [1]], frame["value"]).values.tolist() == PRICES


def test_a_bid_meets_an_equal_narrow_reserve():
    assert misdir.solve(Auction([["x"]], [12.1], reserves={"x": np.float32(12.1)})).winners == [0]


@pytest.mark.parametrize("gap", MISSING, ids=repr)
def test_a_missing_item_is_no_good(gap):
    for bundle in [["x", gap], ("x", gap), np.array(["x", gap], object), {"x": 1, "y": gap}]:
        frame = pd.DataFrame({"goods": [bundle, ["z"]], "value": [1, 2]})
        assert Auction.from_frame(frame).bundle(0) == ["x"]


@pytest.mark.parametrize("gap", MISSING[:-1], ids=repr)
def test_a_missing_value_is_an_error(gap):
    values = pd.Series([1, gap], dtype=object)
    with pytest.raises(misdir.InputError, match="row 1: the value is missing"):
        Auction.from_frame(pd.DataFrame({"goods": ["x", "y"], "value": values}))
    with pytest.raises(misdir.InputError, match="bid 1"):
        Auction([["x"], ["y"]], values)


@pytest.mark.parametrize("gap", ["None", "nan", "<NA>", "null", "np.float32(nan)"])
def test_a_missing_item_in_a_printed_list_is_no_good(read, gap):
    assert read(f"goods,value\n\"['x', {gap}]\",1\n\"[{gap}, 'nan']\",2").goods == ("x", "nan")


def test_nulls_and_nans_in_the_lists_of_polars_are_no_goods():
    frame = pl.DataFrame({"goods": [[4.0, None], [np.nan, 9.0]], "value": [1, 2]}).cast({"goods": pl.List(pl.Float32)})
    assert [Auction.from_frame(frame).bundle(bid) for bid in (0, 1)] == [[4], [9]]


def test_what_a_mask_hides_does_not_count():
    hidden = np.ma.array([1, 1], mask=[False, True])
    for make in [
        lambda: Auction([[0], [1]], hidden),
        lambda: Auction.from_matrix(hidden.reshape(1, 2), [1]),
        lambda: Auction.from_csr([0, 2], [0, 1], [1], units=hidden),
    ]:
        with pytest.raises(misdir.InputError, match="masked"):
            make()


@pytest.mark.parametrize("name", ["collect", "iter_rows", "clone", "columns"])
def test_a_column_may_be_named_like_a_method(name):
    frame = pd.DataFrame({"goods": ["x", "x"], "value": [1, 2], name: ["Wed", "Thu"]})
    assert misdir.solve(Auction.from_frame(frame)).to_frame(original=True)[name].tolist() == ["Thu"]

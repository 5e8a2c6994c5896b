"""Workbooks and CSV files hold all that they are given, and text stays text."""

import io
import math
from dataclasses import replace

import openpyxl
import polars as pl
import pytest

import misdir
from misdir import Auction
from misdir.formats import exports, long_texts

NAMES = ["=2*3", "{=A1}", "http://example.org", "<r>R & D</r>", "good", "Good", "*", "^g.*$", "007"]


def sheets(file):
    book = openpyxl.load_workbook(file)
    assert not any(cell.data_type == "f" or cell.hyperlink for sheet in book for row in sheet for cell in row)
    return {sheet.title: list(sheet.values) for sheet in book}


def test_the_names_of_scenarios_and_bidders_stay_text(tmp_path):
    auction = Auction([[good] for good in range(len(NAMES))], [1] * len(NAMES), bidders=NAMES)
    misdir.save_comparison(misdir.compare(auction, {name: {} for name in NAMES}), tmp_path / "c.xlsx")
    book = sheets(tmp_path / "c.xlsx")
    assert book["goods"][0] == ("good", *NAMES)
    assert [row[0] for row in book["scenarios"][1:]] == [row[1] for row in book["goods"][1:]] == NAMES


def test_a_header_of_a_csv_file_is_no_formula():
    frame = pl.DataFrame({"=A1": ["+1"], "*": pl.Series(["@x"], dtype=pl.Categorical)})
    assert exports.csv_bytes(frame) == b'"\'=A1","*"\n"\'+1","\'@x"\n'


def test_long_numbers_keep_their_digits(tmp_path):
    bidders = [2**62 + 1, 2**62 + 2, 5]
    result = misdir.solve(Auction([[0], [1], [10**17 + 1]], [1, 2, 3], bidders=bidders))
    for suffix in ("xlsx", "csv"):
        misdir.save_result(result, tmp_path / f"r.{suffix}")
    misdir.save_comparison(misdir.Comparison({"a": result}), tmp_path / "c.xlsx")
    assert [row[1] for row in sheets(tmp_path / "r.xlsx")["winners"][1:]] == list(map(str, bidders))
    assert [row[2] for row in sheets(tmp_path / "c.xlsx")["winners"][1:]] == list(map(str, bidders))
    assert f'0,"{2**62 + 1}","0",1.0' in (tmp_path / "r.csv").read_text(encoding="utf-8-sig")


def test_the_open_end_of_an_interval_is_blank(tmp_path):
    bill = misdir.payments(Auction([["x"]], [8], bidders=["Oak"], buy=True), "pay-as-bid")
    bill = replace(bill, intervals={"Oak": (8, math.inf)}, core_intervals={"Oak": (-math.inf, math.nan)})
    for suffix in ("xlsx", "csv"):
        misdir.save_result(bill.result, tmp_path / f"r.{suffix}", bill)
    assert sheets(tmp_path / "r.xlsx")["winners"][1][-4:] == (8, None, None, None)
    assert (tmp_path / "r.csv").read_text(encoding="utf-8-sig").endswith(",8.0,,,\n")


@pytest.mark.parametrize("text", ["x" * 32_768, "\U0001f69a" * 20_000, "Lot 1; " * 20_000], ids=len)
def test_a_long_text_goes_on_in_a_sheet_of_its_own(text):
    book = sheets(io.BytesIO(exports.xlsx_bytes({"a": exports.Sheet([text], [[text], ["x" * 32_767]])})))
    assert book["a"][0] == book["a"][1] and book["a"][0][0].endswith("[text 1 of the sheet 'long texts']")
    assert book["a"][2] == ("x" * 32_767,)
    parts = [part for _, _, part in book["long texts"][1:]]
    assert "".join(parts) == text and all(map(long_texts.fits, parts))


def test_a_comparison_with_thousands_of_winners_keeps_them_all(tmp_path):
    bidders = [f"Haulier number {number}" for number in range(2500)]
    auction = Auction([["x"]] * 2500, [1] * 2500, bidders=bidders, supply=2500)
    misdir.save_comparison(misdir.compare(auction, {"all": {}}, algorithm="greedy-1"), tmp_path / "c.xlsx")
    book = sheets(tmp_path / "c.xlsx")
    assert [name.strip() for _, _, part in book["long texts"][1:] for name in part.split(";") if name] == bidders
    assert "[text 1 of" in book["goods"][1][1] and len(book["winners"]) == 2501


@pytest.mark.parametrize("pattern", ["lot_{}", "Hall {}, west"])
def test_a_huge_bundle_reads_back(tmp_path, recwarn, pattern):
    goods = [pattern.format(number) for number in range(10_000, 15_000)]
    misdir.write(Auction([goods, goods[:1]], [9, 1]), tmp_path / "bids.xlsx")
    auction = misdir.read(tmp_path / "bids.xlsx")
    assert (auction.bundle(0), auction.n_bids, len(recwarn)) == (goods, 2, 0)

    book = openpyxl.load_workbook(tmp_path / "bids.xlsx")
    del book["long texts"]
    book.save(tmp_path / "cut.xlsx")
    with pytest.raises(misdir.InputError, match="text 1 of the sheet 'long texts', which is missing"):
        misdir.read(tmp_path / "cut.xlsx")


def test_a_large_table_goes_on_in_further_sheets(monkeypatch):
    monkeypatch.setattr(exports, "XLSX_ROWS", 1)
    monkeypatch.setattr(exports, "XLSX_COLUMNS", 2)
    assert sheets(io.BytesIO(exports.xlsx_bytes({"t": exports.Sheet("abc", [[1, 2, 3], [4, 5, 6]])}))) == {
        "t": [("a", "b"), (1, 2)],
        "t (2)": [("a", "c"), (1, 3)],
        "t (3)": [("a", "b"), (4, 5)],
        "t (4)": [("a", "c"), (4, 6)],
    }

"""Tables as people save them."""

import io
import json

import pandas as pd
import polars as pl
import pytest

import misdir
from misdir import Auction, InputError, InputWarning
from support import SHARED, needs_shared, workbook

CLEAN = "bidder,value,goods\nØst,2400.50,Zürich;Basel\nØst,1300,Zürich\nWest,1850.25,St. Gallen;Basel\n"
BIDS = [("Øst", 2400.5, {"Zürich", "Basel"}), ("Øst", 1300, {"Zürich"}), ("West", 1850.25, {"St. Gallen", "Basel"})]
ROWS = [(bidder, value, sorted(goods)) for bidder, value, goods in BIDS]
FRAME = pl.DataFrame(ROWS, ["Bidder", "Price", "Items"], orient="row")


def bids(auction):
    return [(auction.bidder(bid), auction.values[bid], set(auction.bundle(bid))) for bid in range(auction.n_bids)]


def parquet(frame):
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


SHEET = [["Round 1"], [], [None, "Bidder", "Bid (€)", "Lots"], *([None, b, v, ", ".join(g)] for b, v, g in ROWS)]
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 and tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308", 1),
    "europe": "Auction;;\n;;\nBIETER;Preis (EUR);Lose\nØst;2.400,50 €;Zürich, Basel\nØst;1.300 €;Zürich\n"
    "West;1\xa0850,25 EUR;St. Gallen, Basel\n;;\n",
    "sep line": "sep=|\nBidder|Amount|Bundle\nØst|CHF 2'400.50|Zürich + Basel\nØst|Fr. 1'300.-|Zürich\n"
    "West|1850.25|St. Gallen + Basel",
    "index, extras, spaces": ',Notes, Bidder ,Bid Value,Goods\n0,, Øst ,"$2,400.50" , Zürich ; Basel\n\n'
    '1,late,Øst,"$1,300",Zürich;\n2,,West,1.85025E3,St.  Gallen;Basel,,\n',
    "python lists": pd.DataFrame(ROWS, columns=["bidder", "value", "goods"]).to_csv(),
    "numpy lists": pd.DataFrame(FRAME.to_numpy(), columns=FRAME.columns).to_csv(index=False),
    "long": "bid_id,bidder,good,quantity,value\n1,Øst,Zürich,1,2400.5\n2,Øst,Zürich,1,1300\n1,Øst,Basel,1,2400.5\n"
    "1,West,St. Gallen,1,1850.25\n,,Basel,1,\n",
    "matrix": "#,Bidder,Basel,St. Gallen,Zürich,Value,Notes\n1,Øst,x,,X,2400.5,\n2,Øst,0,no,1,1300,late\n"
    "3,West,TRUE,✓,,1850.25,\n",
    "numbered columns": "bidder,price,item 1,item 2\nØst,2400.5,Zürich,Basel\nØst,1300,Zürich,\n"
    "West,1850.25,St. Gallen,Basel\n",
    "json": json.dumps({"bids": FRAME.to_dicts()}),
    "packages": "package,bidder,item,price\nP,Øst,Zürich,２４００．５\nP,Øst,Basel,2400.5\nQ,Øst,Zürich,1300\n"  # noqa: RUF001
    "R,West,St. Gallen,1850.25\nR,West,Basel,1850.25\n",
    "json lines": FRAME.write_ndjson(),
    "json columns": pd.DataFrame(ROWS, columns=FRAME.columns).to_json(),
    "parquet": parquet(FRAME),
    "xlsx": workbook(Notes=[["Read me"]], Bids=SHEET),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_bids(read, name):
    assert bids(read(SAVED[name])) == BIDS


def test_a_code_page_is_assumed_aloud(read):
    with pytest.warns(InputWarning, match="line 2 is not UTF-8"):
        assert bids(read(CLEAN.encode("cp1252"))) == BIDS
    assert read("bidder,value,goods\nŁódź,1,A".encode("cp1250"), encoding="cp1250").bidder(0) == "Łódź"


@pytest.mark.parametrize("frame", [FRAME, FRAME.lazy(), pd.DataFrame(ROWS, columns=FRAME.columns).set_index("Bidder")])
def test_frames(frame):
    assert bids(Auction.from_frame(frame)) == BIDS


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ('value,goods\n"1,234",A', "line 2: '1,234' is ambiguous.*--decimal", {"decimal": "."}, [(0, 1234, {"A"})]),
        ("value;goods\n1.234;A", "line 2: '1.234' is ambiguous", {"decimal": ","}, [(0, 1234, {"A"})]),
        (
            "value,goods\n1,Zürich\n2,zürich",
            "line 3: .*--names",
            {"names": "merge"},
            [(0, 1, {"Zürich"}), (1, 2, {"Zürich"})],
        ),
        (
            "bidder,value,goods\na,1,X\nA,2,X",
            "line 3: the bidder",
            {"names": "exact"},
            [("a", 1, {"X"}), ("A", 2, {"X"})],
        ),
        (
            "value,goods\n$1,A\n2 €,A",
            "line 3: mixed currencies",
            {"currency": "ignore"},
            [(0, 1, {"A"}), (1, 2, {"A"})],
        ),
        ("bidder,value,goods\na,1,A\nTotal,1,", "line 3: .*totals row", {"totals": "skip"}, [("a", 1, {"A"})]),
        ("bidder,value,A,B\na,1,x,\nTotal,1,1,0", "line 3: .*totals row", {"totals": "skip"}, [("a", 1, {"A"})]),
        ("value,price,goods\n1,2,A", "line 1: .*--value-column", {"value_column": "PRICE"}, [(0, 2, {"A"})]),
        ("x,y\n1,A", "line 1: .*--value-column", {"value_column": "x", "goods_column": "y"}, [(0, 1, {"A"})]),
        ("bidder,good,value\na,A,5\na,B,5", "line 3: .*--layout", {"layout": "long"}, [("a", 5, {"A", "B"})]),
        ("id,good,value\n1,A,5\n1,B,6", "line 3: .*another value", {"layout": "bids"}, [(0, 5, {"A"}), (1, 6, {"B"})]),
        (
            "value,goods\n1,red blue\n2,red",
            "line 2: 'red blue' could be one good or several",
            {"goods_separator": "space"},
            [(0, 1, {"red", "blue"}), (1, 2, {"red"})],
        ),
        (
            "value,A,score\n1,x,7",
            "line 2: the quantity of 'score' is 7.*--ignore-columns",
            {"ignore_columns": ["score"]},
            [(0, 1, {"A"})],
        ),
        (
            workbook(S=[["value", "goods"], [1.234, "A"], ["5.200", "B"]]),
            "row 3: '5.200' is ambiguous",
            {"decimal": ","},
            [(0, 1.234, {"A"}), (1, 5200, {"B"})],
        ),
        (workbook(A=SHEET, B=SHEET[:4]), "both 'A' and 'B'.*--sheet", {"sheet": "B"}, BIDS[:1]),
    ],
    ids=lambda part: part[:30] if isinstance(part, str) else "",
)
def test_an_ambiguity_names_the_option_that_settles_it(read, content, message, options, expected):
    with pytest.raises(InputError, match=message):
        read(content)
    assert bids(read(content, **options)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("value,goods\n1,A\nNaN,B", "line 3: 'NaN' is not a number"),
        ("value,goods\n1e999,A", "line 2: .*not a finite number"),
        ("value,goods\n,A", "line 2: the value is missing"),
        ("value,goods\n1,", "line 2: the bid names no goods"),
        ("bidder,value,goods\n,1,A", "line 2: the bidder is missing"),
        ("value;goods\n1,5;A\n2.5;B", "line 3: '2.5' has another decimal mark than '1,5' in line 2"),
        ("value,items,bundle\n1,2,A;B", "line 1: both 'items' and 'bundle'"),
        ('// note\n{"bids": []}\n"a" b', "line 1: .* begins no known format"),
        ("value,goods\n1,A,B", "line 2: there are more cells"),
        ('value,goods\n1,"A\n2,B', "line 2: a quote is not closed"),
        ("value,goods\n1,A;A", "line 2: the bid names 'A' more than once"),
        ("value,goods\n1,2x A;B", "line 2: the quantity of 'A' is 2, but no supply"),
        ("value,goods,currency\n1,A,EUR\n1,B,USD", "line 3: mixed currencies"),
        ("value,A,B\n1,x,\n2,maybe,x", "line 3: 'maybe' is not a mark"),
        ('{"bids": [{"value": 1, "goods": {"A": 2}}]}', "bid 0: .*no supply is stated"),
        ('{"bids": [{"value": 1, "value": 2, "goods": ["A"]}]}', "the key 'value' twice"),
        ('[{"value": 1, "goods": ["A"]}, {"value": 1, "goods": ["\\ud800"]}]', "bid 1: .*half of a character"),
        ("bidder,value,goods\na,1,A\nbidder,value,goods\n,,\nb,x,A", "line 5: 'x' is not a number"),
        ('value,goods\n"1\n2",A', "line 2: .* is not a number"),
        ('{"bids": [\n{"value": 1,', "line 2: this is not valid JSON"),
        (SAVED["xlsx"][:-50], "the workbook is cut off"),
        (SAVED["parquet"][:-50], "the Parquet data is cut off"),
        (workbook(S=[["value", "goods"], [1, "A"], ["tbd", "B"]]), "sheet 'S', row 3: 'tbd' is not a number"),
    ],
    ids=lambda part: part[:30] if isinstance(part, str) else "",
)
def test_nothing_is_dropped_or_misread_silently(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_what_only_looks_odd_is_read(read):
    assert bids(read("bidder,value,goods\nTotal,1.234,Canal+\n007,(5),Lot 1\nNA,2,Lot 2")) == [
        ("Total", 1.234, {"Canal+"}),
        ("007", -5, {"Lot 1"}),
        ("NA", 2, {"Lot 2"}),
    ]
    assert read("bidder,value,goods\n").n_bids == 0


def test_groups_and_reserves(read):
    text = "bidder,group,value,good,reserve\na,g,3,A,\na,g,2,B,\na,,1,C,\na,h,4,D,5\n"
    assert misdir.solve(read(text)).winners == [0, 2]
    assert misdir.solve(read(text, rule="or", reserves={"A": 3, "B": 2.5})).winners == [0, 2]
    assert misdir.solve(read(text, rule="or", reserves={"D": 4})).winners == [0, 1, 2, 3]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet", "json", "csv.gz"])
@pytest.mark.parametrize("options", [{}, {"rule": "or"}, {"groups": ["g", None, "g"]}])
def test_what_is_written_reads_back(tmp_path, suffix, options):
    auction = Auction([["=a;b", 'c"d'], ["@e, f"], []], [1.234, 1000, 2e-300], bidders=["=x", "-y", "=x"], **options)
    misdir.write(auction, tmp_path / f"out.{suffix}")
    copy = misdir.read(tmp_path / f"out.{suffix}")
    assert (bids(copy), misdir.solve(copy).winners) == (bids(auction), misdir.solve(auction).winners)


@needs_shared
@pytest.mark.filterwarnings("ignore::misdir.InputWarning")
@pytest.mark.parametrize("path", sorted((SHARED / "bid-sheets").glob("licences*")), ids=lambda path: path.name)
def test_shared_sheets(path):
    bill, free = misdir.payments(misdir.read(path)), misdir.solve(misdir.read(path, rule="or"))
    assert (bill.result.value, bill.result.winners, free.value, free.winners) == (
        5261.5,
        [0, 2, 5],
        5495.25,
        [2, 3, 4, 9],
    )
    assert bill.by_bidder == {"Nordfunk": 2249, "Alpcom": 1698.75, "Ticino Mobile": 439.25}

"""Markets in files and on the command line."""

import json
import shutil
from dataclasses import replace

import openpyxl
import pytest

import misdir
from misdir import Auction, InputError, InputWarning, Limit
from misdir.output import saved
from oracle import random_case
from support import ROOT, SHARED, command, needs_shared, python, table, workbook

EXAMPLES = ROOT / "examples"
TENDER = EXAMPLES / "haulage-tender.xlsx"
BANDS = [({"Low": 2, "High": 1}, 9), ({"Low": 3}, 7)]
NUMBERED = [({0: 2, 1: 1}, 9), ({0: 3}, 7)]
KNAPSACK = "2 2 0\n9 7\n2 3\n1 0\n4 1\n"
BY_BID = "3 5\n2 2 1 2\n3 2 2 3\n1 1 3\n4 1 1\n9 1 2\n"
BY_GOOD = "3 5\n2 3 1 4 9\n2\n1 4\n3\n1 2 5\n2\n2 3\n"


def bids(auction):
    return [(auction.quantities(bid), auction.values[bid]) for bid in range(auction.n_bids)]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (
            json.dumps({"supply": {"Low": 4, "High": 1}, "bids": [{"value": v, "goods": g} for g, v in BANDS]}),
            {},
            BANDS,
        ),
        (
            json.dumps({"supply": {"Low": 9}, "bids": [{"value": v, "goods": g} for g, v in BANDS]}),
            {"supply": {"Low": 4}},
            BANDS,
        ),
        ("id,good,quantity,value\n1,Low,2,9\n1,High,,9\n2,Low,3.0,7", {"supply": {"Low": 4}}, BANDS),
        ("goods,qty,value\nLow;High,2;1,9\nLow,3,7", {"supply": {"Low": 4}}, BANDS),
        ("value,Low,High\n9,2,x\n7,3,0", {"supply": {"Low": 4}}, BANDS),
        (
            workbook(
                Bids=[["Value", "Low", "High"], [9, 2, 1], [7, 3]], Lots=[["Lot", "Supply"], ["Low", 4], ["High", 1]]
            ),
            {},
            BANDS,
        ),
        ("goods 2\nbids 2\nmaximums 4 1\n0 9 0 2 1 1 #\n1 7 0 3 #", {}, NUMBERED),
        (KNAPSACK, {}, NUMBERED),
        (KNAPSACK.replace("\n", " "), {"format": "knapsack"}, NUMBERED),
        ("2\n1 1 0\n5\n1\n1\n" + KNAPSACK, {"problem": 2}, NUMBERED),
    ],
    ids=lambda part: part[:30] if isinstance(part, str) else "",
)
def test_quantities_in_every_format(read, content, options, expected):
    auction = read(content, **options)
    assert (bids(auction), auction.supply.tolist()) == (expected, [4, 1])


@pytest.mark.parametrize("content", [BY_BID, BY_GOOD])
@pytest.mark.parametrize(
    ("options", "cover"),
    [
        ({"format": "covering"}, "at-least"),
        ({"format": "partitioning"}, "exactly"),
        ({"buy": True, "cover": "exactly"}, "exactly"),
    ],
)
def test_both_layouts_of_a_tender(read, content, options, cover):
    auction = read(content, **options)
    assert ([auction.bundle(bid) for bid in range(5)], auction.cover) == ([[0, 1], [1, 2], [2], [0], [1]], cover)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (BY_BID, {}, "line 1: this is a set covering or a set partitioning file"),
        (BY_BID.replace("1 1 3", "1 1 4"), {"format": "partitioning"}, "line 4: a good is 4"),
        ("2\n" + KNAPSACK * 2, {}, "holds 2 problems; choose one with --problem"),
        (KNAPSACK.replace("2 3", "2 -3"), {}, "line 3: a quantity is negative"),
        (KNAPSACK + "8", {}, "line 6: '8' follows the last supply"),
        ("goods 2\nbids 1\nmaximums 4\n0 9 0 2 #", {}, "line 3: there are 2 goods, but 1 maximums"),
        ("goods 1\nbids 1\nmaximums 4\n0 9 0 2 0 1 #", {}, "line 4: the bid has two quantities"),
        ("good,quantity,value\nA,2,5", {}, "line 2: .*no supply is stated; give it with --supply"),
        (
            "good,quantity,value\nA,1,5\nA,2.5,5",
            {"supply": 3, "layout": "bids"},
            "line 3: the quantity '2.5' is not a whole number",
        ),
        ("value,A\n5,-2", {"supply": 3}, "line 2: the quantity '-2' is not a whole number"),
        ("goods,quantity,value\nA;B,2,5", {"supply": 3}, "line 2: .*not one number for each of the 2 goods"),
        (
            workbook(B=[["value", "goods"], [1, "A"]], G=[["good", "supply"], ["A", 2], ["Total", 2]]),
            {},
            "sheet 'G', row 3: .*totals row",
        ),
        ('{"suply": 2, "bids": []}', {}, "unknown key 'suply' .did you mean 'supply'"),
        (
            '{"bids": [{"biddr": "a", "value": 1, "goods": ["A"]}]}',
            {},
            "bid 0: unknown key 'biddr' .did you mean 'bidder'",
        ),
        ('{"bids": [], "limits": [{"on": "bids", "atmost": 1}]}', {}, "limits: limit 1: unknown key 'atmost'"),
        ('{"demand": {"A": 2}, "bids": []}', {"supply": 2}, "a supply is for selling"),
        ('{"format": "misdir-auction", "format_version": 2, "reserve": []}', {}, "unknown key 'reserve'"),
        (
            workbook(B=[["value", "goods"], [1, "A"]], D=[["good", "demand"], ["A", "many"]]),
            {},
            "sheet 'D', row 2: 'many' is not a number",
        ),
    ],
    ids=lambda part: part[:30] if isinstance(part, str) else "",
)
def test_bad_files_name_place_and_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_key_that_is_not_read_is_named(read):
    with pytest.warns(InputWarning, match="'budget' is not read"):
        read('{"budget": 5, "bids": []}')


@pytest.mark.parametrize(
    "listing",
    ["Low,4\nHigh,1", "Band;Blocks;Reserve price\nLow;4;0,5\nHigh;1;", workbook(G=[["Good", "Units"], ["Low", 4]])],
    ids=["bare", "header", "xlsx"],
)
def test_supplies_from_a_file(read, tmp_path, listing):
    (tmp_path / "goods").write_bytes(listing if isinstance(listing, bytes) else listing.encode())
    auction = read("value,Low\n9,2", supply=tmp_path / "goods")
    assert (auction.supply[0], auction.bid_reserves[0]) == (4, 1 if "Reserve" in str(listing) else 0)


@pytest.mark.parametrize("format", ["json", "xlsx", "csv", "cats", "knapsack", "covering", "partitioning"])
def test_a_format_keeps_the_meaning_or_refuses(tmp_path, format):
    kept = 0
    for seed in range(400):
        case = random_case(seed, most_limits=seed % 2)
        if seed % 8 == 0:
            singles = [dict.fromkeys(bundle, 1) for bundle in case.bundles]
            case = replace(case, bundles=singles, amounts=dict.fromkeys(case.amounts, 1), reserves={})
        try:
            misdir.write(case.auction, tmp_path / "out", format)
        except InputError as error:
            assert f"the format {format}" in str(error)
            continue
        kept += 1
        copy = misdir.read(tmp_path / "out", format)
        result = misdir.solve(copy, time_limit=60)
        assert case.allocations.get(tuple(result.winners)) == case.best_without([]), seed
        assert format != "json" or saved.fingerprint(copy) == saved.fingerprint(case.auction)
    assert kept == 400 if format == "json" else kept > 1


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_other_solvers_read_a_tender_with_limits(tmp_path, suffix):
    auction = misdir.read(TENDER).with_limits([Limit("winners", at_most=3)]).with_reserves({"Eskford to Corran": 600})
    misdir.write(auction, tmp_path / f"model{suffix}")
    script = "import highspy, sys; h = highspy.Highs(); h.silent(); h.readModel(sys.argv[1]); h.run()\n"
    script += "print(h.getObjectiveValue())"
    result = misdir.solve(auction, time_limit=60)
    assert result.unawarded == {"Eskford to Corran": 4}
    assert float(python("-c", script, tmp_path / f"model{suffix}").stdout) == pytest.approx(result.value + 4 * 600)


@needs_shared
@pytest.mark.parametrize("row", table("../markets/reference.tsv"), ids=lambda row: row["file"])
def test_the_market_suite_is_read_as_its_reference_has_it(row):
    folder = row["file"].partition("/")[0]
    auction = misdir.read(SHARED / "markets" / row["file"], folder if folder in ("covering", "partitioning") else None)
    assert (auction.n_bids, auction.rows.n_rows, auction.buy) == (
        int(row["bids"]),
        int(row["rows"]),
        row["side"] == "buy",
    )
    if auction.n_bids < 6000:
        assert misdir.lp_bound(auction) == pytest.approx(float(row["lp_bound"]), rel=1e-7)


def test_conditions_on_the_command_line_are_saved_and_verified(tmp_path):
    (tmp_path / "limits.toml").write_text('without_bidders = ["Tern Logistics"]\n[[limits]]\non = "bids"\nat_most = 6')
    options = [
        "--demand",
        "Ayle to Brock=10",
        "--force",
        "Q1",
        "--forbid",
        "#6",
        "--limits",
        tmp_path / "limits.toml",
        "--time-limit",
        60,
    ]
    answer = json.loads(command("solve", TENDER, *options, "--json", "--output", tmp_path / "r.json").stdout)
    assert 0 in answer["winners"] and 6 not in answer["winners"] and len(answer["winners"]) <= 6
    assert (answer["bound"], answer["upper_bound"], answer["surplus"]["Ayle to Brock"]) == (answer["value"], None, 2)
    (tmp_path / "limits.toml").unlink()
    assert command("verify", TENDER, tmp_path / "r.json").returncode == 0
    done = command("verify", TENDER, tmp_path / "r.json", "--max-winners", 2)
    assert (done.returncode, "FAULT: the winners break the limit of at most 2 winners" in done.stdout) == (1, True)


def test_no_allocation_exits_with_3():
    done = command("solve", TENDER, "--max-winners", 1, "--payments", "vcg", "--time-limit", 60)
    assert (done.returncode, "at most 1 winner. At most 45 of the 69 units" in done.stdout) == (3, True)


@pytest.mark.parametrize(
    ("arguments", "toml", "message"),
    [
        (["--demand", "-2"], "", "--demand '-2': the number must be a whole number"),
        (["--force", "Q99"], "", "force: it names 'Q99', which is not among the bid ids"),
        (["--force", "Q1", "--forbid", "Q1"], "", "both forced and forbidden"),
        (["--limits"], "[[limit]]", "l.toml: unknown key 'limit' (did you mean 'limits'?)"),
        (
            ["--limits"],
            "limits = [{on = 'bids', at_most = 1, bidders = ['Tern']}]",
            "l.toml: limits: limit 1 (at most 1 bid for Tern)",
        ),
        (["--limits"], "max_winners =", "l.toml: this is not valid TOML"),
    ],
)
def test_bad_conditions_exit_with_2(tmp_path, arguments, toml, message):
    (tmp_path / "l.toml").write_text(toml)
    done = command("solve", TENDER, *arguments, *[tmp_path / "l.toml"] * bool(toml))
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


def test_verify_knows_who_made_each_bid_and_the_reserves(tmp_path):
    def auction(owner):
        return Auction([["A"], ["A"]], [9, 7], bidders=["Ash", owner], rule="or", reserves={"A": 5})

    bill, path = misdir.payments(auction("Elm")), tmp_path / "r.json"
    misdir.save_result(bill.result, path, bill)
    assert (
        "the prices prove that no allocation offers more than 4 above its reserve prices"
        in misdir.verify(auction("Elm"), path).confirmed
    )
    assert misdir.verify(auction("Ash"), path).faults == ["the result is for other bids, bidders or terms"]
    document = json.loads(path.read_text()) | {"payments": {"Ash": 4}}
    path.write_text(json.dumps(document | {"checksum": saved.checksum(document)}))
    assert "the payment of 'Ash', 4, is not from its reserve prices" in misdir.verify(auction("Elm"), path).faults[0]


def test_scenarios_side_by_side(tmp_path):
    auction = Auction([["A", "B"], ["A"], ["B"]], [10, 4, 5], bidders=["<i>Ash", "=Elm", "Oak"], buy=True)
    scenarios = {
        "all": auction,
        "one": auction.with_limits([Limit("winners", at_most=1)]),
        "good": {"scale": {"Oak": 0.8}},
        "none": {"max_winners": 0},
    }
    comparison = misdir.compare(auction, scenarios, time_limit=60)
    assert comparison.to_frame().select(
        "scenario", "value", "cost_against_first", "bidders", "changed_goods"
    ).rows() == [
        ("all", 9, 0, ["=Elm", "Oak"], []),
        ("one", 10, 1, ["<i>Ash"], ["A", "B"]),
        ("good", 8, -1, ["=Elm", "Oak"], []),
        ("none", None, None, [], []),
    ]
    misdir.save_comparison(comparison, tmp_path / "c.xlsx")
    misdir.write_comparison_report(comparison, tmp_path / "c.html")
    assert list(openpyxl.load_workbook(tmp_path / "c.xlsx")["goods"].values)[1] == ("A", "=Elm", "<i>Ash", "=Elm")
    assert "<i>" not in (tmp_path / "c.html").read_text()
    with pytest.raises(InputError, match="scenario 'x': unknown key 'max_winner'"):
        misdir.compare(auction, {"x": {"max_winner": 1}})


def test_compare_prints_json_and_never_writes_over_its_input(tmp_path):
    scenarios = shutil.copy(EXAMPLES / "haulage-scenarios.toml", tmp_path)
    found = json.loads(command("compare", TENDER, scenarios, "--json").stdout)["scenarios"]
    assert [each["cost_against_first"] for each in found] == [0, 480, 340, None]
    assert "would write over" in command("compare", TENDER, scenarios, "--report", scenarios).stderr

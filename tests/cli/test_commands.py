import json

import pytest

from support import ROOT, command

SLOTS = ROOT / "examples" / "airport-slots.txt"


def test_solve_prints_one_json_object():
    answer = json.loads(command("solve", SLOTS, "--algorithm", "optimal", "--json").stdout)
    assert list(answer) == ["algorithm", "value", "winners", "upper_bound", "gap", "status", "seconds", "bound"]
    assert (answer["value"], answer["winners"], answer["status"]) == (1410, [0, 4, 5], "optimal")


def test_convert_then_info(tmp_path):
    assert command("convert", SLOTS, tmp_path / "slots.txt.gz").returncode == 0
    facts = json.loads(command("info", tmp_path / "slots.txt.gz", "--json").stdout)
    assert (facts["bids"], facts["goods"], facts["bidders"], facts["rule"]) == (9, 8, 6, "xor")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.txt"], "missing.txt: cannot be read"),
        (["solve", SLOTS, "--algorithm", "misdirect", "--ell", "0"], "ell must be"),
        (["solve", SLOTS, "--algorithm", "greedy-1", "--alpha", "2"], "does not take the option 'alpha'"),
        (["convert", SLOTS, SLOTS], "would write over"),
        (["convert", SLOTS, "no/such/folder.txt"], "there is no folder"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(arguments, message):
    done = command(*arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr

import itertools
import math
from collections import Counter

import numpy as np
import pytest

import misdir
from misdir import InputError, generate
from support import columns, command, needs_shared, table

CATS = ["arbitrary-upv", "arbitrary-npv", "regions-upv", "regions-npv", "paths", "scheduling", "matching"]


def sizes(auction):
    return np.array([len(auction.bundle(bid)) for bid in range(auction.n_bids)])


@pytest.mark.parametrize("name", misdir.GENERATORS)
def test_a_seed_fixes_the_auction(name):
    first, again, other = (generate(name, goods=64, bids=150, seed=seed) for seed in (1, 1, 2))
    assert (columns(first), first.values.tolist()) == (columns(again), again.values.tolist())
    assert columns(first) != columns(other)
    assert (first.n_goods, first.n_bids >= 150, first.values.min() >= 0) == (64, True, True)
    assert generate(name, goods=64, bidders=25).n_bidders == 25
    assert generate(name, goods=64, bids=0).n_bids == 0


@pytest.mark.parametrize(
    ("name", "parameters", "weight", "mean_value"),
    [
        ("random", {}, lambda j: 1, lambda size: 0.5),
        ("random", {"max_size": 3}, lambda j: j <= 3, lambda size: 0.5),
        ("weighted-random", {}, lambda j: 1, lambda size: size / 2),
        ("uniform", {"d": 4}, lambda j: j == 4, lambda size: 0.5),
        ("knoche-krysta", {}, lambda j: j == 3, lambda size: 1.5),
        ("decay", {}, lambda j: 0.55**j, lambda size: size / 2),
        ("fujishima-uniform", {}, lambda j: j == 3, lambda size: 3000),
        ("binomial", {}, lambda j: math.comb(16, j) * 0.2**j * 0.8 ** (16 - j), lambda size: 1000 * size),
        ("exponential", {}, lambda j: math.exp(-j / 5), lambda size: 1000 * size),
        ("exponential", {"max_size": 4}, lambda j: math.exp(-j / 5) * (j <= 4), lambda size: 1000 * size),
    ],
)
def test_sizes_goods_and_values_follow_the_definition(name, parameters, weight, mean_value):
    auction = generate(name, goods=16, bids=20_000, **parameters)
    expected, drawn = np.array([0, *map(weight, range(1, 17))], dtype=float), sizes(auction)
    assert np.bincount(drawn, minlength=17) / 20_000 == pytest.approx(expected / expected.sum(), abs=0.012)
    assert np.bincount(auction.to_csr()[1]) == pytest.approx(drawn.sum() / 16, rel=0.07)
    assert (auction.values / mean_value(drawn)).mean() == pytest.approx(1, abs=0.02)


def test_every_small_bundle_is_equally_likely():
    counts = Counter(map(tuple, columns(generate("uniform", goods=8, bids=56_000, d=2))))
    assert list(counts.values()) == pytest.approx([2000] * 28, rel=0.08)


@needs_shared
@pytest.mark.parametrize("name", CATS)
def test_cats_fingerprint(name):
    auctions = [generate(name, goods=256, bids=1000, seed=seed) for seed in range(30)]
    statistics = {
        "goods a bid, without dummies": lambda auction: sizes(auction).mean(),
        "value a bid": lambda auction: auction.values.mean(),
        "bidders": lambda auction: auction.n_bidders,
        "greedy-1": lambda auction: misdir.solve(auction, "greedy-1").value,
    }
    rows = {row["statistic"]: row for row in table("cats-fingerprint.tsv") if row["distribution"] == name}
    for statistic, measure in statistics.items():
        mean, sd = float(rows[statistic]["mean"]), float(rows[statistic]["sd"])
        assert np.mean([measure(each) for each in auctions]) == pytest.approx(mean, abs=max(sd, 0.03 * mean)), statistic


@pytest.mark.parametrize("name", ["regions", "arbitrary-npv"])
def test_dominated_bids_are_dropped_unless_asked_for(name):
    def dominated(auction):
        bids = list(zip(map(set, columns(auction)), auction.values, strict=True))
        return sum(a <= b and v >= w for (a, v), (b, w) in itertools.permutations(bids, 2))

    assert dominated(generate(name, 25, 300)) == 0 < dominated(generate(name, 25, 300, remove_dominated=False))


def test_the_papers_names():
    assert columns(generate("prob.3.100.50.8")) == columns(generate("uniform", 100, 50, d=8))
    assert columns(generate("arb.64.100")) == columns(generate("arbitrary-upv", 64, 100))


@pytest.mark.parametrize(
    ("arguments", "parameters", "message"),
    [
        (("uniform", 2, 10), {}, "d = 3 goods cannot be drawn from 2"),
        (("arbitrary", 1, 100), {}, "no more than 1 of 100 bids"),
        (("matching", 8, 10), {}, "goods must be a whole number from 48"),
        (("paths", 500, 10), {"nearest": 1, "roads_per_city": 1}, "never connected"),
        (("random", 10**8, 10**5), {}, "the limit is"),
        (("regions", 64, 10), {"jump": 2}, "jump must be"),
        (("decay", 64, 10), {"d": 2}, "does not take the option 'd'"),
        (("regions", 64, 10), {"bidders": 3}, "not both"),
        (("region",), {}, "did you mean 'regions'"),
    ],
)
def test_what_cannot_be_drawn_is_refused(arguments, parameters, message):
    with pytest.raises(InputError, match=message):
        generate(*arguments, **parameters)


def test_the_command_writes_what_the_function_draws(tmp_path):
    (tmp_path / "out").write_text(
        command("generate", "uniform", "--goods", 30, "--bids", 9, "--seed", 4, "--param", "d=5").stdout
    )
    assert columns(misdir.read(tmp_path / "out")) == columns(generate("uniform", 30, 9, 4, d=5))

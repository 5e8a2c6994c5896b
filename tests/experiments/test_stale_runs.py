"""A stored run is reused only if the same code made it."""

import hashlib
import os
import re
import shutil
from pathlib import Path

import polars as pl
import pytest

import misdir
from misdir import SolverError
from misdir.experiments import run_study, stored_runs
from misdir.experiments.running.instances import Instance
from misdir.experiments.running.runner import complete
from misdir.experiments.running.runs import Run
from misdir.experiments.running.store import open_store
from support import ROOT, python

SAMPLES = ROOT / "tests" / "samples"

HELPER = """
import deeper
def choose(): return deeper.LIMIT
"""
MAIN = """
import dataclasses, enum, functools, importlib, os, re, types
import numpy as np
import helper

WEIGHTS, NAMES, PATTERN = np.arange(5000), {"ash", "elm", "oak"}, re.compile("a+")

FROZEN, VIEW = types.MappingProxyType({"k": 26}), {"k": 27}.values()
Made, MADE_MODULE = dataclasses.make_dataclass("Made", [("k", int, 28)]), types.ModuleType("made")
MADE_MODULE.k, os.environ["STEPS"] = 29, "30"

class Meta(type):
    k = 31

class Tagged(set, metaclass=Meta):
    pass

TAGGED = Tagged()
TAGGED.k = 32

def rarer():
    return FROZEN, VIEW, Made, MADE_MODULE, os.environ["STEPS"], TAGGED, importlib.import_module("by_name")

class Mode(enum.Enum):
    FAST = 11

@dataclasses.dataclass
class Settings:
    depth: int = 12
    @property
    def twice(self): return 13 * self.depth
    @staticmethod
    def fixed(): return 14
    def __call__(self, auction, time_limit): return inner(15)

@functools.cache
def cached(): return 16

def recursive(n): return recursive(n - 1) if n else 17

def inner(extra, default=18, *, keyword=19):
    import late
    rarer()
    return [each + 20 for each in (WEIGHTS, NAMES, PATTERN, Mode.FAST, cached(), recursive(3), helper.choose(), late)]

def closure(amount):
    settings = Settings(21)
    return lambda auction, time_limit, extra: (amount, settings)

def unused(): return 99

from misdir.experiments.running.fingerprints import Fingerprint
print(Fingerprint(functools.partial(closure(22), extra=23)).digest)
"""
FILES = {"main.py": MAIN, "helper.py": HELPER, "deeper.py": "LIMIT = 24", "late.py": "def f(): return 25"}
FILES["by_name.py"] = "K = 33"


def digest_after(folder, old="", new="", hash_seed="1"):
    folder.mkdir(exist_ok=True)
    assert any(old in text for text in FILES.values())
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(old, new) if old else text)
    done = python("main.py", cwd=folder, env=os.environ | {"PYTHONHASHSEED": hash_seed, "PYTHONDONTWRITEBYTECODE": "1"})
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_functions_digest_follows_all_that_it_can_reach_and_nothing_else(tmp_path):
    usual = digest_after(tmp_path)
    edits = [(str(number), "77") for number in range(11, 34)]
    edits += [("np.arange(5000)", "np.arange(5000) * (np.arange(5000) != 2500)"), ("elm", "yew"), ("a+", "b+")]
    assert [old for old, new in edits if digest_after(tmp_path, old, new) == usual] == []
    assert (
        digest_after(tmp_path, "99", "77")
        == digest_after(tmp_path, "WEIGHTS, NAMES, PATTERN =", "\n\nWEIGHTS, NAMES, PATTERN =")
        == usual
    )
    assert digest_after(tmp_path / "elsewhere", hash_seed="2") == usual


def test_an_edit_to_misdir_makes_its_runs_stale_unless_it_only_changes_the_report(tmp_path):
    package = Path(shutil.copytree(Path(misdir.__file__).parent, tmp_path / "misdir"))
    script = (
        "from misdir.experiments import run_study; import sys, misdir\n"
        "auction = misdir.Auction([[0, 1], [0], [1]], [29, 20, 20])\n"
        "print(run_study('greedy-1', auction, seeds=1, out='out', prove=False, reuse=sys.argv[1])['value'].item())"
    )

    def value(reuse="same-code"):
        done = python("-c", script, reuse, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return float(done.stdout), "1 of 1 runs are stored" in done.stderr

    def edit(name, old, new):
        assert old in (package / name).read_text()
        (package / name).write_text((package / name).read_text().replace(old, new))

    assert value() == (29, False)
    edit("experiments/reporting/plots.py", "mean time, ms", "time, ms")
    assert (value(), value("none")) == ((29, True), (29, False))
    edit("algorithms/greedy.py", "problem, number,", "problem, number + 2,")
    assert value("any") == (29, True)
    assert "1 of these runs were made by other code" in (tmp_path / "out" / "report.html").read_text()
    assert (value(), value("any")) == ((40, False), (40, True))
    assert stored_runs(tmp_path / "out")["code"].n_unique() == 2


def test_the_digest_of_the_compiled_module_is_that_of_the_rust_sources():
    sources = [path for crate in ("bindings", "core") for path in sorted((ROOT / "rust" / crate / "src").rglob("*.rs"))]
    versions = re.findall(r'(name = "rand")\n(version = ".*")', (ROOT / "Cargo.lock").read_text())
    text = "".join([*(path.read_text("utf-8") for path in sources), *map("".join, versions)])
    assert hashlib.sha256(text.encode()).hexdigest() == misdir._core.SOURCE_DIGEST and versions


def test_a_worker_with_other_code_stops_the_study(tmp_path):
    run = Run(Instance.named("uni", 0), "", "greedy-1")
    with open_store(tmp_path / "runs.sqlite") as store:
        with pytest.raises(SolverError, match=r"a worker has misdir 0\.0, but this process has misdir"):
            complete([run], store, lambda runs: ((run, {"value": 1, "code": "misdir 0.0"}) for run in runs))
        assert not store.records()


@pytest.mark.parametrize(("sample", "version"), [("runs-v1.sqlite", "0.1.0"), ("runs-v1-by-0.2.0.sqlite", "0.2.0")])
def test_the_store_of_a_release_opens_whole_and_is_reported_only_on_request(tmp_path, sample, version):
    shutil.copy(SAMPLES / sample, tmp_path / "runs.sqlite")
    before = stored_runs(tmp_path)
    assert set(before["version"]) == {version} and before["value"].null_count() == 0
    run_study("greedy-1", "prob.3.25.50.3", seeds=1, out=tmp_path, prove=False)
    assert stored_runs(tmp_path).head(before.height).equals(before)
    assert stored_runs(tmp_path).height == before.height + 1


def test_a_study_of_the_last_release_is_reported_without_a_new_run(tmp_path):
    shutil.copy(SAMPLES / "runs-v1-by-0.2.0.sqlite", tmp_path / "runs.sqlite")
    study, stored = (
        ["-m", "misdir.experiments", "fig2a", "--quick", "--seeds", 1, "--out", tmp_path],
        stored_runs(tmp_path),
    )
    count = stored.height
    assert f"{count} of {count} runs are stored already" in python(*study, "--reuse", "any").stderr
    assert set(pl.read_parquet(tmp_path / "tables" / "fig2a-runs.parquet")["version"]) == {"0.2.0"}
    assert pl.read_parquet(tmp_path / "tables" / "stored-runs.parquet").equals(stored)
    assert f"0 of {count} runs are stored already\n{count} more were made by other code" in python(*study).stderr

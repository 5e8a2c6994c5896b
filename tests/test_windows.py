"""What Windows does differently, imitated on any platform."""

import errno
import subprocess
import sys

import pytest

from misdir.cli.running import is_closed_pipe
from misdir.experiments.running import local
from misdir.experiments.running.instances import Instance
from misdir.experiments.running.runs import Run
from misdir.highs import helper
from support import python


def test_the_helper_gets_a_process_group_of_its_own(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    assert helper.apart_from_ctrl_c() == {"creationflags": 0x200}


@pytest.mark.parametrize(("program", "code"), [("misdir.exe", 130), ("MISDIR.EXE", 130), ("other.exe", 7)])
def test_the_early_guard_knows_the_launcher(program, code):
    script = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.argv = [{program!r}]
import misdir
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    sys.exit(7)
"""
    assert python("-c", script).returncode == code


def test_an_invalid_argument_is_a_closed_pipe_only_there_and_without_a_file(monkeypatch):
    errors = [OSError(errno.EINVAL, ""), OSError(errno.EINVAL, "", "a?.csv"), OSError(errno.ENOSPC, "")]
    for platform, expected in [("win32", [True, False, False]), ("linux", [False] * 3)]:
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            assert list(map(is_closed_pipe, errors)) == expected


def test_workers_in_pools_of_their_own_share_the_runs():
    # Windows waits on at most 63 things at once. Each worker has a pool of its own, which waits for it alone.
    runs = [Run(Instance.named("uni", seed), "", "greedy-1") for seed in range(7)]
    assert sorted(run.instance.seed for run, record in local.locally(runs, 3) if record["value"]) == list(range(7))

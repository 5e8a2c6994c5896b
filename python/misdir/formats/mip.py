"""The integer program as an LP or MPS file, for other solvers. HiGHS writes it."""

import errno
import tempfile
from functools import partial
from pathlib import Path

from misdir.formats.format import Format
from misdir.highs.helper import Job
from misdir.highs.models import packing_request
from misdir.model.auction import Auction


def _write(auction: Auction, suffix: str, last_word: bytes) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "auction").with_suffix(suffix)
        # Huge values are written as they are, where HiGHS would make them infinite.
        request = packing_request(auction.problem, auction.problem.values(), {"infinite_cost": float("inf")})
        with Job(request | {"integer": True, "write_to": str(path)}) as job:
            job.wait()
        data = path.read_bytes()
    # HiGHS does not notice a full disk.
    if data[-20:].lower().split()[-1:] != [last_word]:
        raise OSError(errno.ENOSPC, "there was no room for the whole model", tempfile.gettempdir())
    return data


LP = Format("lp", (".lp",), partial(_write, suffix=".lp", last_word=b"end"), holds_reserves=True)
MPS = Format("mps", (".mps",), partial(_write, suffix=".mps", last_word=b"endata"), holds_reserves=True)

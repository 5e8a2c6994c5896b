"""The integer program as an LP or MPS file, for other solvers. HiGHS writes it."""

import tempfile
from functools import partial
from pathlib import Path

from misdir.auction import Auction
from misdir.formats.format import Format
from misdir.highs.helper import Job
from misdir.highs.models import packing_request


def _write(auction: Auction, suffix: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "auction").with_suffix(suffix)
        # Huge values are written as they are, where HiGHS would make them infinite.
        request = packing_request(auction.problem, auction.problem.values(), {"infinite_cost": float("inf")})
        with Job(request | {"integer": True, "write_to": str(path)}) as job:
            job.wait()
        return path.read_bytes()


LP = Format("lp", (".lp",), partial(_write, suffix=".lp"), holds_reserves=True)
MPS = Format("mps", (".mps",), partial(_write, suffix=".mps"), holds_reserves=True)

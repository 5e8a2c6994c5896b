"""The integer program as an LP or MPS file, for other solvers. HiGHS writes it."""

import errno
import math
import tempfile
from functools import partial
from pathlib import Path

from misdir.errors import SolverError
from misdir.formats.format import Format
from misdir.highs.helper import Job
from misdir.highs.models import request
from misdir.model.auction import FEATURES, Auction

WRITING_SECONDS, SECONDS_AN_ENTRY = 120, 1e-4


def _write(auction: Auction, suffix: str, last_word: bytes) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "auction").with_suffix(suffix)
        # Huge values are written as they are, where HiGHS would make them infinite.
        model = request(auction.rows, integer=True, infinite_cost=math.inf, large_matrix_value=math.inf)
        model |= {"costs": auction.sign * model["costs"] + 0.0, "minimise": auction.buy, "write_to": str(path)}
        with Job(model, WRITING_SECONDS + SECONDS_AN_ENTRY * len(model["indices"])) as job:
            if not job.wait():
                raise SolverError("HiGHS did not write the model in time")
        data = path.read_bytes()
    # HiGHS does not notice a full disk.
    if data[-20:].lower().split()[-1:] != [last_word]:
        raise OSError(errno.ENOSPC, "there was no room for the whole model", tempfile.gettempdir())
    return data


LP = Format("lp", (".lp",), partial(_write, suffix=".lp", last_word=b"end"), holds=FEATURES)
MPS = Format("mps", (".mps",), partial(_write, suffix=".mps", last_word=b"endata"), holds=FEATURES)

"""Runs one solver on one file with two threads, and prints a JSON line for each packing that it finds.

python benches/contender.py SOLVER FILE SECONDS

Reading the file is not timed, nor is building a peer's model or graph. All of misdir's set-up is.
"""

import json
import sys
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

import misdir

THREADS = 2


def report(started: float, winners: Iterable[int], **more: Any) -> None:
    print(
        json.dumps({"seconds": time.perf_counter() - started, "winners": list(map(int, winners)), **more}), flush=True
    )


def incidence(auction: misdir.Auction) -> Any:
    indptr, indices = auction.to_csr()
    return sparse.csr_array((np.ones(len(indices), np.float32), indices, indptr))


def whole_values(auction: misdir.Auction) -> Any:
    """CP-SAT and CHILS take whole numbers. Nine digits keep the order of any two packings of these files."""
    values = auction.values
    exact = (values * 10**digits for digits in range(10))
    scaled = next(
        (each for each in exact if np.allclose(each, each.round(), rtol=1e-13, atol=0)), values / values.max() * 1e9
    )
    return scaled.round().astype(np.int64)


def run_misdir(auction: misdir.Auction, seconds: float) -> None:
    seen: list[misdir.Progress] = []
    started = time.perf_counter()
    result = misdir.solve(auction, time_limit=seconds, threads=THREADS, callback=seen.append)
    report(started, result.winners, proven=result.status == "optimal", bound=result.upper_bound)
    for point in seen:
        print(json.dumps({"seconds": point.seconds, "winners": point.winners}))


def run_highs(auction: misdir.Auction, seconds: float) -> None:
    import highspy

    from misdir.highs.models import request
    from misdir.highs.worker import load

    options = {"mip_rel_gap": 0.0, "time_limit": seconds, "threads": THREADS}
    highs = load(request(auction.rows, integer=True, **options))
    started = time.perf_counter()
    highs.cbMipImprovingSolution.subscribe(
        lambda event: report(started, np.flatnonzero(np.array(event.data_out.mip_solution) > 0.5))
    )
    highs.run()
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    report(started, np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5), proven=proven)


def run_cpsat(auction: misdir.Auction, seconds: float) -> None:
    from ortools.sat.python import cp_model

    model, by_good = cp_model.CpModel(), incidence(auction).tocsc()
    wins = [model.new_bool_var("") for _ in range(auction.n_bids)]
    for bids in np.split(by_good.indices, by_good.indptr[1:-1]):
        model.add_at_most_one(wins[bid] for bid in bids)
    model.maximize(cp_model.LinearExpr.weighted_sum(wins, whole_values(auction).tolist()))
    solver = cp_model.CpSolver()
    # With fewer than 8 workers CP-SAT drops the neighbourhood searches that find its best packings.
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 8

    class Reporter(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            report(started, np.flatnonzero(list(self.response_proto.solution)))

    started = time.perf_counter()
    proven = solver.solve(model, Reporter()) == cp_model.OPTIMAL
    report(started, np.flatnonzero(list(solver.response_proto.solution)), proven=proven)


def run_chils(auction: misdir.Auction, seconds: float) -> None:
    from chszlablib import Graph, IndependenceProblems

    bundles = incidence(auction)
    overlaps = (bundles @ bundles.T).tocsr()
    overlaps.setdiag(0)
    overlaps.eliminate_zeros()
    overlaps.sort_indices()
    graph = Graph.from_csr(overlaps.indptr.astype(np.int64), overlaps.indices, node_weights=whole_values(auction))
    started = time.perf_counter()
    report(started, IndependenceProblems.chils(graph, time_limit=seconds).vertices)


SOLVERS = {"misdir": run_misdir, "HiGHS": run_highs, "CP-SAT": run_cpsat, "CHILS": run_chils}

if __name__ == "__main__":
    SOLVERS[sys.argv[1]](misdir.read(sys.argv[2]), float(sys.argv[3]))

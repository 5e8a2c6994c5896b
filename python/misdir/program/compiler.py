"""Makes the program of an auction: a row for each good, then for each exclusive group, then those of the limits."""

import contextlib
import copy
import math
import threading
import time
from collections import defaultdict
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from misdir.checker import Award
from misdir.model.auction import Auction
from misdir.model.checks import Flags, Ints
from misdir.model.numbering import owners_of_entries
from misdir.program import indicators
from misdir.program.builder import Builder
from misdir.program.goods import program_without_limits
from misdir.program.limits import End, add_amounts
from misdir.program.program import UNBOUNDED, Program
from misdir.program.shares import add_shares
from misdir.program.tally import Scope, Tally, tally_of

# Up to this size, compiling takes a few hundredths of a second at most.
MOST_LIMITS_TIMES_BIDS_IN_PLACE = 100_000
# A result that is this much late is more useful than none.
SHORTEST_WAIT_SECONDS = 0.04

_compiled: WeakKeyDictionary[Auction, Program] = WeakKeyDictionary()
_compiling: WeakKeyDictionary[Auction, threading.Thread] = WeakKeyDictionary()


def program_of(auction: Auction) -> Program:
    """An auction does not change, so it is compiled once."""
    if (program := _compiled.get(auction)) is None:
        program = _compiled[auction] = _compile(auction)
    return program


def program_in_time(auction: Auction, seconds: float | None) -> Program | None:
    """The same, or None if compiling the limits takes longer than so many seconds.

    Many limits that each count many bids take seconds, in passes of NumPy that cannot look at a clock. So they run on
    another thread, while this one keeps the time and notices Ctrl-C. A thread that is too late still finishes, so that
    a later solve of the same auction can begin at once.
    """
    if auction in _compiled or len(auction.limits) * auction.n_bids <= MOST_LIMITS_TIMES_BIDS_IN_PLACE:
        return program_of(auction)
    if (thread := _compiling.get(auction)) is None or not thread.is_alive():
        thread = threading.Thread(target=_compile_quietly, args=(auction,), name="misdir compiler", daemon=True)
        thread.start()
        _compiling[auction] = thread
    deadline = time.perf_counter() + (math.inf if seconds is None else max(seconds, SHORTEST_WAIT_SECONDS))
    while thread.is_alive():
        if (left := deadline - time.perf_counter()) <= 0:
            return None
        # Short waits let Ctrl-C through on every platform.
        thread.join(min(left, 0.02))
    return program_of(auction)


def _compile_quietly(auction: Auction) -> None:
    """After an error nothing is cached, so the solve compiles again and raises the error on its own thread."""
    with contextlib.suppress(Exception):
        program_of(auction)


def _compile(auction: Auction) -> Program:
    program = program_without_limits(auction)
    if not auction.limits:
        return program
    # Limits of one kind are compiled together. They then share their auxiliary columns, and thousands take no longer
    # than one of their joint size.
    kinds: dict[tuple[str, bool], list[End]] = defaultdict(list)
    for position, limit in enumerate(auction.limits):
        for is_upper, stated in [(False, limit.at_least), (True, limit.at_most)]:
            if stated is not None:
                kinds[limit.on, limit.goods is None].append(End(position, limit, is_upper))
    builder = Builder(program)
    rounded = sorted({end.position for ends in kinds.values() for end in _add_limits(builder, auction, ends)})
    program = builder.build()
    if not auction.buy:
        offers_nothing = np.pad(auction.values <= 0, (0, program.n_columns - auction.n_bids))
        program = replace(program, allowed=program.allowed & ~(offers_nothing & ~_may_help_a_row(program)))
    # The copy keeps the program from holding on to its own key in the cache.
    return replace(program, recheck=partial(_broken_limits, copy.copy(auction), rounded)) if rounded else program


def _add_limits(builder: Builder, auction: Auction, ends: list[End]) -> list[End]:
    """Returns the ends whose rows are rounded."""
    amounts = [end for end in ends if not isinstance(end.stated, str)]
    shares = [end for end in ends if isinstance(end.stated, str)]
    wholes = {goods: number for number, goods in enumerate(dict.fromkeys(end.limit.goods for end in shares))}
    scopes = [Scope(end.limit.bidders, end.limit.goods) for end in amounts + shares]
    scopes += [Scope(None, goods) for goods in wholes]
    tally, on = tally_of(auction, scopes), ends[0].limit.on
    if on == "winners":
        pushes_up = np.array([not end.is_upper for end in amounts] + [True] * (len(shares) + len(wholes)))
        tally = indicators.by_winner(builder, auction, tally, scopes, pushes_up)
    if on != "units":
        tally = tally._replace(units=np.ones_like(tally.units))

    def part(first: int, count: int) -> Tally:
        own = tally.take((tally.scopes >= first) & (tally.scopes < first + count))
        return own._replace(scopes=own.scopes - first)

    rounded = []
    if amounts and add_amounts(builder, auction, amounts, part(0, len(amounts))):
        rounded += amounts
    if shares:
        own, whole = part(len(amounts), len(shares)), part(len(ends), len(wholes))
        if add_shares(builder, auction, shares, own, whole, np.array([wholes[end.limit.goods] for end in shares])):
            rounded += shares
    return rounded


def _may_help_a_row(program: Program) -> Flags:
    """For each column, whether it takes some row towards its range."""
    indptr, indices, units = program.csr
    can_fall_short = (program.lower > 0) | (np.bincount(indices[units < 0], minlength=program.n_rows) > 0)
    helps = np.where(
        units > 0, (can_fall_short & (program.lower > -UNBOUNDED))[indices], program.upper[indices] < UNBOUNDED
    )
    return np.bincount(owners_of_entries(indptr), helps, program.n_columns) > 0


def _broken_limits(auction: Auction, positions: list[int], bids: Ints) -> list[int]:
    award = Award(auction, bids[bids < auction.n_bids])
    return [position for position in positions if not award.meets(auction.limits[position])]

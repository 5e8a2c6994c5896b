//! Depth-first branch and cut on the LP relaxation, for sparse auctions with a small gap.

use super::cuts::{is_fractional, separate};
use super::simplex::{End, Row, Simplex};
use super::tree::{Record, Tree};
use crate::greedy::sorted_by;
use crate::model::budget::Meter;
use crate::model::containers::bitset::{self, BitMatrix};
use crate::model::graph::conflict_bits;
use crate::{Auction, BidId, Packing, Stop};

const MOST_CUT_ROUNDS: usize = 40;

/// A bid that wins in the first subtree and loses in the second.
struct Branch {
    bid: usize,
    share: f64,
    bound: f64,
    /// The length of `fixed` before the branch.
    fixed_before: usize,
    in_second: bool,
}

pub struct LpTree {
    lp: Simplex,
    conflicts: BitMatrix,
    /// The bounds after each round of cuts at the root.
    root_bounds: Vec<f64>,
    cutting: bool,
    path: Vec<Branch>,
    fixed: Vec<usize>,
    /// For losing and for winning: each bid's total fall of the bound per unit of share, and how often.
    falls: [Vec<(f64, f64)>; 2],
    /// The same over all bids, per unit of value.
    mean_falls: [(f64, f64); 2],
    /// The order in which rounding fills up.
    by_promise: Vec<BidId>,
    done: f64,
}

impl Tree for LpTree {
    fn new(auction: &Auction, meter: &mut Meter) -> Result<Self, Stop> {
        let row = |good| Row {
            entries: auction.bids_on(good).iter().map(|bid| (bid.0, 1.0)).collect(),
            limit: 1.0,
        };
        let unknown = vec![(0.0, 0.0); auction.n_bids()];
        Ok(Self {
            conflicts: conflict_bits(auction, meter)?,
            lp: Simplex::new(auction.values(), auction.goods().map(row).collect()),
            root_bounds: Vec::new(),
            cutting: true,
            path: Vec::new(),
            fixed: Vec::new(),
            falls: [unknown.clone(), unknown],
            mean_falls: [(0.01, 1.0); 2],
            by_promise: Vec::new(),
            done: 0.0,
        })
    }

    fn progress(&self) -> Option<f64> {
        Some(self.done)
    }

    fn advance(&mut self, auction: &Auction, record: &mut Record, meter: &mut Meter) -> Result<bool, Stop> {
        while !meter.is_used_up() {
            if self.lp.solve(record.target - 1e-9, meter)? == End::Paused {
                break;
            }
            let bound = self.lp.safe_bound();
            self.learn(auction, bound);
            if bound >= record.target {
                self.round(auction, record, meter)?;
            }
            if bound >= record.target {
                self.fix_by_reduced_value(auction, bound - record.target);
                if self.cutting && self.add_cuts(auction, bound, record.target, meter)? {
                    continue;
                }
                if let Some(bid) = self.choose_branch(auction) {
                    let share = self.lp.x[bid].clamp(0.01, 0.99);
                    self.path.push(Branch {
                        bid,
                        share,
                        bound,
                        fixed_before: self.fixed.len(),
                        in_second: false,
                    });
                    self.fix_as_winner(bid);
                    continue;
                }
                // Every bid is fixed, so one packing is left.
                let winners: Vec<_> = auction.bids().filter(|&bid| self.lp.lower[bid] == 1.0).collect();
                record.offer(auction.value_of(&winners), &winners);
            }
            if record.target == f64::INFINITY || !self.backtrack(record.target) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl LpTree {
    /// No packing that reaches the record's target is worth more.
    pub fn bound(&self) -> f64 {
        let open = self.path.iter().find(|branch| !branch.in_second).or(self.path.last());
        self.root_bounds.iter().copied().fold(open.map_or(f64::INFINITY, |branch| branch.bound), f64::min)
    }

    fn add_cuts(
        &mut self,
        auction: &Auction,
        bound: f64,
        target: f64,
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        self.root_bounds.push(bound);
        let rounds = self.root_bounds.len();
        let stalled = rounds > 3 && self.root_bounds[rounds - 4] - bound < 0.08 * (bound - target);
        self.cutting = !stalled && rounds <= MOST_CUT_ROUNDS;
        let cuts = if self.cutting {
            separate(&mut self.lp, &self.conflicts, 10 + auction.n_goods() / 8, meter)?
        } else {
            Vec::new()
        };
        self.cutting = !cuts.is_empty();
        self.lp.change_rows(auction.n_goods(), cuts);
        Ok(self.cutting)
    }

    fn learn(&mut self, auction: &Auction, bound: f64) {
        if let Some(branch) = self.path.last().filter(|branch| bound.is_finite() && branch.bound.is_finite())
        {
            let wins = usize::from(!branch.in_second);
            let fall = (branch.bound - bound).max(0.0) / (wins as f64 - branch.share).abs();
            let (own, mean) = (&mut self.falls[wins][branch.bid], &mut self.mean_falls[wins]);
            *own = (own.0 + fall, own.1 + 1.0);
            *mean = (mean.0 + fall, mean.1 + auction.values()[branch.bid]);
        }
    }

    fn is_free(&self, bid: usize) -> bool {
        self.lp.lower[bid] < self.lp.upper[bid]
    }

    /// The bid whose two subtrees are expected to lower the bound most; any free bid if none is fractional.
    fn choose_branch(&self, auction: &Auction) -> Option<usize> {
        let expected = |bid: usize, wins: usize| {
            let ((total, count), mean) = (self.falls[wins][bid], self.mean_falls[wins]);
            let guess = mean.0 / mean.1 * auction.values()[bid];
            (total + 0.5 * guess) / (count + 0.5) * (wins as f64 - self.lp.x[bid]).abs() + 1e-12
        };
        let score = |&bid: &usize| {
            if is_fractional(self.lp.x[bid]) {
                1.0 + expected(bid, 0) * expected(bid, 1) * 1e9
            } else {
                self.lp.x[bid] / 2.0
            }
        };
        (0..auction.n_bids())
            .filter(|&bid| self.is_free(bid))
            .map(|bid| (score(&bid), bid))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, bid)| bid)
    }

    /// Forcing a bid off its bound costs its reduced value, which must fit into the `slack`.
    fn fix_by_reduced_value(&mut self, auction: &Auction, slack: f64) {
        for bid in 0..auction.n_bids() {
            if self.is_free(bid) && self.lp.reduced[bid] < -slack {
                self.fix(bid, 0.0);
            } else if self.is_free(bid) && self.lp.reduced[bid] > slack {
                self.fix_as_winner(bid);
            }
        }
    }

    fn fix(&mut self, bid: usize, share: f64) {
        (self.lp.lower[bid], self.lp.upper[bid]) = (share, share);
        self.fixed.push(bid);
    }

    /// Its rivals lose at once, so the bids fixed as winners are always a packing.
    fn fix_as_winner(&mut self, bid: usize) {
        self.fix(bid, 1.0);
        let rivals: Vec<_> =
            bitset::members(self.conflicts.row(bid)).filter(|&rival| self.is_free(rival)).collect();
        rivals.into_iter().for_each(|rival| self.fix(rival, 0.0));
    }

    /// Moves to the next open subtree, if there is one.
    fn backtrack(&mut self, target: f64) -> bool {
        self.done += 0.5f64.powi(self.path.len() as i32);
        while let Some(branch) = self.path.pop() {
            for bid in self.fixed.drain(branch.fixed_before..) {
                (self.lp.lower[bid], self.lp.upper[bid]) = (0.0, 1.0);
            }
            if !branch.in_second && branch.bound >= target {
                self.fix(branch.bid, 0.0);
                self.path.push(Branch { in_second: true, ..branch });
                return true;
            }
        }
        false
    }

    fn round(&mut self, auction: &Auction, record: &mut Record, meter: &mut Meter) -> Result<(), Stop> {
        meter.spend(25 * auction.n_bids())?;
        if self.cutting {
            self.by_promise = sorted_by(auction.bids(), |bid| self.lp.reduced[bid]);
        }
        let mut packing = Packing::empty(auction);
        packing.fill(auction.bids().filter(|&bid| self.lp.x[bid] > 0.5));
        packing.fill(sorted_by(auction.bids().filter(|&bid| is_fractional(self.lp.x[bid])), |bid| {
            self.lp.x[bid]
        }));
        packing.fill(self.by_promise.iter().copied());
        let winners = packing.winners();
        record.offer(auction.value_of(&winners), &winners);
        Ok(())
    }
}

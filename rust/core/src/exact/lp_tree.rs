//! Branch and cut for sparse set packing with a small gap.

use super::branching::{Branching, Layout, Node, Rules, is_fractional};
use super::cuts::{Rivals, separate};
use super::simplex::{Row, Simplex};
use super::tree::{Record, Tree};
use crate::greedy::sorted_by;
use crate::model::budget::Meter;
use crate::{Auction, BidId, GoodId, Packing, Stop};

pub type LpTree = Branching<Conflicts>;

#[derive(Clone)]
pub struct Conflicts {
    /// The order in which rounding fills up.
    by_promise: Vec<BidId>,
    /// On request: every packing that rounding has given.
    pub met: Option<Vec<Vec<BidId>>>,
}

impl Tree for LpTree {
    fn new(auction: &Auction, meter: &mut Meter) -> Result<Self, Stop> {
        let row = |good| Row {
            entries: auction.bids_on(good).iter().map(|bid| (bid.0, 1.0)).collect(),
            floor: 0.0,
            limit: 1.0,
        };
        let n = auction.n_bids();
        meter.spend(10 * auction.n_entries())?;
        let lp = Simplex::new(auction.values(), vec![1.0; n], auction.goods().map(row).collect());
        // A good's slack says whether it stays unsold, or its bidder wins nothing.
        let of_goods = crate::prices::best_shares(auction);
        let sizes: Vec<_> = auction.values().iter().copied().chain(of_goods).collect();
        // Probing the variables first made the proofs slower.
        let layout = Layout { n_bids: n, n_sums: 0, n_whole: sizes.len(), sizes, trusted_from: 0.0 };
        Ok(Branching::new(Conflicts { by_promise: Vec::new(), met: None }, lp, layout))
    }

    fn steps_left(&self, _spent: u64) -> Option<f64> {
        Branching::steps_left(self)
    }

    fn advance(&mut self, auction: &Auction, record: &mut Record, meter: &mut Meter) -> Result<bool, Stop> {
        Branching::advance(self, auction, record, meter)
    }
}

impl Rules for Conflicts {
    type Model = Auction;
    const LEAST_WORTH_OF_CUTS: f64 = f64::MIN;

    /// The rivals of a winner lose.
    fn imply(&mut self, auction: &Auction, node: &mut Node, first: usize) -> bool {
        node.steps += 8 * auction.n_bids();
        for change in first..node.trail.len() {
            let variable = node.trail[change].variable;
            if node.lp.lower[variable] == 0.0 {
                continue;
            }
            let taken = match variable.checked_sub(auction.n_bids()) {
                Some(unsold) => &[GoodId(unsold as u32)],
                None => auction.bundle(BidId(variable as u32)),
            };
            for rival in taken.iter().flat_map(|&good| auction.bids_on(good)).map(|rival| rival.index()) {
                node.steps += 1;
                if node.is_free(rival) {
                    node.narrow(rival, (0.0, 0.0));
                } else if node.lp.lower[rival] == 1.0 && rival != variable {
                    return false;
                }
            }
        }
        true
    }

    fn round(&mut self, auction: &Auction, lp: &Simplex, is_root: bool, record: &mut Record) {
        if is_root {
            self.by_promise = sorted_by(auction.bids(), |bid| lp.reduced[bid]);
        }
        let mut packing = Packing::empty(auction);
        packing.fill(auction.bids().filter(|&bid| lp.x[bid] > 0.5));
        packing.fill(sorted_by(auction.bids().filter(|&bid| is_fractional(lp.x[bid])), |bid| lp.x[bid]));
        packing.fill(self.by_promise.iter().copied());
        let winners = packing.winners();
        let load = |row: &Row| -> f64 {
            row.entries.iter().filter(|entry| packing.contains(BidId(entry.0))).map(|entry| entry.1).sum()
        };
        debug_assert!(lp.rows.iter().all(|row| load(row) <= row.limit), "a cut removes a packing");
        record.offer(auction.value_of(&winners), &winners);
        self.met.iter_mut().for_each(|met| met.push(winners.clone()));
    }

    fn cuts(&mut self, auction: &Auction, lp: &mut Simplex, meter: &mut Meter) -> Result<Vec<Row>, Stop> {
        separate(lp, &mut Rivals::new(auction), 10 + auction.n_goods() / 8, meter)
    }
}

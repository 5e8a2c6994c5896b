//! Proofs for one set of bundles at one set of values after another, as payments need them.

use super::lp_tree::LpTree;
use super::tree::{Record, Tree};
use crate::model::budget::Meter;
use crate::model::grain::Grain;
use crate::search::merge::merge;
use crate::{Auction, BidId, Stop};

crate::settings! {
    /// After so many steps the tree pauses, and the packings that it has met are merged with the best.
    slice: u64 = 1_000_000,
    /// Once a better packing is known, the search for more goes on as long again, and for so many steps.
    gleaning: u64 = 5_000_000,
}

/// Each proof starts from the basis, the cuts and the branching of the one before.
#[derive(Clone, Default)]
pub struct Series {
    tree: Option<LpTree>,
}

impl Series {
    /// Improves `winners` until the meter's quota is used. Returns whether they are optimal.
    ///
    /// With `better` it lists all packings that it meets above the first winners, and ends soon after it has one.
    pub fn prove(
        &mut self,
        auction: &Auction,
        winners: &mut Vec<BidId>,
        mut better: Option<&mut Vec<Vec<BidId>>>,
        grain: Grain,
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        let tree = match &mut self.tree {
            Some(tree) => tree,
            unmade => unmade.insert(<LpTree as Tree>::new(auction, meter)?),
        };
        tree.start_over(auction, auction.values(), meter)?;
        let value = auction.value_of(winners);
        let step = grain.step_above(value.max(auction.largest_value()));
        let mut record = Record { winners: winners.clone(), value, target: value + step, step };
        let (mut is_finished, mut last_step) = (Ok(false), u64::MAX);
        while is_finished == Ok(false) && !meter.is_used_up() && meter.steps() < last_step {
            tree.rules.met = Some(Vec::new());
            is_finished = meter.limited(SETTINGS.slice, |meter| tree.advance(auction, &mut record, meter));
            for met in tree.rules.met.take().into_iter().flatten() {
                let listed = better.as_ref().map_or(0, |better| better.len());
                if let Err(stop) = meter.spend_overhead(4 * auction.n_goods() + listed * met.len()) {
                    is_finished = Err(stop);
                    break;
                }
                let merged = merge(auction, &met, &record.winners);
                record.offer(auction.value_of(&merged), &merged);
                let Some(better) = &mut better else { continue };
                let merged = merge(auction, &met, winners);
                if auction.value_of(&merged) >= value + step && !better.contains(&merged) {
                    better.push(merged);
                    last_step = last_step.min(2 * meter.steps() + SETTINGS.gleaning);
                }
            }
        }
        *winners = record.winners.into_iter().filter(|&bid| auction.value(bid) > 0.0).collect();
        is_finished
    }
}

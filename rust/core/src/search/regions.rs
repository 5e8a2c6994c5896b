//! Re-solves regions of a packing exactly.

use std::ops::Range;

use rand::RngExt;

use super::Guide;
use crate::exact::{Goal, Prover};
use crate::model::budget::Meter;
use crate::model::grain::Grain;
use crate::model::packing::is_packing;
use crate::prices::surplus;
use crate::{BidId, GoodId, Packing, Random, Stop};

crate::settings! {
    /// The exact solver gets so many steps for a region. The next is larger by a factor if it finishes, or else smaller.
    steps_for_a_region: u64 = 5_000_000,
    growth: f64 = 1.1,
    shrinking: f64 = 0.85,
    fewest_winners: usize = 3,
    /// A bid may fall short of its prices by so many gaps for each winner, and by this share of a winner's value.
    shortfall: Range<f64> = 5.0..15.0,
    least_shortfall: f64 = 0.02,
    /// A region starts at one of the best bids, of so many for each winner, and takes at most so many turns for each.
    seeds_a_winner: usize = 3,
    turns_a_winner: usize = 8,
    /// The noise in the order in which it grows, as a share of that shortfall.
    noise: f64 = 0.3,
}

/// Takes one region after another until the meter's quota is used.
/// `size` is the number of winners to free; it adapts to what the exact solver finishes.
pub fn resolve(
    guide: &Guide,
    winners: &mut Vec<BidId>,
    size: &mut f64,
    grain: Grain,
    random: &mut Random,
    meter: &mut Meter,
) -> Result<(), Stop> {
    let (auction, step) = (guide.auction, grain.step_above(guide.bound));
    while !meter.is_used_up() {
        let gap = (guide.bound - auction.value_of(winners)).max(step);
        let least = -gap.min(
            gap / guide.winners * random.random_range(SETTINGS.shortfall)
                + SETTINGS.least_shortfall * guide.mean_value(),
        );
        let (freed, bids) = region(guide, winners, *size as usize, least, random, meter)?;
        let goal = Goal { target: auction.value_of(&freed) + step, grain, first_only: false };
        let mut prover = Prover::new(auction, bids, &freed, goal, meter)?;
        let finished = meter.limited(SETTINGS.steps_for_a_region, |meter| prover.advance(meter))?;
        *size = (*size * if finished { SETTINGS.growth } else { SETTINGS.shrinking })
            .min(winners.len() as f64)
            .max(SETTINGS.fewest_winners as f64);
        let found = prover.winners();
        if auction.value_of(&found) >= auction.value_of(&freed) {
            winners.retain(|winner| freed.binary_search(winner).is_err());
            winners.extend(found);
            winners.sort();
            crate::invariant!(is_packing(auction, winners), "a region does not fit the other winners");
        }
    }
    Ok(())
}

/// Frees a region of `count` winners that compete with each other. Returns them, and the bids with a
/// surplus above `least` that fit once they are gone; both ascending.
fn region(
    guide: &Guide,
    winners: &[BidId],
    count: usize,
    least: f64,
    random: &mut Random,
    meter: &mut Meter,
) -> Result<(Vec<BidId>, Vec<BidId>), Stop> {
    let auction = guide.auction;
    let mut packing = Packing::empty(auction);
    packing.fill(winners.iter().copied());
    meter.spend(20 * winners.len() + auction.n_bids() / 4 + 2 * auction.n_goods())?;
    let mut is_reached = vec![false; auction.n_goods()];
    let mut is_seen = vec![false; auction.n_bids()];
    let (mut freed, mut seen) = (Vec::new(), Vec::new());
    // Bids next to the region, by surplus with noise: the best is taken in with all that it overlaps.
    let mut border = std::collections::BinaryHeap::new();
    let mut fresh: Vec<GoodId> = Vec::new();
    let spread = -least * SETTINGS.noise;
    for turn in 0..SETTINGS.turns_a_winner * count {
        if freed.len() >= count.min(winners.len()) {
            break;
        }
        let bid = border.pop().map_or_else(
            || {
                guide.ranking[random
                    .random_range(0..guide.ranking.len().min(SETTINGS.seeds_a_winner * winners.len()) as u32)
                    as usize]
            },
            |(_, bid)| bid,
        );
        fresh.extend(auction.bundle(bid));
        meter.spend_overhead(2 * fresh.len())?;
        for &good in auction.bundle(bid) {
            let Some(winner) = packing.owner(good) else { continue };
            packing.evict(winner);
            freed.push(winner);
            fresh.extend(auction.bundle(winner));
        }
        for good in fresh.drain(..).filter(|&good| !std::mem::replace(&mut is_reached[good], true)) {
            for &rival in auction.bids_on(good) {
                if !std::mem::replace(&mut is_seen[rival], true) {
                    meter.spend(20 + 2 * auction.bundle(rival).len())?;
                    let surplus = surplus(auction, &guide.prices, rival);
                    if surplus > least && auction.value(rival) > 0.0 {
                        seen.push(rival);
                        let key = surplus - spread * (random.random::<f64>() + turn as f64 / count as f64);
                        border.push(((key / -least * 1e6) as i64, rival));
                    }
                }
            }
        }
    }
    seen.retain(|&bid| packing.fits(bid));
    seen.extend(&freed);
    seen.sort_unstable();
    seen.dedup();
    freed.sort_unstable();
    Ok((freed, seen))
}

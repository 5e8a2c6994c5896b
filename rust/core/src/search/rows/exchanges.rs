//! Hands the part of the rows that is set packing to the annealing for that. The other rows charge their prices.

use crate::model::budget::Meter;
use crate::model::disguise::Disguise;
use crate::search::{Episode, Guide, Schedule};
use crate::{BidId, Random, Rows, prices};

crate::settings! {
    /// The first temperature in spreads, from nothing and from an allocation; and the last.
    hot: f64 = 2.3,
    warm: f64 = 1.15,
    cold: f64 = 0.57,
    theta: f64 = 0.45,
    depth: usize = 2,
}

/// Bids that keep the rows of set packing. They may break the others.
pub fn exchange(
    rows: &Rows,
    prices: &[f64],
    start: &[BidId],
    spread: f64,
    steps: u64,
    random: &mut Random,
    meter: &mut Meter,
) -> Vec<BidId> {
    let disguise = Disguise::relaxed(rows, prices);
    let (auction, prices) = (&disguise.auction, disguise.prices_of_goods(prices));
    if auction.largest_value() <= 0.0 {
        return disguise.lift(&[]);
    }
    let bound = prices::bound(auction, &prices);
    let hot = spread * if start.is_empty() { SETTINGS.hot } else { SETTINGS.warm };
    let episode = Episode {
        start: disguise.packing_of(start),
        core_size: usize::MAX,
        opener: None,
        shake: 0.0,
        schedule: Schedule {
            theta: SETTINGS.theta,
            hot,
            cold: SETTINGS.cold * spread,
            depth: SETTINGS.depth,
            steps,
        },
    };
    disguise.lift(&episode.run(&Guide::with_prices(auction, prices, |_| 1.0, bound, 1.0), random, meter))
}

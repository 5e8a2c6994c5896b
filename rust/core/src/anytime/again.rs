//! Solves the same bundles again at other values.

use super::scale::Scale;
use crate::exact::series::Series;
use crate::greedy::{Key, fill_by};
use crate::model::grain::Grain;
use crate::{Auction, BidId, Budget, Error, Packing, Stop};

/// An exact solver that keeps what it has learnt about some bundles. It suits sparse auctions with a small gap.
///
/// ```
/// use misdir_core::{Auction, BidId, Budget, anytime::Reprover};
///
/// let auction = Auction::from_bundles(&[vec![0, 1], vec![1, 2], vec![2]], vec![5.0, 4.0, 2.0])?;
/// let mut reprover = Reprover::new(&auction);
/// let found = reprover.solve(&[0.0, 4.0, 2.0], &[], u64::MAX, false, &Budget::unlimited())?;
/// assert_eq!((found.winners, found.optimal), (vec![BidId(1)], true));
/// # Ok::<(), misdir_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Reprover {
    bundles: Auction,
    series: Series,
}

#[derive(Debug, Clone)]
pub struct Reproved {
    pub winners: Vec<BidId>,
    pub optimal: bool,
    /// On request: packings that beat the start, once that is filled up.
    pub better: Vec<Vec<BidId>>,
    pub stop: Option<Stop>,
}

impl Reprover {
    pub fn new(auction: &Auction) -> Self {
        Self { bundles: auction.clone(), series: Series::default() }
    }

    /// The result is no worse than `start`. It gives up after so many `steps`, each of very roughly a nanosecond.
    /// If it `collects` better packings, it ends soon after the first.
    pub fn solve(
        &mut self,
        values: &[f64],
        start: &[BidId],
        steps: u64,
        collects: bool,
        budget: &Budget,
    ) -> Result<Reproved, Error> {
        let scale = Scale::of(values.iter().copied().fold(0.0, f64::max));
        let at_least_0 = |value: &f64| if *value < 0.0 { 0.0 } else { scale.down(*value) };
        let auction = self.bundles.with_values(values.iter().map(at_least_0).collect())?;
        let grain = Grain::of(values.iter().copied(), |unit| scale.down(unit));
        let mut packing = Packing::from_winners(&auction, start)?;
        start.iter().filter(|&&bid| auction.value(bid) == 0.0).for_each(|&bid| packing.evict(bid));
        let key = |bid| Key::ValuePerRootSize.of(&auction, bid);
        let filled =
            fill_by(&mut packing, auction.positive_bids(), key, budget).and_then(|()| budget.check());
        let (mut winners, mut better) = (packing.winners(), Vec::new());
        let proven = filled.and_then(|()| {
            budget.meter().limited(steps, |meter| {
                self.series.prove(&auction, &mut winners, collects.then_some(&mut better), grain, meter)
            })
        });
        Ok(Reproved { winners, better, optimal: proven == Ok(true), stop: proven.err() })
    }
}

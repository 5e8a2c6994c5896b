//! The order in which the portfolio looks for a first allocation.

use super::portfolio::{Allocations, Job};
use super::*;
use crate::Range;
use crate::anytime::form::Portfolio;
use crate::model::grain::Grain;
use crate::search::rows::{Order, propagation_steps};
use crate::testing::markets::Market;

#[test]
fn the_dive_from_the_worst_bids_waits_only_for_an_episode_that_is_shorter() {
    let rows = Market::new(vec![vec![(0, 1)]; 2], vec![-1.0, -2.0], vec![Range::exactly(1)], 1).rows();
    let standing = Standing::new(&rows, Grain::WHOLE, -3.0, 0.0, 0.0);
    let guide = RowGuide::new(&rows, &RowPricer::new(&rows));
    let dives = |steps| {
        let mut portfolio = Allocations::new(Random::seed_from_u64(0), &[]);
        [(); 3]
            .map(|()| matches!(portfolio.next(&standing, &guide, steps).0, Job::Dive(_, Order::WorstFirst)))
    };
    assert_eq!(dives(2 * propagation_steps(&rows)), [true, false, false]);
    assert_eq!(dives(propagation_steps(&rows) / 2), [false, true, false]);
}

//! The order in which the portfolio looks for a first allocation.

use super::portfolio::{Allocations, Job};
use super::*;
use crate::Range;
use crate::anytime::form::Portfolio;
use crate::model::grain::Grain;
use crate::search::rows::{Order, propagation_steps};
use crate::testing::markets::Market;

/// Which of the first three jobs dive from the worst bids, if an episode takes so many times the steps of that dive.
fn dives(n_bids: usize, episode: f64) -> [bool; 3] {
    let rows = Market::new(vec![vec![(0, 1)]; n_bids], vec![-1.0; n_bids], vec![Range::exactly(1)], 1).rows();
    let standing = Standing::new(&rows, Grain::WHOLE, -3.0, 0.0, 0.0);
    let guide = RowGuide::new(&rows, &RowPricer::new(&rows));
    let mut portfolio = Allocations::new(Random::seed_from_u64(0), &[]);
    let steps = (episode * propagation_steps(&rows) as f64) as u64;
    [(); 3].map(|()| matches!(portfolio.next(&standing, &guide, steps).0, Job::Dive(_, Order::WorstFirst)))
}

#[test]
fn the_dive_from_the_worst_bids_waits_only_for_an_episode_that_is_shorter() {
    assert_eq!(dives(200_000, 2.0), [true, false, false]);
    assert_eq!(dives(200_000, 0.5), [false, true, false]);
}

#[test]
fn the_dive_of_the_opening_is_not_repeated_without_limits() {
    assert_eq!(dives(2, 2.0), [false; 3]);
}

//! What one thread does in one go, and what it reports.

use super::portfolio::{Method, Recipe};
use crate::exact::{Goal, Prover, candidates};
use crate::model::budget::Meter;
use crate::model::grain::Grain;
use crate::prices::Pricer;
use crate::search::{Episode, Guide, regions};
use crate::{BidId, Random};

pub enum Task<'a> {
    Price(Box<Pricer<'a>>),
    /// Without a prover, one is made from these prices and winners.
    Prove(Option<Box<Prover<'a>>>, Goal, Vec<f64>, Vec<BidId>),
    Search(Method, Recipe, Episode),
    Regions(Vec<BidId>, f64, Grain),
}

pub enum Report<'a> {
    /// With a new guide, if the prices have only now become good enough for one.
    Priced(Box<Pricer<'a>>, Option<Guide<'a>>),
    Proved(Option<Box<Prover<'a>>>),
    Found(Method, Recipe, Vec<BidId>),
    Resolved(Vec<BidId>, f64),
}

impl<'a> Task<'a> {
    /// A stop of the budget ends a task early; its report still holds what was reached.
    pub fn run(self, guide: &Guide<'a>, steps: u64, random: &mut Random, meter: &mut Meter) -> Report<'a> {
        match self {
            Self::Price(mut pricer) if !pricer.is_approximate() => {
                let better = pricer.approximate(meter).ok().map(|()| Guide::new(guide.auction, &pricer));
                Report::Priced(pricer, better)
            }
            Self::Price(mut pricer) => {
                _ = pricer.finish(meter);
                Report::Priced(pricer, None)
            }
            Self::Prove(prover, goal, prices, known) => {
                let bids = || candidates(guide.auction, &prices, goal.target);
                let mut prover = prover
                    .or_else(|| Prover::new(guide.auction, bids(), &known, goal, meter).ok().map(Box::new));
                if let Some(prover) = &mut prover {
                    prover.raise_target(goal.target);
                    _ = meter.limited(steps, |meter| prover.advance(meter));
                }
                Report::Proved(prover)
            }
            Self::Search(method, recipe, episode) => {
                Report::Found(method, recipe, episode.run(guide, random, meter))
            }
            Self::Regions(mut winners, mut size, grain) => {
                _ = meter.limited(steps, |meter| {
                    regions::resolve(guide, &mut winners, &mut size, grain, random, meter)
                });
                Report::Resolved(winners, size)
            }
        }
    }
}

//! The first steps, on one thread. They depend on nothing but the auction, so they also decide ties.

use rand::SeedableRng;

use super::standing::Standing;
use crate::exact::{Goal, Prover, candidates};
use crate::model::budget::Meter;
use crate::prices::Pricer;
use crate::search::{Episode, Guide, Opener, Schedule};
use crate::{Random, Stop};

/// Up to this many bids, ties go to the earliest bids.
pub const MOST_BIDS_FOR_EARLIEST: usize = 64;

/// A short search with a fixed seed.
pub fn search(standing: &mut Standing, guide: &Guide, meter: &mut Meter) {
    let mean = guide.mean_value();
    let steps = (guide.auction.n_bids() as u64)
        .pow(2)
        .saturating_mul(5)
        .min(2000 * guide.auction.n_bids() as u64)
        .min(10_000_000);
    let episode = Episode {
        start: standing.winners.clone(),
        required: Vec::new(),
        core_size: (guide.winners as usize * 8).max(1000),
        opener: Some(Opener::Messages { steps: steps / 2, noise: 1e-3 * mean }),
        shake: 0.0,
        schedule: Schedule { theta: 0.3, hot: 0.1 * mean, cold: 0.02 * mean, depth: 1, steps },
    };
    standing.offer(&episode.run(guide, &mut Random::seed_from_u64(0), meter));
}

/// Runs the exact solver for at most `steps`. Returns it unless it has finished.
pub fn prove<'a>(
    standing: &mut Standing<'a>,
    goal: Goal,
    prices: &[f64],
    steps: u64,
    meter: &mut Meter,
) -> Result<Option<Prover<'a>>, Stop> {
    let bids = candidates(standing.auction, prices, goal.target);
    let mut prover = Prover::new(standing.auction, bids, &standing.winners, goal, meter)?;
    let finished = meter.limited(steps, |meter| prover.advance(meter));
    standing.offer(&prover.winners());
    if !goal.first_only {
        standing.tighten(prover.bound());
    }
    Ok((!finished?).then_some(prover))
}

/// Replaces proven winners by an optimal packing that owes nothing to seed, threads, start or timing:
/// the first that a fixed procedure finds from the `opening`. Returns whether it found one in `steps`.
pub fn settle_ties<'a>(
    standing: &mut Standing<'a>,
    mut opening: Standing<'a>,
    pricer: &Pricer,
    steps: u64,
    meter: &mut Meter,
) -> Result<bool, Stop> {
    let tie = standing.tie();
    if standing.auction.n_bids() <= MOST_BIDS_FOR_EARLIEST {
        standing.winners =
            Prover::earliest(standing.auction, standing.winners.clone(), tie, &pricer.best, meter)?;
        return Ok(true);
    }
    if opening.value < tie.target {
        prove(&mut opening, tie, &pricer.best, steps, meter)?;
    }
    let settled = opening.value >= tie.target;
    if settled {
        standing.winners = opening.winners;
    }
    Ok(settled)
}

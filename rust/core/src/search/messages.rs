//! Builds a packing by max-sum message passing with reinforcement.
//!
//! Each good quotes each of its bids a price of its own: the best offer among the other bids. A bid's belief
//! is its value less its quotes. Adding a growing share of each belief to the bid's value makes the beliefs
//! settle on a packing. This works well where two bids seldom share more than one good.

use rand::RngExt;

use crate::greedy::sorted_by;
use crate::model::budget::Meter;
use crate::{Auction, BidId, Packing, Random, Stop};

crate::settings! {
    /// The share of the way to its new value that a quote moves in one sweep.
    step: f32 = 0.8,
    /// A bid that has been pushed down this far, in average winners' values, is dropped.
    hopeless: f32 = -0.5,
    /// What the winners of a start are favoured by, in widths of the noise.
    lean: f64 = 2.0,
    /// How fast beliefs harden.
    haste: f32 = 0.45,
    /// That is scaled by the first number at the start, and by the second more at the end, which forces a decision.
    hardening: (f32, f32) = (0.7, 30.0),
    /// The fewest and the most sweeps, and the share of them after which hopeless bids are dropped.
    sweeps: (f32, f32) = (10.0, 20_000.0),
    pruned_every: f32 = 0.04,
    /// A push beyond so many average winners' values decides nothing more.
    most_push: f32 = 8.0,
}

#[derive(Debug, Clone, Copy)]
pub struct Messages {
    pub steps: u64,
    pub noise: f64,
}

/// The quotes of the goods that are still contested, good after good.
#[derive(Default)]
struct Quotes {
    entries: Vec<(BidId, f32)>,
    ends: Vec<usize>,
}

/// `scale` is the value of an average winner, and `noise` shakes the values so that runs differ. The first bids, so many
/// as are `favoured`, count as more by a few times the noise.
pub fn pass_messages(
    core: &Auction,
    prices: &[f64],
    scale: f64,
    Messages { steps, noise }: Messages,
    favoured: usize,
    random: &mut Random,
    meter: &mut Meter,
) -> Result<Vec<BidId>, Stop> {
    let lean = |bid: BidId| if bid.index() < favoured { SETTINGS.lean - 0.5 } else { -0.5 };
    let shaken = |bid| ((core.value(bid) + noise * (random.random::<f64>() + lean(bid))) / scale) as f32;
    let mut beliefs: Vec<f32> = core.bids().map(shaken).collect();
    let mut quotes = Quotes::default();
    for good in core.goods().filter(|&good| core.bids_on(good).len() > 1) {
        let quote = (prices[good] / scale) as f32;
        core.bids_on(good).iter().for_each(|&bid| beliefs[bid] -= quote);
        quotes.entries.extend(core.bids_on(good).iter().map(|&bid| (bid, quote)));
        quotes.ends.push(quotes.entries.len());
    }
    let sweeps = (steps as f32 / (2.5 * quotes.entries.len() as f32 + 1.0))
        .clamp(SETTINGS.sweeps.0, SETTINGS.sweeps.1);
    let mut live: Vec<BidId> = core.bids().collect();
    let mut pushes = vec![0.0f32; core.n_bids()];
    let (first_step, mut done, mut next_pruning) = (meter.steps(), 0.0, 0.0);
    while done < 1.0 && !quotes.ends.is_empty() {
        meter.spend(4 * quotes.entries.len() + 15 * quotes.ends.len() + 2 * live.len())?;
        quotes.sweep(&mut beliefs);
        // A run that is hurried makes fewer and larger advances.
        let advance = (1.0 / sweeps)
            .max((meter.steps() - first_step) as f32 / (1.2 * steps as f32 + 1e5) - done)
            .min(1.0 / SETTINGS.sweeps.0);
        done += advance;
        let rate = SETTINGS.haste * (SETTINGS.hardening.0 + SETTINGS.hardening.1 * done.powi(4)) * advance;
        for &bid in &live {
            let push = (pushes[bid] + rate * beliefs[bid]).clamp(-SETTINGS.most_push, SETTINGS.most_push);
            beliefs[bid] += push - std::mem::replace(&mut pushes[bid], push);
        }
        if done >= next_pruning {
            next_pruning = done + SETTINGS.pruned_every;
            live.retain(|&bid| pushes[bid] > SETTINGS.hopeless);
            quotes.keep(|bid| pushes[bid] > SETTINGS.hopeless, &mut beliefs);
        }
    }
    let mut packing = Packing::empty(core);
    packing.fill(sorted_by(live.into_iter(), |bid| f64::from(beliefs[bid])));
    packing.fill(core.bids());
    Ok(packing.winners())
}

impl Quotes {
    fn sweep(&mut self, beliefs: &mut [f32]) {
        let mut start = 0;
        for &end in &self.ends {
            let entries = &mut self.entries[std::mem::replace(&mut start, end)..end];
            let (mut first, mut second) = (0.0f32, 0.0f32);
            for &(bid, quote) in entries.iter() {
                // Written as comparisons, these compile to single instructions.
                let offer = beliefs[bid] + quote;
                let lower = if offer < first { offer } else { first };
                second = if lower > second { lower } else { second };
                first = if offer > first { offer } else { first };
            }
            for (bid, quote) in entries {
                let change =
                    SETTINGS.step * (if beliefs[*bid] + *quote == first { second } else { first } - *quote);
                *quote += change;
                beliefs[*bid] -= change;
            }
        }
    }

    /// Forgets the other bids, and the goods that are then no longer contested.
    fn keep(&mut self, is_live: impl Fn(BidId) -> bool, beliefs: &mut [f32]) {
        let (mut kept, mut start) = (Self::default(), 0);
        for &end in &self.ends {
            let first = kept.entries.len();
            kept.entries.extend(
                self.entries[std::mem::replace(&mut start, end)..end].iter().filter(|entry| is_live(entry.0)),
            );
            if kept.entries.len() > first + 1 {
                kept.ends.push(kept.entries.len());
            } else {
                kept.entries.drain(first..).for_each(|(bid, quote)| beliefs[bid] += quote);
            }
        }
        *self = kept;
    }
}

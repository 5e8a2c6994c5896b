//! What an episode of each method does. Each good packing remembers its recipe, and new episodes vary it.

use rand::RngExt;

use super::Method;
use crate::anytime::standing::Standing;
use crate::search::{Episode, Guide, Messages, Opener, Schedule};
use crate::{Auction, BidId, Random};

crate::settings! {
    /// The usual recipe. The wider the relative gap, the less the prices know: from this one on they misdirect by the
    /// second share in place of the first, and the core grows by so many bids a winner for a gap of 1.
    wide_gap: f64 = 0.05,
    theta: (f64, f64) = (0.6, 0.3),
    width: f64 = 12.0,
    width_by_gap: f64 = 75.0,
    heat: f64 = 2.3,
    /// A recipe varies by up to a factor, between two ends. For θ it is 1 - θ that varies.
    theta_varies: [f64; 3] = [1.5, 0.05, 1.0],
    heat_varies: [f64; 3] = [1.6, 0.3, 30.0],
    depth_varies: [f64; 3] = [2.2, 0.0, 12.0],
    width_varies: [f64; 3] = [1.4, 4.0, 80.0],
    /// Added to a depth before it varies, so that 0 can grow.
    depth_offset: f64 = 0.7,
    /// The gap for each winner is the unit of heat and noise. It is kept within these shares of a winner's value.
    spread_within: (f64, f64) = (1e-3, 0.1),
    /// A core is as wide as for at least so many winners.
    fewest_winners: f64 = 50.0,
    /// It is cut down until an episode has so many steps for each of its entries, but keeps so many bids for each
    /// winner and so many in all.
    steps_an_entry: f64 = 400.0,
    least_width: f64 = 3.0,
    least_core: f64 = 4000.0,
    /// Message passing gets this share of an episode and of the usual core, and noise of so many spreads.
    message_share: f64 = 0.7,
    message_width: f64 = 0.7,
    noise: f64 = 0.1,
    /// Leaning varies the noise, and with it the pull of the good packing, by up to this factor.
    noise_variation: f64 = 3.0,
    /// Tabu search gets this share of an episode. Its tenure is so many times the heat, and up to that factor more.
    tabu_share: f64 = 0.9,
    tenure_by_heat: f64 = 2.6,
    tenure_variation: f64 = 6.0,
    /// The annealing's first and last temperature in heats: it only polishes after an opener.
    after_messages: (f64, f64) = (0.2, 0.05),
    after_tabu: (f64, f64) = (0.1, 0.05),
    from_nothing: (f64, f64) = (1.0, 0.25),
    reheating: (f64, f64) = (0.5, 0.25),
    /// This share of the episodes shakes the values by up to so many spreads, or all would end in a few packings.
    shaken: f64 = 1.0 / 3.0,
    shake: f64 = 1.5,
    /// The opening has so many steps for each pair of bids, for each bid, or in all: whichever is least.
    opening_steps: [u64; 3] = [5, 2000, 10_000_000],
    /// Its core has so many bids for each winner, and at least so many.
    opening_core: (usize, usize) = (8, 1000),
    /// No gap is known yet, so its noise and temperatures are shares of a winner's value.
    opening_noise: f64 = 1e-3,
    opening_temperatures: (f64, f64) = (0.1, 0.02),
}

#[derive(Debug, Clone, Copy)]
pub struct Recipe {
    theta: f64,
    /// In spreads.
    heat: f64,
    depth: usize,
    /// Bids in the core for each winner.
    width: f64,
}

impl Recipe {
    pub fn usual(standing: &Standing<&Auction>) -> Self {
        let gap = (standing.bound / standing.value - 1.0).min(1.0);
        Self {
            theta: if gap < SETTINGS.wide_gap { SETTINGS.theta.0 } else { SETTINGS.theta.1 },
            heat: SETTINGS.heat,
            depth: 1,
            width: SETTINGS.width + SETTINGS.width_by_gap * gap,
        }
    }

    pub fn varied(self, random: &mut Random) -> Self {
        let mut vary = |number: f64, [factor, least, most]: [f64; 3]| {
            (number * factor.powf(random.random_range(-1.0..1.0))).clamp(least, most)
        };
        Self {
            theta: 1.0 - vary(1.0 - self.theta, SETTINGS.theta_varies),
            heat: vary(self.heat, SETTINGS.heat_varies),
            depth: vary(self.depth as f64 + SETTINGS.depth_offset, SETTINGS.depth_varies) as usize,
            width: vary(self.width, SETTINGS.width_varies),
        }
    }

    pub fn episode(
        self,
        method: Method,
        start: Vec<BidId>,
        steps: u64,
        gap: f64,
        guide: &Guide,
        random: &mut Random,
    ) -> Episode {
        let (mean, (least, most)) = (guide.mean_value(), SETTINGS.spread_within);
        let spread = (gap / guide.winners).clamp(least * mean, most * mean);
        let part = |share: f64| (share * steps as f64) as u64;
        let (opener, opened, (hot, cold), width) = match method {
            Method::Messages | Method::Lean => {
                let pull = if start.is_empty() { 0.0 } else { random.random_range(-1.0..1.0) };
                let noise = SETTINGS.noise * spread * SETTINGS.noise_variation.powf(pull);
                let messages = Messages { steps: part(SETTINGS.message_share), noise };
                (
                    Some(Opener::Messages(messages)),
                    messages.steps,
                    SETTINGS.after_messages,
                    SETTINGS.message_width,
                )
            }
            Method::Tabu => {
                let tenure =
                    SETTINGS.tenure_by_heat * self.heat * SETTINGS.tenure_variation.powf(random.random());
                let steps = part(SETTINGS.tabu_share);
                (Some(Opener::Tabu { steps, tenure: tenure as u32 }), steps, SETTINGS.after_tabu, 1.0)
            }
            Method::Anneal => (None, 0, SETTINGS.from_nothing, 1.0),
            _ => (None, 0, SETTINGS.reheating, 1.0),
        };
        let (Self { theta, depth, .. }, heat) = (self, self.heat * spread);
        let shake =
            if random.random_bool(SETTINGS.shaken) { SETTINGS.shake * random.random::<f64>() } else { 0.0 };
        Episode {
            start,
            core_size: core_size(width * self.width, steps, guide),
            opener,
            shake: shake * spread,
            schedule: Schedule { theta, hot: hot * heat, cold: cold * heat, depth, steps: steps - opened },
        }
    }
}

/// The short episode before any thread starts.
pub fn opening(start: Vec<BidId>, guide: &Guide) -> Episode {
    let (mean, n) = (guide.mean_value(), guide.auction.n_bids() as u64);
    let ([a_pair, a_bid, most], (hot, cold)) = (SETTINGS.opening_steps, SETTINGS.opening_temperatures);
    let (steps, (width, least_core)) = ((a_pair * n * n).min(a_bid * n).min(most), SETTINGS.opening_core);
    Episode {
        start,
        core_size: (guide.winners as usize * width).max(least_core),
        opener: Some(Opener::Messages(Messages { steps: steps / 2, noise: SETTINGS.opening_noise * mean })),
        shake: 0.0,
        schedule: Schedule { theta: SETTINGS.theta.1, hot: hot * mean, cold: cold * mean, depth: 1, steps },
    }
}

fn core_size(width: f64, steps: u64, guide: &Guide) -> usize {
    let entries_a_bid = guide.auction.n_entries() as f64 / guide.auction.n_bids() as f64;
    let affordable = steps as f64 / (SETTINGS.steps_an_entry * entries_a_bid);
    let least = (SETTINGS.least_width * guide.winners).max(SETTINGS.least_core);
    (width * guide.winners.max(SETTINGS.fewest_winners)).min(affordable.max(least)) as usize
}

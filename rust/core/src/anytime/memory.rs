//! What a portfolio remembers: how each method has been paying off, and the good allocations.

use rand::RngExt;

use crate::{BidId, Random};

crate::settings! {
    /// So many good allocations are kept. Those that share more than this of their winners count as one.
    pool: usize = 10,
    alike: f64 = 0.85,
    /// The weight of the last value in a method's quality, if it is above and below that.
    rise: f64 = 0.6,
    fall: f64 = 0.15,
    /// The weight of the last turn in its success, and its success before any.
    memory: f64 = 0.3,
    first_success: f64 = 0.3,
    /// The logarithm of the weight that it loses by trailing a whole scale, and the weight that it always keeps.
    strictness: f64 = 8.0,
    mercy: f64 = 0.03,
    /// No turn is charged at a lower weight, or the method would never get another.
    least_weight: f64 = 0.01,
}

#[derive(Clone, Copy)]
pub struct Account {
    /// Steps spent, each divided by the method's weight at the time.
    pub charged: f64,
    /// A running mean of the values found, in which a high one counts for more.
    pub quality: Option<f64>,
    /// How often the method has improved the best allocation lately.
    pub success: f64,
}

impl Account {
    pub const NEW: Self = Self { charged: 0.0, quality: None, success: SETTINGS.first_success };

    pub fn book(&mut self, value: f64, has_improved: bool) {
        let quality = self.quality.get_or_insert(value);
        *quality += (value - *quality) * if value > *quality { SETTINGS.rise } else { SETTINGS.fall };
        self.success += SETTINGS.memory * (f64::from(has_improved) - self.success);
    }

    pub fn charge(&mut self, steps: u64, weight: f64) {
        self.charged += steps as f64 / weight.max(SETTINGS.least_weight);
    }

    pub fn by_success(&self, (least, more): (f64, f64)) -> f64 {
        least + more * self.success
    }

    /// From 1 for the best of the `rivals` down to nearly 0 for one that trails it by `scale`.
    pub fn standing_among(&self, rivals: impl Iterator<Item = Self>, scale: f64) -> f64 {
        let leader = rivals.filter_map(|rival| rival.quality).fold(f64::NEG_INFINITY, f64::max);
        SETTINGS.mercy
            + self.quality.map_or(1.0, |quality| (-SETTINGS.strictness * (leader - quality) / scale).exp())
    }
}

/// A good allocation, with the settings of the episode that found it.
pub struct Elite<R> {
    pub winners: Vec<BidId>,
    pub value: f64,
    pub recipe: R,
}

/// The best first.
pub struct Pool<R>(pub Vec<Elite<R>>);

impl<R> Pool<R> {
    /// One of them, the better ones more often.
    pub fn draw(&self, random: &mut Random) -> &Elite<R> {
        let [a, b] = [(); 2].map(|()| random.random_range(0..self.0.len() as u32));
        &self.0[a.min(b) as usize]
    }

    /// Of two allocations that are nearly the same only the better stays, which keeps the pool diverse.
    pub fn admit(&mut self, new: Elite<R>) {
        let is_alike = |old: &Elite<R>| {
            let shared = new.winners.iter().filter(|bid| old.winners.binary_search(bid).is_ok()).count();
            shared as f64 > SETTINGS.alike * new.winners.len() as f64
        };
        if !self.0.iter().any(|old| old.value >= new.value && is_alike(old)) {
            self.0.retain(|old| !is_alike(old));
            self.0.insert(self.0.partition_point(|old| old.value >= new.value), new);
            self.0.truncate(SETTINGS.pool);
        }
    }

    pub fn all_winners(&self) -> impl Iterator<Item = BidId> {
        self.0.iter().flat_map(|elite| elite.winners.iter().copied())
    }
}

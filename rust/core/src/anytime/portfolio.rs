//! Decides which kind of search comes next, by what has been paying off, and keeps the good packings.

use rand::RngExt;

use super::Part;
use super::standing::Standing;
use crate::search::merge::merge;
use crate::search::{Episode, Guide, Opener, Schedule};
use crate::{BidId, Random};

const POOL: usize = 10;
/// Packings that share more than this of their winners count as one.
const ALIKE: f64 = 0.85;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// A new packing from message passing.
    Messages,
    /// A new packing from annealing.
    Anneal,
    /// A new packing from tabu search.
    Tabu,
    /// Annealing from a good packing.
    Reheat,
    /// Annealing among the bids of all good packings.
    Recombine,
    /// Exact solves of regions of the best packing.
    Regions,
}

use Method::*;

const METHODS: [Method; 6] = [Messages, Anneal, Tabu, Reheat, Recombine, Regions];

/// The settings of an episode. Each good packing remembers its own, and new episodes vary them.
#[derive(Debug, Clone, Copy)]
pub struct Recipe {
    theta: f64,
    /// The first temperature, in units of the gap for each winner.
    heat: f64,
    depth: usize,
    /// Bids in the core for each winner.
    width: f64,
}

struct Elite {
    winners: Vec<BidId>,
    value: f64,
    recipe: Recipe,
}

#[derive(Clone, Copy)]
struct Account {
    /// Steps spent, each divided by the method's weight at the time.
    charged: f64,
    /// A running mean of the values found, in which a high one counts for more.
    quality: Option<f64>,
    /// How often the method has improved the best packing lately.
    success: f64,
}

const NEW_ACCOUNTS: [Account; METHODS.len()] =
    [Account { charged: 0.0, quality: None, success: 0.3 }; METHODS.len()];

pub struct Portfolio<'a> {
    elites: Vec<Elite>,
    accounts: [Account; METHODS.len()],
    /// How many winners a region has.
    pub region_size: f64,
    without: &'a [Part],
    random: Random,
}

impl<'a> Portfolio<'a> {
    pub fn new(random: Random, without: &'a [Part]) -> Self {
        Self { elites: Vec::new(), accounts: NEW_ACCOUNTS, region_size: 12.0, without, random }
    }

    /// What the methods did under rougher prices says little about them now.
    pub fn forget_accounts(&mut self) {
        self.accounts = NEW_ACCOUNTS;
    }

    fn weight(&self, method: Method, standing: &Standing) -> f64 {
        let account = self.accounts[method as usize];
        match method {
            _ if self.without.contains(&Part::Search(method)) => 0.0,
            Messages | Anneal | Tabu => {
                let rivals = [Messages, Anneal, Tabu].map(|each| self.accounts[each as usize].quality);
                let leader = rivals.into_iter().flatten().fold(0.0, f64::max);
                let scale = (standing.bound - standing.value).min(0.1 * standing.value);
                0.03 + account.quality.map_or(1.0, |quality| (-8.0 * (leader - quality) / scale).exp())
            }
            _ if self.elites.len() < if method == Recombine { 3 } else { 1 } => 0.0,
            // The exact solver finishes only tiny regions where the LP leaves a wide gap.
            Regions if standing.bound > 1.03 * standing.value => 0.02 + 0.2 * account.success,
            Reheat => 0.2 + 2.0 * account.success,
            _ => 0.1 + account.success,
        }
    }

    /// The method that is furthest behind its share, and the steps that it gets out of `steps`.
    pub fn choose(&mut self, standing: &Standing, steps: u64) -> (Method, u64) {
        // In a large auction a method gets few turns, and annealing or tabu search from nothing would waste them.
        let has_time = |method| standing.winners.len() < 2000 || !matches!(method, Anneal | Tabu);
        let open =
            METHODS.into_iter().filter(|&method| has_time(method) && self.weight(method, standing) > 0.0);
        let charged = |method: &Method| self.accounts[*method as usize].charged;
        let method = open.min_by(|a, b| charged(a).total_cmp(&charged(b))).unwrap_or(Anneal);
        let steps = if matches!(method, Recombine | Regions) { steps / 2 } else { steps };
        self.accounts[method as usize].charged += steps as f64 / self.weight(method, standing).max(0.01);
        (method, steps)
    }

    pub fn episode(
        &mut self,
        method: Method,
        steps: u64,
        standing: &Standing,
        guide: &Guide,
    ) -> (Episode, Recipe) {
        let (recipe, mean) = (self.recipe(standing), guide.mean_value());
        // What a good packing loses against the bound for each winner sets the scale of temperatures and noise.
        let gap = ((standing.bound - standing.value) / guide.winners).clamp(1e-3 * mean, 0.1 * mean);
        let theta = if self.without.contains(&Part::Misdirection) { 0.0 } else { recipe.theta };
        let cooling = |from: f64, to: f64, share: f64| {
            let hot = recipe.heat * gap;
            Schedule {
                theta,
                hot: from * hot,
                cold: to * hot,
                depth: recipe.depth,
                steps: (share * steps as f64) as u64,
            }
        };
        let (mut start, mut required, mut opener) = (Vec::new(), Vec::new(), None);
        let (schedule, width) = match method {
            Messages => {
                opener = Some(Opener::Messages { steps: steps * 7 / 10, noise: 0.1 * gap });
                (cooling(0.2, 0.05, 0.3), 0.7)
            }
            Tabu => {
                let tenure = (2.6 * recipe.heat * 6f64.powf(self.random.random())) as u32;
                opener = Some(Opener::Tabu { steps: steps * 9 / 10, tenure });
                (cooling(0.1, 0.05, 0.1), 1.0)
            }
            Reheat => {
                start.clone_from(if self.random.random() {
                    &standing.winners
                } else {
                    &self.elite().winners
                });
                (cooling(0.5, 0.25, 1.0), 1.0)
            }
            Recombine => {
                start.clone_from(&self.elite().winners);
                required.extend(self.elites.iter().flat_map(|elite| &elite.winners).chain(&standing.winners));
                (cooling(1.0, 0.25, 1.0), 0.1)
            }
            Anneal | Regions => (cooling(1.0, 0.25, 1.0), 1.0),
        };
        let core_size = width * recipe.width * guide.winners.max(50.0);
        let core_size = if method != Recombine && self.without.contains(&Part::Core) {
            usize::MAX
        } else {
            core_size as usize
        };
        // A third of the episodes shake the values, or all would end in the same few packings.
        let shake = 1.5 * gap * self.random.random_range(-2.0..1.0f64).max(0.0);
        (Episode { start, required, core_size, opener, shake, schedule }, recipe)
    }

    /// One of the good packings, the better ones more often.
    fn elite(&mut self) -> &Elite {
        let [a, b] = [(); 2].map(|()| self.random.random_range(0..self.elites.len() as u32));
        &self.elites[a.min(b) as usize]
    }

    /// The wider the gap, the less the prices know: the core grows, and they misdirect less.
    fn recipe(&mut self, standing: &Standing) -> Recipe {
        let gap = (standing.bound / standing.value - 1.0).min(1.0);
        let usual = Recipe {
            theta: if gap < 0.05 { 0.6 } else { 0.3 },
            heat: 2.3,
            depth: 1,
            width: 12.0 + 75.0 * gap,
        };
        let parent =
            if self.elites.len() >= 3 && self.random.random_bool(0.7) { self.elite().recipe } else { usual };
        let mut vary = |spread: f64| spread.powf(self.random.random_range(-1.0..1.0));
        Recipe {
            theta: (1.0 - (1.0 - parent.theta) * vary(1.5)).clamp(0.0, 0.95),
            heat: (parent.heat * vary(1.6)).clamp(0.3, 30.0),
            depth: ((parent.depth as f64 + 0.7) * vary(2.2)).min(12.0) as usize,
            width: (parent.width * vary(1.4)).clamp(4.0, 80.0),
        }
    }

    /// Takes in what a method found, and merges it with the best packing.
    pub fn absorb(
        &mut self,
        method: Method,
        recipe: Option<Recipe>,
        winners: Vec<BidId>,
        standing: &mut Standing,
    ) {
        let value = standing.auction.value_of(&winners);
        let gain = if self.without.contains(&Part::Merge) {
            standing.offer(&winners)
        } else {
            standing.offer(&merge(standing.auction, &winners, &standing.winners))
        };
        let account = &mut self.accounts[method as usize];
        let quality = account.quality.get_or_insert(value);
        *quality += (value - *quality) * if value > *quality { 0.6 } else { 0.15 };
        account.success = 0.7 * account.success + 0.3 * f64::from(gain > 0.0);
        if let Some(recipe) = recipe {
            self.admit(Elite { winners, value, recipe });
        }
    }

    /// Of two packings that are nearly the same only the better stays, which keeps the pool diverse.
    fn admit(&mut self, new: Elite) {
        let is_alike = |old: &Elite| {
            let shared = new.winners.iter().filter(|bid| old.winners.binary_search(bid).is_ok()).count();
            shared as f64 > ALIKE * new.winners.len() as f64
        };
        if !self.elites.iter().any(|old| old.value >= new.value && is_alike(old)) {
            self.elites.retain(|old| !is_alike(old));
            self.elites.insert(self.elites.partition_point(|old| old.value >= new.value), new);
            self.elites.truncate(POOL);
        }
    }
}

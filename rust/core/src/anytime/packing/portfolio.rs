//! Decides which kind of search comes next, by what has been paying off, and keeps the good packings.

use rand::RngExt;

use super::recipe::Recipe;
use crate::anytime::Part;
use crate::anytime::form::Portfolio;
use crate::anytime::memory::{Account, Elite, Pool};
use crate::anytime::standing::Standing;
use crate::model::budget::Meter;
use crate::model::grain::Grain;
use crate::search::merge::merge;
use crate::search::{Episode, Guide, regions};
use crate::{Auction, BidId, Random};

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
    /// Never run. The name stays for programs that use it.
    Recombine,
    /// Exact solves of regions of the best packing.
    Regions,
    /// Message passing that leans towards a good packing.
    Lean,
}

use Method::*;

/// In the order of their first turns.
const METHODS: [Method; 6] = [Messages, Reheat, Anneal, Tabu, Lean, Regions];

crate::settings! {
    /// A fresh start is judged by how far it trails the others, against the gap, or this share of the value at most.
    widest_scale: f64 = 0.1,
    /// The weight of each other method without success, and what a success of 1 adds. A fresh start's is at most 1.
    /// That of leaning counts in those of message passing.
    reheat: (f64, f64) = (0.2, 2.0),
    lean: (f64, f64) = (0.3, 2.0),
    regions: (f64, f64) = (0.1, 2.0),
    /// Beyond this relative gap the exact solver finishes only tiny regions, and they weigh less.
    wide_gap: f64 = 0.03,
    regions_in_wide_gap: (f64, f64) = (0.02, 0.2),
    /// The winners in the first region, and the share of an episode that a turn of regions takes.
    first_region: f64 = 12.0,
    turn_of_regions: f64 = 0.5,
    /// With more winners a method gets few turns, and annealing or tabu search from nothing would waste them.
    most_winners_from_nothing: usize = 2000,
    /// Once so many good packings are known, this share of the recipes stems from theirs.
    enough_packings: usize = 3,
    inherited: f64 = 0.7,
}

pub enum Job {
    Episode(Method, Recipe, Episode),
    Regions(Vec<BidId>, f64, Grain),
}

pub enum Find {
    Episode(Method, Recipe, Vec<BidId>),
    Regions(Vec<BidId>, f64),
}

pub struct Packings {
    pool: Pool<Recipe>,
    /// In the order of `METHODS`.
    accounts: [Account; METHODS.len()],
    /// How many winners a region has.
    region_size: f64,
    without: Vec<Part>,
    random: Random,
}

impl<'a> Portfolio<&'a Auction> for Packings {
    type Job = Job;
    type Find = Find;

    fn new(random: Random, without: &[Part]) -> Self {
        let (pool, accounts) = (Pool(Vec::new()), [Account::NEW; METHODS.len()]);
        Self { pool, accounts, region_size: SETTINGS.first_region, without: without.to_vec(), random }
    }

    fn forget_accounts(&mut self) {
        for account in &mut self.accounts {
            // Those that have had no turn yet still go first.
            *account = Account { charged: account.charged.min(1.0), ..Account::NEW };
        }
    }

    fn next(&mut self, standing: &Standing<&Auction>, guide: &Guide, steps: u64) -> (Job, u64) {
        let (method, steps) = self.choose(standing, steps);
        if method == Regions {
            return (Job::Regions(standing.winners.clone(), self.region_size, standing.grain), steps);
        }
        let (episode, recipe) = self.episode(method, steps, standing, guide);
        (Job::Episode(method, recipe, episode), steps)
    }

    fn is_paced(job: &Job) -> bool {
        matches!(job, Job::Episode(..))
    }

    fn run(job: Job, guide: &Guide<'a>, steps: u64, random: &mut Random, meter: &mut Meter) -> Find {
        match job {
            Job::Episode(method, recipe, episode) => {
                Find::Episode(method, recipe, episode.run(guide, random, meter))
            }
            Job::Regions(mut winners, mut size, grain) => {
                _ = meter.limited(steps, |meter| {
                    regions::resolve(guide, &mut winners, &mut size, grain, random, meter)
                });
                Find::Regions(winners, size)
            }
        }
    }

    /// What a method found is merged with the best packing.
    fn absorb(&mut self, find: Find, standing: &mut Standing<&Auction>) {
        let (method, recipe, winners) = match find {
            Find::Episode(method, recipe, winners) => (method, Some(recipe), winners),
            Find::Regions(winners, size) => {
                self.region_size = size;
                (Regions, None, winners)
            }
        };
        let value = standing.auction.value_of(&winners);
        let gain = if self.without.contains(&Part::Merge) {
            standing.offer(&winners)
        } else {
            standing.offer(&merge(standing.auction, &winners, &standing.winners))
        };
        let most = standing.bound + standing.grain.step_above(standing.value);
        debug_assert!(standing.value <= most * (1.0 + 1e-9), "a packing beats the bound");
        self.accounts[place(method)].book(value, gain > 0.0);
        if let Some(recipe) = recipe {
            self.pool.admit(Elite { winners, value, recipe });
        }
    }
}

fn place(method: Method) -> usize {
    METHODS.iter().position(|&each| each == method).unwrap_or_default()
}

impl Packings {
    fn weight(&self, method: Method, standing: &Standing<&Auction>) -> f64 {
        let (account, gap) = (self.accounts[place(method)], standing.bound - standing.value);
        match method {
            _ if self.without.contains(&Part::Search(method)) => 0.0,
            Anneal | Tabu if standing.winners.len() >= SETTINGS.most_winners_from_nothing => 0.0,
            Messages | Anneal | Tabu => {
                let rivals = [Messages, Anneal, Tabu].map(|each| self.accounts[place(each)]);
                account.standing_among(rivals.into_iter(), gap.min(SETTINGS.widest_scale * standing.value))
            }
            Reheat => account.by_success(SETTINGS.reheat),
            _ if self.pool.0.is_empty() => 0.0,
            Lean => account.by_success(SETTINGS.lean) * self.weight(Messages, standing),
            _ if gap > SETTINGS.wide_gap * standing.value => account.by_success(SETTINGS.regions_in_wide_gap),
            _ => account.by_success(SETTINGS.regions),
        }
    }

    /// The method that is furthest behind its share, and the steps that it gets out of `steps`.
    fn choose(&mut self, standing: &Standing<&Auction>, steps: u64) -> (Method, u64) {
        let open = METHODS.into_iter().filter(|&method| self.weight(method, standing) > 0.0);
        let charged = |method: &Method| self.accounts[place(*method)].charged;
        let method = open.min_by(|a, b| charged(a).total_cmp(&charged(b))).unwrap_or(Reheat);
        let steps = if method == Regions { (SETTINGS.turn_of_regions * steps as f64) as u64 } else { steps };
        let weight = self.weight(method, standing);
        self.accounts[place(method)].charge(steps, weight);
        (method, steps)
    }

    fn episode(
        &mut self,
        method: Method,
        steps: u64,
        standing: &Standing<&Auction>,
        guide: &Guide,
    ) -> (Episode, Recipe) {
        let (random, has_choice) = (&mut self.random, self.pool.0.len() >= SETTINGS.enough_packings);
        let inherits = has_choice && random.random_bool(SETTINGS.inherited);
        let recipe =
            if inherits { self.pool.draw(random).recipe } else { Recipe::usual(standing) }.varied(random);
        let start = match method {
            Reheat if has_choice && random.random() => self.pool.draw(random).winners.clone(),
            Reheat | Lean => standing.winners.clone(),
            _ => Vec::new(),
        };
        let mut episode =
            recipe.episode(method, start, steps, standing.bound - standing.value, guide, random);
        if self.without.contains(&Part::Misdirection) {
            episode.schedule.theta = 0.0;
        }
        if self.without.contains(&Part::Core) {
            episode.core_size = usize::MAX;
        }
        (episode, recipe)
    }
}

//! Decides which kind of search among rows comes next, by what has been paying off.

use rand::RngExt;

use crate::anytime::Part;
use crate::anytime::form::Portfolio;
use crate::anytime::memory::{Account, Elite, Pool};
use crate::anytime::standing::Standing;
use crate::model::budget::Meter;
use crate::model::grain::Grain;
use crate::search::rows::{
    Order, RowEpisode, RowGuide, Walk, dive, is_dived_at_first, propagation_steps, regions, search_behind,
};
use crate::{BidId, Random, Rows};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RowMethod {
    /// A new allocation.
    Fresh(Walk),
    /// A walk from a good allocation, among the bids of all good ones and a small core.
    Onward(Walk),
    /// Switches first, then message passing.
    Switches,
    /// Exact solves of regions of the best allocation.
    Regions,
    /// Fix-and-propagate along the LP's solution, then Feasibility Jump.
    Dive,
}

use RowMethod::*;

const METHODS: [RowMethod; 9] = [
    Switches,
    Fresh(Walk::Messages),
    Dive,
    Fresh(Walk::Exchanges),
    Fresh(Walk::Swaps),
    Regions,
    Onward(Walk::Messages),
    Onward(Walk::Exchanges),
    Onward(Walk::Swaps),
];

crate::settings! {
    /// A sweep over all swaps takes too long where more winners than this are in doubt.
    most_contested_for_swaps: f64 = 60.0,
    /// Beyond this a method gets few turns, and regions, which work in one place at a time, would waste them.
    most_contested_for_regions: f64 = 1500.0,
    /// The winners in the first region.
    first_region: f64 = 12.0,
    /// So many of the episodes aim at the best allocation's count of winners, and the others at the LP's.
    same_count: f64 = 0.5,
    /// Swaps ignore what lies further below the best allocation than this share of the gap.
    floor: f64 = 0.2,
    /// An episode changes its method's recipe by up to this factor.
    variation: f64 = 2.0,
    /// The ends between which a recipe stays. While nothing is found, each failure widens the reach by that factor.
    reach_within: (f64, f64) = (0.1, 20.0),
    heat_within: (f64, f64) = (0.05, 20.0),
    widening: f64 = 1.3,
    /// The gap for each winner in doubt is the unit of heat. It is kept within these shares of a winner's gain.
    spread_within: (f64, f64) = (1e-4, 0.5),
    /// A fresh start is judged by how far it trails the others, against the gap, or this share of all gains at most.
    widest_scale: f64 = 0.1,
    /// The weight without success, and what a success of 1 adds. An onward walk's counts in that of its fresh start.
    regions: (f64, f64) = (0.1, 1.0),
    onward: (f64, f64) = (0.3, 2.0),
    /// Finding nothing counts as so many gaps below the bound: far behind, but not so far as never to catch up.
    failure: f64 = 3.0,
}

/// The settings that episodes vary; see [`RowEpisode`].
#[derive(Debug, Clone, Copy)]
pub struct Recipe {
    reach: f64,
    heat: f64,
}

const USUAL: Recipe = Recipe { reach: 1.0, heat: 1.0 };

pub enum Job {
    Episode(usize, Recipe, RowEpisode),
    Regions(usize, Vec<BidId>, f64, Grain),
    Dive(usize, Order),
}

pub enum Find {
    Episode(usize, Recipe, Option<Vec<BidId>>),
    Regions(usize, Vec<BidId>, f64),
}

pub struct Allocations {
    pool: Pool<()>,
    accounts: [Account; METHODS.len()],
    /// For each method: the recipe that new ones vary.
    recipes: [Recipe; METHODS.len()],
    /// How many winners a region has.
    region_size: f64,
    without: Vec<Part>,
    random: Random,
}

/// What a good allocation loses against the bound for each winner in doubt.
pub fn spread(standing: &Standing<&Rows>, guide: &RowGuide) -> f64 {
    let (least, most) = SETTINGS.spread_within;
    ((guide.bound - standing.value) / guide.contested).clamp(least * guide.mean_gain, most * guide.mean_gain)
}

impl Allocations {
    fn weight(&self, number: usize, standing: &Standing<&Rows>, guide: &RowGuide) -> f64 {
        let (method, account) = (METHODS[number], self.accounts[number]);
        // Under limits, fresh starts can all trail far behind what the regions have reached.
        let has_limits = standing.is_found && guide.rows.auxiliaries().is_some();
        let incumbent = has_limits.then_some(Account { quality: Some(standing.value), ..Account::NEW });
        let rivals = || {
            self.accounts
                .into_iter()
                .zip(METHODS)
                .filter(|each| matches!(each.1, Fresh(_) | Switches | Dive))
                .map(|each| each.0)
        };
        let scale =
            (standing.bound - standing.value).min(SETTINGS.widest_scale * guide.mean_gain * guide.winners);
        let few_rows = guide.contested <= SETTINGS.most_contested_for_swaps;
        let part = Part::RowSearch(if let Onward(walk) = method { Fresh(walk) } else { method });
        match method {
            _ if self.without.contains(&part) => 0.0,
            Fresh(Walk::Swaps) | Onward(Walk::Swaps) if !few_rows => 0.0,
            Regions if guide.contested > SETTINGS.most_contested_for_regions => 0.0,
            Fresh(Walk::Exchanges) | Onward(Walk::Exchanges) if !guide.is_mostly_packing => 0.0,
            Switches if guide.rows.indicators().is_empty() => 0.0,
            Dive if standing.is_found => 0.0,
            Fresh(_) | Switches | Dive => account.standing_among(rivals().chain(incumbent), scale),
            _ if !standing.is_found => 0.0,
            Regions => account.by_success(SETTINGS.regions),
            Onward(walk) => {
                let fresh = METHODS.iter().position(|&each| each == Fresh(walk)).unwrap_or(number);
                account.by_success(SETTINGS.onward) * self.accounts[fresh].standing_among(rivals(), scale)
            }
        }
    }
}

impl<'a> Portfolio<&'a Rows> for Allocations {
    type Job = Job;
    type Find = Find;

    fn new(random: Random, without: &[Part]) -> Self {
        Self {
            pool: Pool(Vec::new()),
            accounts: [Account::NEW; METHODS.len()],
            recipes: [USUAL; METHODS.len()],
            region_size: SETTINGS.first_region,
            without: without.to_vec(),
            random,
        }
    }

    fn forget_accounts(&mut self) {
        self.accounts.iter_mut().for_each(|account| account.charged *= 0.5);
    }

    /// The method that is furthest behind its share.
    fn next(&mut self, standing: &Standing<&Rows>, guide: &RowGuide, steps: u64) -> (Job, u64) {
        let weights: Vec<_> = (0..METHODS.len()).map(|number| self.weight(number, standing, guide)).collect();
        let dive = METHODS.iter().position(|&method| method == Dive).unwrap_or(0);
        let mut is_untried = weights[dive] > 0.0 && self.accounts[dive].charged == 0.0;
        // The dive that failed in the opening counts as a turn. Only under limits does it pay to repeat it with prices.
        if is_untried && is_dived_at_first(guide.rows) && guide.rows.auxiliaries().is_none() {
            self.accounts[dive].charge(steps, weights[dive]);
            is_untried = false;
        }
        let due = |&number: &usize| self.accounts[number].charged + 0.5 * steps as f64 / weights[number];
        // While there is no allocation, the dive from the worst bids is tried once. It comes first if it is sure to be
        // quicker than an episode, and otherwise second, since an episode finds far better allocations.
        let is_its_turn = propagation_steps(guide.rows) <= steps
            || self.accounts.iter().any(|account| account.charged > 0.0);
        let first_dive = (is_untried && is_its_turn).then_some(dive);
        let number = first_dive.or((0..METHODS.len()).min_by(|a, b| due(a).total_cmp(&due(b)))).unwrap_or(0);
        self.accounts[number].charge(steps, weights[number]);
        let Recipe { reach, heat } = self.recipes[number];
        let mut vary = |spread: f64| spread.powf(self.random.random_range(-1.0..1.0));
        let recipe = Recipe {
            reach: (reach * vary(SETTINGS.variation)).clamp(SETTINGS.reach_within.0, SETTINGS.reach_within.1),
            heat: (heat * vary(SETTINGS.variation)).clamp(SETTINGS.heat_within.0, SETTINGS.heat_within.1),
        };
        let goes_on = !self.pool.0.is_empty() && self.random.random();
        let mut good = || {
            if goes_on { self.pool.draw(&mut self.random).winners.clone() } else { standing.winners.clone() }
        };
        let (walk, start) = match METHODS[number] {
            Regions => {
                return (
                    Job::Regions(number, standing.winners.clone(), self.region_size, standing.grain),
                    steps,
                );
            }
            Dive => {
                return (
                    Job::Dive(number, if first_dive.is_some() { Order::WorstFirst } else { Order::OfLp }),
                    steps,
                );
            }
            Fresh(walk) => (walk, None),
            Onward(walk) => (walk, Some(good())),
            Switches => {
                (Walk::Messages, (standing.is_found && self.accounts[number].quality.is_some()).then(good))
            }
        };
        let required =
            start.iter().flat_map(|start| start.iter().copied().chain(self.pool.all_winners())).collect();
        let usual = if standing.is_found && self.random.random_bool(SETTINGS.same_count) {
            standing.winners.len() as f64
        } else {
            guide.winners + self.random.random_range(-1.0..1.0)
        };
        let episode = RowEpisode {
            count: usual as usize,
            repair_steps: if standing.is_found { steps / 2 } else { 2 * steps },
            floor: standing.value - SETTINGS.floor * (standing.bound - standing.value),
            walk,
            start,
            required,
            incumbent: standing.winners.clone(),
            spread: spread(standing, guide),
            reach: recipe.reach,
            heat: recipe.heat,
            steps,
        };
        (Job::Episode(number, recipe, episode), steps)
    }

    fn is_paced(job: &Job) -> bool {
        matches!(job, Job::Episode(..))
    }

    fn run(job: Job, guide: &RowGuide<'a>, steps: u64, random: &mut Random, meter: &mut Meter) -> Find {
        match job {
            Job::Episode(number, recipe, episode) if METHODS[number] == Switches => {
                Find::Episode(number, recipe, search_behind(guide, episode, random, meter))
            }
            Job::Episode(number, recipe, episode) => {
                Find::Episode(number, recipe, episode.run(guide, random, meter))
            }
            Job::Dive(number, order) => {
                Find::Episode(number, USUAL, dive(guide, order, steps, random, meter))
            }
            Job::Regions(number, mut winners, mut size, grain) => {
                _ = regions::resolve(guide, &mut winners, &mut size, grain, steps, random, meter);
                Find::Regions(number, winners, size)
            }
        }
    }

    fn absorb(&mut self, find: Find, standing: &mut Standing<&Rows>) {
        let (number, recipe, winners) = match find {
            Find::Episode(number, recipe, winners) => (number, recipe, winners),
            Find::Regions(number, winners, size) => {
                self.region_size = size;
                (number, self.recipes[number], Some(winners))
            }
        };
        let found = winners.and_then(|winners| Some((standing.auction.worth(&winners)?, winners)));
        let gain = found.as_ref().map_or(0.0, |(_, winners)| standing.offer(winners));
        let floor = standing.bound
            - (SETTINGS.failure * (standing.bound - standing.value)).min(standing.bound.abs() + 1.0);
        let account = &mut self.accounts[number];
        let value = found.as_ref().map_or(floor, |(value, _)| value.max(floor));
        if found.is_some() && account.quality.is_none_or(|quality| value > quality) {
            let old = self.recipes[number];
            self.recipes[number] =
                Recipe { reach: (old.reach * recipe.reach).sqrt(), heat: (old.heat * recipe.heat).sqrt() };
        } else if !standing.is_found {
            self.recipes[number].reach *= SETTINGS.widening;
        }
        account.book(value, gain > 0.0);
        if let Some((value, winners)) = found {
            self.pool.admit(Elite { winners, value, recipe: () });
        }
    }
}

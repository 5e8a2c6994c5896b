//! Decides what a free thread does next, and for how long: prices, a slice of the proof or an episode of search.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};

use super::claim::{Claim, Course};
use super::form::{Form, Outline, Portfolio, Pricing};
use super::proof::Slice;
use super::standing::Standing;
use super::task::{Order, Report, Task};
use super::{Options, Part};
use crate::{Budget, Random};

crate::settings! {
    /// A first episode has so many steps for each winner, or so many for each entry within that range if that is more.
    steps_a_winner: f64 = 1e5,
    steps_an_entry: f64 = 200.0,
    steps_by_entries: (f64, f64) = (5e6, 1.5e7),
    /// Later ones take this share of a thread's steps so far, up to so many first episodes.
    growth: f64 = 0.04,
    most_growth: f64 = 30.0,
    /// In a large auction that is seconds. So the first has at most so many steps, or so many for each winner, and
    /// later ones more by so many times the steps so far.
    longest_opening: f64 = 1.2e8,
    opening_steps_a_winner: f64 = 2500.0,
    opening_growth: f64 = 2.0,
    /// Shorter episodes would not repay their set-up, and longer slices would keep a thread from what is due.
    shortest_episode: f64 = 2e6,
    longest_slice: u64 = 30_000_000,
    /// The steps a second that any machine is taken to manage.
    slowest_pace: f64 = 3e8,
    /// So many seconds at a step a nanosecond are added to the measured pace, which steadies it at the start.
    assumed_seconds: f64 = 0.02,
    /// From this relative gap on, prices rule out no bids, and the proof does not wait for the final ones.
    wide_gap: f64 = 0.5,
}

pub struct Planner<'a, F: Form> {
    pub standing: &'a mut Standing<F>,
    options: &'a Options,
    guide: Arc<F::Guide>,
    /// Whether no episode has used this guide yet.
    is_guide_new: bool,
    /// Whether a better guide will follow.
    is_guide_rough: bool,
    /// `None` while a thread has it.
    pub pricer: Option<Box<F::Pricer>>,
    claim: Claim<F>,
    portfolio: F::Portfolio,
    random: Random,
    pub steps: u64,
    steps_at_last_gain: u64,
    pub iterations: u64,
}

impl<'a, F: Form> Planner<'a, F> {
    pub fn new(
        standing: &'a mut Standing<F>,
        options: &'a Options,
        guide: F::Guide,
        pricer: F::Pricer,
        prover: Option<F::Prover>,
    ) -> Self {
        let mut random = Random::seed_from_u64(options.seed);
        let proving_threads = if options.without.contains(&Part::SharedTree) { 1 } else { options.threads };
        Self {
            claim: Claim::new(prover, pricer.best().0 - standing.value, proving_threads),
            is_guide_rough: !pricer.is_approximate(),
            standing,
            options,
            guide: Arc::new(guide),
            is_guide_new: true,
            pricer: Some(Box::new(pricer)),
            portfolio: F::Portfolio::new(Random::seed_from_u64(random.random()), &options.without),
            random,
            steps: 0,
            steps_at_last_gain: 0,
            iterations: 0,
        }
    }

    pub fn next_order(&mut self, budget: &Budget) -> Order<F> {
        let (task, steps) = self.choose(self.course(budget));
        self.iterations += 1;
        let random = Random::seed_from_u64(self.random.random());
        Order { task, auction: self.standing.auction, guide: self.guide.clone(), steps, random }
    }

    /// Prices until they are final, the proof when it is due, and otherwise search.
    fn choose(&mut self, course: Course) -> (Task<F>, u64) {
        let steps = self.episode_steps().min(course.steps_left.max(SETTINGS.shortest_episode)) as u64;
        if !self.searches_first() {
            if let Some(pricer) = self.pricer.take_if(|pricer| !pricer.is_finished()) {
                return (Task::Price(pricer), 0);
            }
            if let Some(slice) = self.slice_of_proof(course) {
                return (Task::Prove(slice), steps.min(SETTINGS.longest_slice));
            }
        }
        self.is_guide_new = false;
        let (job, steps) = self.portfolio.next(self.standing, &self.guide, steps);
        (Task::Search(job), steps)
    }

    pub fn absorb(&mut self, report: Report<F>, steps: u64) {
        self.steps += steps;
        let value_before = self.standing.value;
        match report {
            Report::Priced(pricer, guide) => {
                if let Some(guide) = guide {
                    (self.guide, self.is_guide_new, self.is_guide_rough) = (Arc::new(guide), true, false);
                    self.portfolio.forget_accounts();
                }
                self.standing.tighten(pricer.best().0);
                self.standing.offer(pricer.winners());
                self.pricer = Some(pricer);
            }
            Report::Proved(report) => self.claim.absorb(report, steps, self.standing),
            Report::Found(find) => self.portfolio.absorb(find, self.standing),
        }
        if self.standing.value > value_before {
            self.steps_at_last_gain = self.steps;
        }
    }

    /// The last prices can take all the time there is, so a lone thread finds a good allocation first.
    fn searches_first(&self) -> bool {
        let is_pricing = self.pricer.as_ref().is_some_and(|pricer| !pricer.is_finished());
        is_pricing && self.options.threads == 1 && self.is_guide_new
    }

    fn slice_of_proof(&mut self, course: Course) -> Option<Slice<F>> {
        let (guide, value) = (F::outline(&self.guide), self.standing.value);
        let outline = match self.pricer.as_ref().map(|pricer| pricer.best()) {
            _ if self.options.without.contains(&Part::Proof) => return None,
            Some((bound, prices)) => Outline { bound, prices, ..guide },
            None if !self.is_guide_rough && guide.bound - value > SETTINGS.wide_gap * value.abs() => guide,
            None => return None,
        };
        self.claim.next_slice(self.standing, outline, course)
    }

    fn course(&self, budget: &Budget) -> Course {
        let assumed = SETTINGS.assumed_seconds;
        let pace = (self.steps_by_thread() + 1e9 * assumed) / (budget.elapsed().as_secs_f64() + assumed);
        let left = budget.remaining().filter(|_| !budget.counts_iterations());
        Course {
            steps: self.steps as f64,
            steps_left: left
                .map_or(f64::INFINITY, |left| left.as_secs_f64() * pace.max(SETTINGS.slowest_pace)),
            stall: 1.0 - self.steps_at_last_gain as f64 / (self.steps + 1) as f64,
        }
    }

    fn steps_by_thread(&self) -> f64 {
        self.steps as f64 / self.options.threads as f64
    }

    /// Episodes grow with the auction, and with the work done so far.
    fn episode_steps(&self) -> f64 {
        let (winners, entries) = (F::outline(&self.guide).winners, self.standing.auction.n_entries() as f64);
        let (fewest, most) = SETTINGS.steps_by_entries;
        let first =
            (SETTINGS.steps_a_winner * winners).max((SETTINGS.steps_an_entry * entries).clamp(fewest, most));
        let grown = (SETTINGS.growth * self.steps_by_thread()).clamp(first, SETTINGS.most_growth * first);
        let opening = (SETTINGS.opening_steps_a_winner * winners).max(SETTINGS.longest_opening);
        grown.min(opening + SETTINGS.opening_growth * self.steps_by_thread())
    }
}

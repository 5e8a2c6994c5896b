//! Hands out tasks to threads and takes in their results, until the budget or the gap says stop.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use rand::{RngExt, SeedableRng};

use super::portfolio::{Method, Portfolio};
use super::standing::Standing;
use super::task::{Report, Task};
use super::{Options, Part};
use crate::exact::Prover;
use crate::pricing::Pricer;
use crate::search::Guide;
use crate::{Budget, Random, Stop};

/// Beyond this a proof is tried only if the gap is small: even its reductions would take seconds.
const MOST_WINNERS_FOR_A_PROOF: f64 = 2000.0;
const SMALL_GAP: f64 = 0.008;
const LOOK_EVERY: Duration = Duration::from_millis(10);

pub struct Crew<'a, 'b> {
    pub standing: &'b mut Standing<'a>,
    options: &'b Options,
    guide: &'b Guide<'a>,
    /// `None` while a thread has it.
    pub pricer: Option<Box<Pricer<'a>>>,
    prover: Option<Box<Prover<'a>>>,
    is_proving: bool,
    /// The gap when the prover was made. A much smaller one rules out more bids, which is worth a new start.
    gap_at_prover: f64,
    proof_steps: u64,
    portfolio: Portfolio<'b>,
    random: Random,
    pub steps: u64,
    pub iterations: u64,
}

impl<'a, 'b> Crew<'a, 'b> {
    pub fn new(
        standing: &'b mut Standing<'a>,
        options: &'b Options,
        guide: &'b Guide<'a>,
        pricer: Pricer<'a>,
        prover: Option<Prover<'a>>,
    ) -> Self {
        let mut random = Random::seed_from_u64(options.seed);
        Self {
            gap_at_prover: pricer.bound - standing.value,
            standing,
            options,
            guide,
            pricer: Some(Box::new(pricer)),
            prover: prover.map(Box::new),
            is_proving: false,
            proof_steps: 0,
            portfolio: Portfolio::new(Random::seed_from_u64(random.random()), &options.without),
            random,
            steps: 0,
            iterations: 0,
        }
    }

    /// With a limit on iterations the threads work in rounds and their reports are taken in order, so that
    /// timing decides nothing. Otherwise each thread gets its next task at once.
    pub fn work(
        &mut self,
        budget: &Budget,
        observe: &mut dyn FnMut(&Standing) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let (shift, guide) = (budget.for_workers(), self.guide);
        let (sender, reports) = mpsc::channel();
        thread::scope(|scope| {
            let (mut running, mut finished) = (0, Vec::new());
            let mut verdict = Ok(());
            loop {
                verdict = verdict.and_then(|()| observe(self.standing)).and_then(|()| budget.check());
                let goes_on = verdict.is_ok() && !self.standing.is_done();
                if !goes_on {
                    shift.cancel();
                } else if running == 0 || !budget.counts_iterations() {
                    while running < self.options.threads && budget.allows_iteration(self.iterations).is_ok() {
                        let (task, steps) = self.next_task(budget);
                        let (number, mut random) =
                            (self.iterations, Random::seed_from_u64(self.random.random()));
                        let is_paced = matches!(task, Task::Search(..)) && !budget.counts_iterations();
                        let (sender, shift) = (sender.clone(), &shift);
                        scope.spawn(move || {
                            let mut meter = shift.meter();
                            if let Some(left) = shift.remaining().filter(|_| is_paced) {
                                meter.keep_pace(steps as f64 / (0.85 * left.as_secs_f64() + 1e-3));
                            }
                            let run = std::panic::AssertUnwindSafe(|| {
                                task.run(guide, steps, &mut random, &mut meter)
                            });
                            _ = sender.send((number, std::panic::catch_unwind(run), meter.steps()));
                        });
                        (running, self.iterations) = (running + 1, self.iterations + 1);
                    }
                }
                if running == 0 {
                    return if self.standing.is_done() {
                        Ok(())
                    } else {
                        verdict.and(Err(Stop::IterationLimit))
                    };
                }
                if let Ok(report) = reports.recv_timeout(LOOK_EVERY) {
                    finished.push(report);
                    running -= 1;
                }
                if running == 0 || !budget.counts_iterations() {
                    finished.sort_by_key(|(number, ..)| *number);
                    for (_, report, steps) in finished.drain(..) {
                        let report = report.unwrap_or_else(|panic| {
                            shift.cancel();
                            std::panic::resume_unwind(panic)
                        });
                        self.absorb(report, steps);
                    }
                }
            }
        })
    }

    fn next_task(&mut self, budget: &Budget) -> (Task<'a>, u64) {
        if let Some(pricer) = self.pricer.take_if(|pricer| !pricer.is_finished()) {
            return (Task::Price(pricer), 0);
        }
        // Episodes grow with the work done so far, and must end before the deadline.
        let by_thread = self.steps as f64 / self.options.threads as f64;
        let steps_left = match budget.remaining() {
            Some(left) if !budget.counts_iterations() => {
                left.as_secs_f64() * ((by_thread + 2e7) / (budget.elapsed().as_secs_f64() + 0.02)).max(3e8)
            }
            _ => f64::INFINITY,
        };
        let least =
            (1e5 * self.guide.winners).max((200.0 * self.guide.auction.n_entries() as f64).clamp(5e6, 1.5e7));
        let usual = least.max((0.04 * by_thread).min(30.0 * least));
        // In a large auction that is seconds, so shorter episodes come first.
        let usual = usual.min((2500.0 * self.guide.winners).max(1.2e8) + 2.0 * by_thread);
        let steps = usual.min(steps_left.max(2e6)) as u64;
        if let Some(task) = self.proof_task(steps_left) {
            return (task, steps.min(30_000_000));
        }
        let (method, steps) = self.portfolio.choose(self.standing, steps);
        if method == Method::Regions {
            return (
                Task::Regions(self.standing.winners.clone(), self.portfolio.region_size, self.standing.grain),
                steps,
            );
        }
        let (episode, recipe) = self.portfolio.episode(method, steps, self.standing, self.guide);
        (Task::Search(method, recipe, episode), steps)
    }

    /// The proof gets a whole thread while it looks within reach, and a trickle otherwise.
    fn proof_task(&mut self, steps_left: f64) -> Option<Task<'a>> {
        if self.is_proving || self.options.without.contains(&Part::Proof) {
            return None;
        }
        // Only a small gap lets prices rule out bids, and only then is it worth waiting for the final ones.
        let (bound, best_prices) = match &self.pricer {
            Some(pricer) => (pricer.bound, &pricer.best),
            None if self.guide.bound > 1.5 * self.standing.value => (self.guide.bound, &self.guide.prices),
            None => return None,
        };
        let gap = bound - self.standing.value;
        let is_far =
            |prover: &Prover| prover.steps_left().is_none_or(|needed| needed > 3.0 * self.proof_steps as f64);
        if gap < 0.6 * self.gap_at_prover && self.prover.as_deref().is_some_and(is_far) {
            self.prover = None;
        }
        let share = match self.prover.as_ref().map(|prover| prover.steps_left()) {
            Some(None) => return None,
            _ if self.standing.bound - self.standing.value < SMALL_GAP * self.standing.value => 0.75,
            Some(Some(needed)) if needed < 4.0 * steps_left.min(1e10 + 10.0 * self.steps as f64) => 0.75,
            None if self.guide.winners > MOST_WINNERS_FOR_A_PROOF => return None,
            None => 0.75,
            _ => 0.03,
        };
        if self.proof_steps as f64 > share * self.steps as f64 {
            return None;
        }
        self.is_proving = true;
        let (mut prices, mut known) = (Vec::new(), Vec::new());
        if self.prover.is_none() {
            (self.gap_at_prover, prices, known) = (gap, best_prices.clone(), self.standing.winners.clone());
        }
        Some(Task::Prove(self.prover.take(), self.standing.goal(), prices, known))
    }

    fn absorb(&mut self, report: Report<'a>, steps: u64) {
        self.steps += steps;
        match report {
            Report::Priced(pricer) => {
                self.standing.tighten(pricer.bound);
                self.pricer = Some(pricer);
            }
            Report::Proved(prover) => {
                if let Some(prover) = &prover {
                    self.standing.offer(&prover.winners());
                    self.standing.tighten(prover.bound());
                }
                (self.prover, self.is_proving, self.proof_steps) = (prover, false, self.proof_steps + steps);
            }
            Report::Found(method, recipe, winners) => {
                self.portfolio.absorb(method, Some(recipe), winners, self.standing)
            }
            Report::Resolved(winners, size) => {
                self.portfolio.region_size = size;
                self.portfolio.absorb(Method::Regions, None, winners, self.standing);
            }
        }
    }
}

//! When the proof gets a thread. It has a claim to a share of all steps, which grows the nearer its end looks.

use std::cell::OnceCell;

use super::form::{Form, Outline};
use super::proof::{Proof, Slice, SliceReport};
use super::standing::Standing;

crate::settings! {
    /// The proof's share of all steps while it looks within reach, and otherwise.
    in_reach: f64 = 0.75,
    out_of_reach: f64 = 0.03,
    /// It is within reach if its own guess is at most so many times the steps that a thread has left.
    optimism: f64 = 8.0,
    /// Those count as at most so many, and so many times the steps so far, since there may be no deadline.
    least_steps_left: f64 = 1e10,
    steps_left_a_step: f64 = 10.0,
    /// While its guess is at most so many times those steps, it gains up to that share as the search stalls.
    hope: f64 = 1000.0,
    after_stall: f64 = 0.4,
    /// After a stall of this share of all steps, a proof that is nearer still gets all threads and that share.
    stall_for_all_threads: f64 = 0.4,
    optimism_for_all_threads: f64 = 3.0,
    on_all_threads: f64 = 0.93,
    /// The weight of the last slice in the proof's success.
    memory: f64 = 0.15,
    /// Setting up takes about so many steps, and so many for each entry. Out of reach, it waits until they are due.
    steps_to_begin: f64 = 5e6,
    steps_to_begin_an_entry: f64 = 100.0,
    /// It starts anew once the gap has shrunk to this share, if so many times its steps so far are still to come.
    gap_for_new_start: f64 = 0.6,
    far_from_done: f64 = 3.0,
    /// Beyond this in one component it is tried only if the gap is small: even its reductions would take seconds.
    most_winners: f64 = 2000.0,
    /// A larger auction is within reach if no component has more winners than this.
    few_winners: f64 = 100.0,
}

/// How far the whole solve has come, in steps.
#[derive(Clone, Copy)]
pub struct Course {
    pub steps: f64,
    /// What one thread can still do.
    pub steps_left: f64,
    /// The share of all steps that have passed since the last better allocation.
    pub stall: f64,
}

pub struct Claim<F: Form> {
    proof: Proof<F>,
    most_threads: usize,
    /// The gap when the proof began. A much smaller one rules out more bids, which is worth a new start.
    gap_at_start: f64,
    steps: u64,
    /// The same, each divided by the share that was due at the time; and the latest share.
    charged: f64,
    share: f64,
    /// How often the proof has improved the allocation lately. It may be the best search there is.
    success: f64,
    /// Worked out only if the auction is large.
    largest_component: OnceCell<f64>,
}

impl<F: Form> Claim<F> {
    pub fn new(prover: Option<F::Prover>, gap: f64, most_threads: usize) -> Self {
        let (proof, share) = (Proof::new(prover), SETTINGS.in_reach);
        Self {
            proof,
            most_threads,
            gap_at_start: gap,
            steps: 0,
            charged: 0.0,
            share,
            success: 0.0,
            largest_component: OnceCell::new(),
        }
    }

    /// A slice of the proof, if one is due.
    pub fn next_slice(
        &mut self,
        standing: &Standing<F>,
        outline: Outline,
        course: Course,
    ) -> Option<Slice<F>> {
        let gap = outline.bound - standing.value;
        let is_far =
            self.proof.steps_left(standing, outline.winners) > SETTINGS.far_from_done * self.steps as f64;
        if gap < SETTINGS.gap_for_new_start * self.gap_at_start && is_far {
            self.proof.abandon();
        }
        let (share, threads) = self.due(standing, outline.winners, course)?;
        self.share = share;
        let entries = standing.auction.n_entries() as f64;
        let set_up = SETTINGS.steps_to_begin + SETTINGS.steps_to_begin_an_entry * entries;
        let advance = if self.proof.has_begun() || share >= SETTINGS.in_reach { 0.0 } else { set_up / share };
        if self.charged + advance > course.steps || self.proof.threads_at_work() >= threads {
            return None;
        }
        if self.proof.has_begun() {
            return self.proof.next_slice(threads, standing.goal());
        }
        self.gap_at_start = gap;
        Some(self.proof.begin(outline.prices, standing))
    }

    /// The share of all steps, and the most threads.
    fn due(&self, standing: &Standing<F>, winners: f64, course: Course) -> Option<(f64, usize)> {
        let gap = (standing.bound - standing.value) / standing.value.abs();
        let most_left = SETTINGS.least_steps_left + SETTINGS.steps_left_a_step * course.steps;
        let needed = self.proof.steps_left(standing, winners) / course.steps_left.min(most_left);
        let largest_component =
            || self.largest_component.get_or_init(|| standing.auction.largest_component());
        let is_large = !self.proof.has_begun() && winners > SETTINGS.most_winners;
        let is_too_large = is_large && winners * largest_component() > SETTINGS.most_winners;
        let has_stalled = course.stall > SETTINGS.stall_for_all_threads;
        let patience = if needed < SETTINGS.hope { SETTINGS.after_stall * course.stall.powi(2) } else { 0.0 };
        match () {
            () if !standing.is_found => Some((SETTINGS.in_reach, 1)),
            () if is_too_large && gap >= F::SMALL_GAP => None,
            () if is_large && winners * largest_component() <= SETTINGS.few_winners => {
                Some((SETTINGS.in_reach, 1))
            }
            () if needed < SETTINGS.optimism_for_all_threads && has_stalled => {
                Some((SETTINGS.on_all_threads, self.most_threads))
            }
            () if needed < SETTINGS.optimism => Some((SETTINGS.in_reach, 1)),
            () => Some((SETTINGS.out_of_reach + self.success + patience, 1)),
        }
    }

    pub fn absorb(&mut self, report: SliceReport<F>, steps: u64, standing: &mut Standing<F>) {
        let has_improved = self.proof.absorb(report, standing);
        self.success += SETTINGS.memory * (f64::from(has_improved) - self.success);
        self.steps += steps;
        self.charged += steps as f64 / self.share;
    }
}

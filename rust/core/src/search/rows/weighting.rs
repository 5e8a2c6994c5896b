//! Row weighting: keep the value above the best allocation's, mend one broken side at a time, and weigh more the
//! sides that stay broken. After Gao, Yao, Weise and Li (2015), who do so for set covering.

use rand::Rng;

use super::guide::RowGuide;
use super::state::State;
use super::{below, window};
use crate::greedy::sorted_by;
use crate::model::budget::Meter;
use crate::model::containers::subset::Subset;
use crate::{BidId, Random, Stop};

crate::settings! {
    /// A side's weight starts at its price and so many usual charges.
    first_extra: f32 = 0.1,
    /// What a broken side's weight gains in a turn, in usual charges.
    rise: f32 = 0.01,
    /// The share of those gains that fades after every so many turns.
    fade: f32 = 0.025,
    turns_a_fade: u32 = 256,
    /// The most bids that are looked at for one move, and the most sides whose weight then rises.
    breadth: usize = 100,
    /// The most turns for which a bid stays where it has moved.
    tenure: usize = 1,
}

pub fn weigh(
    state: &mut State,
    guide: &RowGuide,
    heat: f64,
    steps: u64,
    random: &mut Random,
    meter: &mut Meter,
) -> Result<(), Stop> {
    meter.apart(steps, |meter| run(state, guide, SETTINGS.rise * heat as f32, false, random, meter))
}

/// Ends at the first allocation.
pub fn mend(
    state: &mut State,
    guide: &RowGuide,
    steps: u64,
    random: &mut Random,
    meter: &mut Meter,
) -> Result<(), Stop> {
    meter.apart(steps, |meter| run(state, guide, SETTINGS.rise, true, random, meter))
}

/// Moves each bid that gains and breaks nothing, the largest gains first.
pub fn fill(state: &mut State) {
    let gain = |bid: BidId| f64::from(state.signs[bid]) * state.rows.gains[bid];
    for bid in sorted_by(state.rows.bids().filter(|&bid| gain(bid) > 0.0), gain) {
        let (sign, loads) = (state.signs[bid], &state.loads);
        if loads
            .columns
            .get(bid.index())
            .iter()
            .all(|&(side, units)| loads.excess[side as usize] + sign * units <= 0)
        {
            state.flip(bid.index());
        }
    }
    state.keep_if_best();
}

struct Walk<'a, 'b> {
    state: &'a mut State<'b>,
    /// The bids whose move would raise the value.
    gainers: Subset,
    /// For each bid: 1 over its gain's size, and the turn from which it may move.
    levers: Vec<f32>,
    free_from: Vec<u32>,
    turn: u32,
    looks: usize,
}

/// The bid that lowers the charges most for each unit of money that it moves; among equals the longest at rest.
#[inline(always)]
fn choose<T>(walk: &Walk, parts: (&[T], &[T]), bid_of: impl Fn(&T) -> u32) -> Option<usize> {
    let (mut best, mut best_rank) = (None, (f32::INFINITY, 0));
    for part in [parts.0, parts.1] {
        for bid in part.iter().map(|each| bid_of(each) as usize) {
            let charge = walk.state.loads.charge(bid, walk.state.signs[bid]) * walk.levers[bid];
            let rank = (if walk.free_from[bid] > walk.turn { f32::MAX } else { charge }, walk.free_from[bid]);
            if rank < best_rank {
                (best, best_rank) = (Some(bid), rank);
            }
        }
    }
    best
}

impl Walk<'_, '_> {
    #[inline(always)]
    fn flip(&mut self, bid: usize, rest: usize) {
        self.state.flip(bid);
        self.gainers.set(bid, f64::from(self.state.signs[bid]) * self.state.rows.gains[bid] > 0.0);
        self.free_from[bid] = self.turn + 1 + rest as u32;
        self.state.keep_if_best();
    }
}

crate::vectorised! {
    fn run(
        state: &mut State,
        guide: &RowGuide,
        rise: f32,
        until_mended: bool,
        random: &mut Random,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let (gains, (floors, usual)) = (&state.rows.gains, state.loads.weigh(guide, SETTINGS.first_extra));
        let (look_steps, flip_steps) = (state.loads.steps(), state.flip_steps());
        let mut gainers = Subset::new(gains.len());
        (0..gains.len()).for_each(|bid| gainers.set(bid, f64::from(state.signs[bid]) * gains[bid] > 0.0));
        let levers = gains.iter().map(|gain| 1.0 / (gain.abs() + 1e-3 * guide.mean_gain) as f32).collect();
        let mut walk = Walk { state, gainers, levers, free_from: vec![0; gains.len()], turn: 0, looks: 0 };
        while !(meter.is_used_up() || until_mended && walk.state.broken.is_empty()) {
            let (bits, state) = (random.next_u64(), &*walk.state);
            let needs_gain = !until_mended && state.value <= state.best_value + 1e-9 * guide.mean_gain;
            let chosen = if needs_gain {
                walk.looks = walk.gainers.len().min(SETTINGS.breadth);
                choose(&walk, window(&walk.gainers, SETTINGS.breadth, bits as u32), |&bid| bid)
            } else if state.broken.is_empty() {
                None
            } else {
                let relievers = state.relievers(state.broken[below((bits >> 32) as u32, state.broken.len())] as usize);
                walk.looks = relievers.len().min(SETTINGS.breadth) + state.broken.len().min(SETTINGS.breadth) / 4;
                choose(&walk, window(relievers, SETTINGS.breadth, bits as u32), |member| member.0)
            };
            let Some(bid) = chosen else { break };
            walk.flip(bid, below(random.next_u32(), SETTINGS.tenure + 1));
            if !needs_gain {
                walk.turn += 1;
                walk.free_from[bid] += 1;
                let State { loads, broken, .. } = walk.state;
                let (first, second) = window(broken, SETTINGS.breadth, (bits >> 32) as u32);
                first.iter().chain(second).for_each(|&side| loads.weights[side as usize] += rise * usual[side as usize]);
                if walk.turn.is_multiple_of(SETTINGS.turns_a_fade) && !until_mended {
                    loads.weights.iter_mut().zip(&floors).for_each(|(weight, floor)| *weight -= SETTINGS.fade * (*weight - floor));
                }
            }
            meter.spend(40 + walk.looks * look_steps + flip_steps)?;
        }
        Ok(())
    }
}

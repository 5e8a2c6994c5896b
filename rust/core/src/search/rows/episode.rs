//! One run of one method on a core, with the repair that follows it.

use rand::RngExt;

use super::exchanges::exchange;
use super::feasibility::repair;
use super::guide::RowGuide;
use super::messages::pass_messages;
use super::repair::{fill, mend};
use super::state::State;
use super::swaps::swap;
use crate::greedy::sorted_by;
use crate::model::budget::Meter;
use crate::prices::verdicts::Verdicts;
use crate::{BidId, Random, Range, Rows, Stop};

crate::settings! {
    /// The reach of a core, in spreads. It is cut down until the episode's steps allow so many passes over it.
    reach: f64 = 3.5,
    passes: f64 = 200.0,
    /// A turn of swaps looks at pairs, so its core is smaller, unless a wide gap shows that the prices know little.
    swap_reach: f64 = 0.5,
    swap_reach_by_gap: f64 = 25.0,
    swap_width: f64 = 6.0,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Walk {
    Messages,
    Swaps,
    Exchanges,
}

#[derive(Debug, Clone)]
pub struct RowEpisode {
    pub walk: Walk,
    /// An allocation, ascending. Without one, the episode starts from the LP's shares.
    pub start: Option<Vec<BidId>>,
    /// Bids that the core must have, those of the start among them.
    pub required: Vec<BidId>,
    /// The best allocation so far, ascending. It is needed only where there are totals.
    pub incumbent: Vec<BidId>,
    /// What a good allocation loses against the bound for each winner in doubt.
    pub spread: f64,
    /// About as many bids are to win, and the walk looks only for what is worth more than `floor`.
    pub count: usize,
    pub floor: f64,
    /// The reach of the core, against its usual.
    pub reach: f64,
    /// How far the walk strays, against its usual.
    pub heat: f64,
    pub steps: u64,
    /// The most steps for the repair.
    pub repair_steps: u64,
}

impl RowEpisode {
    /// The best allocation found, ascending.
    pub fn run(&self, guide: &RowGuide, random: &mut Random, meter: &mut Meter) -> Option<Vec<BidId>> {
        let core = self.core(guide, meter).ok()?;
        // With a guess at each total, a share is a plain limit on an amount. The last repair makes up for a wrong guess.
        // The guess is that of the LP, that of the best allocation, or between them.
        let has_choice = !self.incumbent.is_empty() && !guide.rows.totals().is_empty();
        let share = if has_choice { random.random_range(-0.5..1.5f64).clamp(0.0, 1.0) } else { 0.0 };
        let guesses = guide.guess_totals(&self.incumbent, share);
        let mut rows = guide
            .rows
            .restricted_to(&core.open, &[&core.taken[..], &guide.rows.digits_of(&guesses)].concat());
        guide.rows.totals().iter().for_each(|total| rows.ranges[total.link] = Range::FREE);
        meter.spend(10 * rows.n_entries() + 50 * rows.n_rows()).ok()?;
        let start = self.first_choice(guide, &core, &rows, random, meter).ok()?;
        let in_whole = |bids: Vec<BidId>| {
            let open = bids.into_iter().filter_map(|bid| core.open.get(bid.index()).copied());
            let mut columns: Vec<_> = open.chain(core.taken.iter().copied()).collect();
            columns.sort_unstable();
            columns
        };
        if guide.rows.auxiliaries().is_none() {
            return self.improve(rows, start, guide, random, meter).map(in_whole);
        }
        // Row weighting moves an indicator apart from its bids. Feasibility Jump moves them together.
        let swapped =
            (self.walk == Walk::Swaps).then(|| self.improve(rows, start.clone(), guide, random, meter));
        repair(
            guide,
            &in_whole(swapped.flatten().unwrap_or(start)),
            &guesses,
            self.repair_steps,
            random,
            meter,
        )
    }

    fn core(&self, guide: &RowGuide, meter: &mut Meter) -> Result<Verdicts, Stop> {
        let n_bids = guide.rows.n_bids() as f64;
        let (reach, most) = if self.walk == Walk::Swaps {
            let gap = self.spread * guide.contested / (guide.mean_gain * guide.winners);
            let rivals = (n_bids / guide.winners).powf(0.6);
            (
                SETTINGS.swap_reach + SETTINGS.swap_reach_by_gap * gap.min(0.1),
                SETTINGS.swap_width * guide.contested * rivals,
            )
        } else {
            (
                SETTINGS.reach,
                self.steps as f64 / (SETTINGS.passes * guide.rows.n_entries() as f64 / n_bids + 1.0),
            )
        };
        let sizes = [(2.0 * guide.contested) as usize + 20, (most * self.reach) as usize];
        guide.core(reach * self.reach * self.spread, sizes, &self.required, self.start.as_deref(), meter)
    }

    /// Bids of the core's `rows`, which they may break.
    fn first_choice(
        &self,
        guide: &RowGuide,
        core: &Verdicts,
        rows: &Rows,
        random: &mut Random,
        meter: &mut Meter,
    ) -> Result<Vec<BidId>, Stop> {
        let starts = |&bid: &BidId| {
            self.start.as_ref().is_some_and(|start| start.binary_search(&core.open[bid]).is_ok())
        };
        let start: Vec<_> = rows.bids().filter(starts).collect();
        let (spread, steps) = (self.heat * self.spread, self.steps * 7 / 10);
        match self.walk {
            Walk::Messages => return pass_messages(rows, guide, &start, spread, steps, random, meter),
            Walk::Exchanges => {
                return Ok(exchange(rows, &guide.prices, &start, spread, steps, random, meter));
            }
            _ if self.start.is_some() => return Ok(start),
            _ => {}
        }
        let odds = |share: f32| (share + 1e-3) / (1.001 - share);
        let chances: Vec<_> =
            core.open.iter().map(|&bid| odds(guide.shares[bid]) / odds(random.random())).collect();
        let mut likely = sorted_by(rows.bids(), |bid| f64::from(chances[bid]));
        likely.truncate(self.count.saturating_sub(core.taken.len()));
        Ok(likely)
    }

    /// The best allocation of the core's `rows` that the swaps, if any, and row weighting find.
    fn improve(
        &self,
        rows: Rows,
        start: Vec<BidId>,
        guide: &RowGuide,
        random: &mut Random,
        meter: &mut Meter,
    ) -> Option<Vec<BidId>> {
        let (rows, start) = with_fines_as_bids(rows, start);
        meter.spend(40 * rows.n_entries() + 50 * rows.n_rows()).ok()?;
        let state = &mut State::new(&rows, &start);
        let mut stop = Ok(());
        if self.walk == Walk::Swaps {
            stop = swap(state, guide, self.heat, self.floor, self.steps * 9 / 10, random, meter);
        }
        // A stop leaves the best allocation so far, which is all that the caller needs.
        if stop
            .and_then(|()| meter.apart(self.repair_steps, |meter| mend(state, guide, random, meter)))
            .is_ok()
        {
            fill(state);
        }
        state.best()
    }
}

/// The walks know only rows that must be kept. So bids for a half, a quarter and so on of a row's demand
/// stand for what it lacks, at its fine. Those that make up for the lack of `chosen` join them.
fn with_fines_as_bids(mut rows: Rows, mut chosen: Vec<BidId>) -> (Rows, Vec<BidId>) {
    if !rows.ranges.iter().any(Range::is_fined) {
        return (rows, chosen);
    }
    let loads = rows.loads(&chosen);
    for (row, range) in rows.ranges.iter_mut().enumerate().filter(|(_, range)| range.is_fined()) {
        let (mut left, mut lacking) = (range.lower.min(i64::MAX.into()), range.lower - loads[row]);
        while left > 0 {
            let units = (left + 1) / 2;
            if units <= lacking {
                chosen.push(BidId(rows.gains.len() as u32));
                lacking -= units;
            }
            rows.gains.push(-range.fine * units as f64);
            rows.columns.push([(row as u32, units as i64)]);
            left -= units;
        }
        range.fine = f64::INFINITY;
    }
    (Rows::from_parts(rows.base, rows.gains, rows.columns, rows.ranges), chosen)
}

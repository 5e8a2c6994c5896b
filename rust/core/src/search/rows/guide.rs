//! Chooses the bids that an episode of search works on.

use crate::model::auxiliary::Total;
use crate::model::budget::Meter;
use crate::model::disguise::Disguise;
use crate::prices::choices::Choices;
use crate::prices::primal_dual::{RowPricer, best_bids};
use crate::prices::verdicts::Verdicts;
use crate::{BidId, Rows, Stop};

/// Every core has the best few bids on each row, or the row might not be kept at all.
const BIDS_A_ROW: usize = 3;

/// What the prices say about the bids.
pub struct RowGuide<'a> {
    pub rows: &'a Rows,
    pub prices: Vec<f64>,
    pub surpluses: Vec<f64>,
    pub shares: Vec<f32>,
    pub bound: f64,
    /// About as many bids win, and so many of them are in doubt.
    pub winners: f64,
    pub contested: f64,
    /// The size of an average winner's gain.
    pub mean_gain: f64,
    /// Whether the rows of set packing, those of the bidders aside, carry most of the prices.
    pub is_mostly_packing: bool,
    /// The sizes of the surpluses, ascending.
    losses: Vec<f32>,
    choices: Choices,
    /// Bids that every core has.
    staples: Vec<BidId>,
}

impl<'a> RowGuide<'a> {
    pub fn new(rows: &'a Rows, pricer: &RowPricer) -> Self {
        let (surpluses, shares) = (pricer.surpluses.clone(), pricer.shares.clone());
        let of_bids = || rows.bids().filter(|&bid| rows.is_bid(bid)).map(|bid| shares[bid]);
        let winners = of_bids().map(f64::from).sum::<f64>().max(1.0);
        let moved: f64 =
            rows.gains.iter().zip(&shares).map(|(gain, &share)| gain.abs() * f64::from(share)).sum();
        let fractional = of_bids().filter(|share| (0.02..0.98).contains(share)).count();
        let mut losses: Vec<_> = surpluses.iter().map(|surplus| surplus.abs() as f32).collect();
        losses.sort_unstable_by_key(|loss| loss.to_bits());
        Self {
            rows,
            prices: pricer.latest.clone(),
            bound: pricer.bound,
            winners,
            contested: winners.min(fractional.min(rows.n_rows() - pricer.choices.rows.len()) as f64 + 1.0),
            mean_gain: if moved > 1e-9 { moved / winners } else { 1.0 },
            is_mostly_packing: is_mostly_packing(rows, pricer),
            losses,
            choices: pricer.choices.clone(),
            staples: staples(rows, &surpluses),
            surpluses,
            shares,
        }
    }

    /// How little the LP believes in a winner, from 0 to about 1.
    pub fn doubt(&self, winner: BidId, spread: f64) -> f64 {
        (1.2 - f64::from(self.shares[winner])) / (1.0 + self.surpluses[winner].max(0.0) / spread)
    }

    /// The bids on which overruling the prices costs at most `reach`, but from `least` to `most` of them.
    /// Those in `wanted` are open too, or taken. None is taken that `start` lacks.
    pub fn core(
        &self,
        reach: f64,
        [least, most]: [usize; 2],
        wanted: &[BidId],
        start: Option<&[BidId]>,
        meter: &mut Meter,
    ) -> Result<Verdicts, Stop> {
        meter.spend(4 * self.rows.n_bids())?;
        let loss_at = |count: usize| self.losses.get(count).map_or(f64::INFINITY, |&loss| f64::from(loss));
        let reach = reach.min(loss_at(most)).max(loss_at(least));
        let is_ruled_out = |bid: &&BidId| self.surpluses[**bid] < -reach;
        let wanted: Vec<_> = wanted.iter().chain(&self.staples).filter(is_ruled_out).copied().collect();
        let mut core = Verdicts::new(&self.surpluses, reach, &wanted);
        if let Some(start) = start {
            core.open.extend(core.taken.extract_if(.., |bid| start.binary_search(bid).is_err()));
            core.open.sort_unstable();
        }
        let mut is_held = vec![false; self.choices.rows.len()];
        core.taken.iter().filter_map(|&bid| self.choices.of(bid)).for_each(|choice| is_held[choice] = true);
        core.open.retain(|&bid| self.choices.of(bid).is_none_or(|choice| !is_held[choice]));
        if self.rows.auxiliaries().is_some() {
            self.follow_bids(&mut core);
        }
        Ok(core)
    }

    /// The core gets the indicators of its bids, and no other auxiliary column.
    fn follow_bids(&self, core: &mut Verdicts) {
        let rows = self.rows;
        for columns in [&mut core.taken, &mut core.open] {
            columns.retain(|&column| rows.is_bid(column));
            let indicators: Vec<_> =
                columns.iter().flat_map(|&bid| rows.indicators_of(bid)).copied().collect();
            columns.extend(indicators);
        }
        core.taken.extend(rows.auxiliaries().iter().flat_map(|own| &own.held));
        for columns in [&mut core.taken, &mut core.open] {
            columns.sort_unstable();
            columns.dedup();
        }
        core.open.retain(|column| core.taken.binary_search(column).is_err());
    }

    /// A guess at each total: that of the LP, moved this share of the way to that of an allocation.
    pub fn guess_totals(&self, allocation: &[BidId], share: f64) -> Vec<i128> {
        let guess = |total: &Total| {
            let terms = self.rows.bids_on(total.link).iter().filter(|entry| !self.rows.is_digit(entry.0));
            let weight = |bid: BidId| {
                let wins = f64::from(allocation.binary_search(&bid).is_ok());
                f64::from(self.shares[bid]) * (1.0 - share) + wins * share
            };
            total.value_at(
                self.rows,
                terms.map(|&(bid, units)| weight(bid) * units as f64).sum::<f64>() as i128,
            )
        };
        self.rows.totals().iter().map(guess).collect()
    }
}

/// For each row that needs bids: its best, and the best that touches no other row.
fn staples(rows: &Rows, surpluses: &[f64]) -> Vec<BidId> {
    let needy = || (0..rows.n_rows()).filter(|&row| rows.ranges[row].lower > 0);
    let mut merits: Vec<_> = surpluses.iter().map(|&surplus| surplus as f32).collect();
    let mut staples = best_bids(rows, &merits, 0, needy(), BIDS_A_ROW);
    rows.bids().filter(|&bid| rows.column(bid).len() > 1).for_each(|bid| merits[bid] = f32::NEG_INFINITY);
    staples.extend(best_bids(rows, &merits, 0, needy(), 1));
    staples
}

fn is_mostly_packing(rows: &Rows, pricer: &RowPricer) -> bool {
    let lead = |row: usize| {
        let load: f64 =
            rows.bids_on(row).iter().map(|&(bid, units)| f64::from(pricer.shares[bid]) * units as f64).sum();
        (pricer.latest[row] * load).abs() * if Disguise::is_good(rows, row) { 1.0 } else { -1.0 }
    };
    let is_choice = |row: usize| pricer.choices.rows.binary_search(&row).is_ok();
    (0..rows.n_rows()).filter(|&row| !is_choice(row)).map(lead).sum::<f64>() > 0.0
}

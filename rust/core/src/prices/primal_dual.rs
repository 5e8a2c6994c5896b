//! Prices for rows with ranges: restarted primal-dual steps on a working set of bids.
//!
//! The steps are those of Chambolle and Pock, scaled by rows and columns, and reflected and anchored as by
//! Lu and Yang (2024).

use super::choices::Choices;
use crate::model::budget::Meter;
use crate::{BidId, Lists, Rows, Stop};

crate::settings! {
    /// Relative errors at which the prices can guide a search, and at which they are final.
    approximate_within: f64 = 3e-3,
    final_within: f64 = 2e-4,
    /// Rounds after which they count as such in any case.
    most_rounds_to_approximate: usize = 25,
    most_rounds: usize = 35,
    steps_in_first_round: usize = 20,
    steps_more_each_round: usize = 6,
    /// The working set has so many of the best bids on each row.
    bids_a_row: usize = 4,
}

pub struct RowPricer<'a> {
    rows: &'a Rows,
    pub choices: Choices,
    /// The LP's solution, nearly.
    pub shares: Vec<f32>,
    pub latest: Vec<f64>,
    /// Under the latest prices.
    pub surpluses: Vec<f64>,
    /// The prices that prove `bound`.
    pub best: Vec<f64>,
    pub bound: f64,
    /// Bids that have been in the working set lately stay in it, or prices would swing between two sets.
    stays_until: Vec<u8>,
    /// How far prices move in a step, against shares.
    balance: f32,
    rounds: usize,
    error: f64,
}

/// The LP on a working set, with its rows scaled.
struct Relaxation {
    columns: Lists<(u32, f32)>,
    gains: Vec<f32>,
    /// That of the whole shares outside the working set.
    taken_gain: f64,
    /// For each row: its ends, and its lowest price.
    ranges: Vec<[f32; 3]>,
    column_sizes: Vec<f32>,
    row_sizes: Vec<f32>,
}

#[derive(Clone)]
struct Point {
    shares: Vec<f32>,
    prices: Vec<f32>,
}

impl<'a> RowPricer<'a> {
    pub fn new(rows: &'a Rows) -> Self {
        let (n, prices) = (rows.n_bids(), vec![0.0; rows.n_rows()]);
        Self {
            rows,
            choices: Choices::of_rows(rows),
            shares: vec![0.0; n],
            surpluses: rows.gains.clone(),
            bound: rows.price_bound(&prices).0,
            best: prices.clone(),
            latest: prices,
            stays_until: vec![0; n],
            balance: 1.0,
            rounds: 0,
            error: f64::INFINITY,
        }
    }

    pub fn is_approximate(&self) -> bool {
        self.error < SETTINGS.approximate_within || self.rounds >= SETTINGS.most_rounds_to_approximate
    }

    pub fn is_finished(&self) -> bool {
        self.error < SETTINGS.final_within || self.rounds >= SETTINGS.most_rounds
    }

    /// Works until `is_enough` or until the meter's quota is used.
    pub fn refine(&mut self, is_enough: fn(&Self) -> bool, meter: &mut Meter) -> Result<(), Stop> {
        while !is_enough(self) && !meter.is_used_up() {
            self.round(meter)?;
        }
        Ok(())
    }

    fn round(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        let (rows, bids) = (self.rows, self.working_set(meter)?);
        let lp = self.relaxation(&bids);
        let start = Point {
            shares: bids.iter().map(|&bid| self.shares[bid]).collect(),
            prices: self
                .latest
                .iter()
                .zip(&rows.sizes().mean)
                .map(|(price, mean)| (price * mean) as f32)
                .collect(),
        };
        let steps = SETTINGS.steps_in_first_round + SETTINGS.steps_more_each_round * self.rounds;
        let end = descend(&lp, &start, self.balance, steps, meter)?;
        self.rounds += 1;
        if !end.prices.iter().all(|price| price.abs() < 1e20) {
            // Prices run away where no allocation exists, which is for the exact search to prove.
            self.rounds = SETTINGS.most_rounds;
            return Ok(());
        }
        let moved = distance(&start.prices, &end.prices, &lp.row_sizes)
            / distance(&start.shares, &end.shares, &lp.column_sizes);
        if moved.is_normal() {
            self.balance *= (moved / self.balance).clamp(0.1, 10.0).sqrt();
        }
        bids.iter().zip(&end.shares).for_each(|(&bid, &share)| self.shares[bid] = share);
        for (row, range) in rows.ranges.iter().enumerate() {
            let lowest = if range.has_lower() { -range.fine } else { 0.0 };
            let highest = if range.has_upper() { f64::INFINITY } else { 0.0 };
            self.latest[row] = (f64::from(end.prices[row]) / rows.sizes().mean[row]).clamp(lowest, highest);
        }
        self.surpluses = rows.surpluses(&self.latest);
        self.choices.reprice(&mut self.latest, &mut self.surpluses);
        let bound = rows.bound_from(&self.latest, &self.surpluses);
        if bound < self.bound {
            self.bound = bound;
            self.best.clone_from(&self.latest);
        }
        let (gain, lack) = lp.gain_and_lack(&end);
        self.error = ((bound - rows.base - gain).abs() + 0.3 * lack) / (gain.abs() + 1e-9);
        meter.spend(rows.n_entries() + 6 * rows.n_bids() + 8 * lp.columns.items().len())
    }

    /// The bids with a fraction, twice as many whose share the prices dispute most, and the best few on each row.
    fn working_set(&mut self, meter: &mut Meter) -> Result<Vec<BidId>, Stop> {
        let (rows, sizes) = (self.rows, &self.rows.sizes().of_bids);
        let (mut fractions, mut wholes, mut disputed) = (0, 0, 0);
        let mut merit = |bid: BidId| {
            let (share, surplus) = (self.shares[bid], self.surpluses[bid] as f32 / sizes[bid]);
            let merit = if share == 1.0 { -surplus } else { surplus };
            fractions += usize::from(share > 0.0 && share < 1.0);
            wholes += usize::from(share == 1.0);
            disputed += usize::from(merit > 0.0);
            merit
        };
        let merits: Vec<f32> = rows.bids().map(&mut merit).collect();
        let count = 2 * fractions + disputed.min(2 * wholes) + 200;
        let round = self.rounds as u8;
        let plain_rows = (0..rows.n_rows()).filter(|row| self.choices.rows.binary_search(row).is_err());
        for bid in best_bids(rows, &merits, count, plain_rows, SETTINGS.bids_a_row) {
            self.stays_until[bid] = round + 4;
        }
        meter.spend(rows.n_entries() / 2 + 15 * rows.n_bids())?;
        Ok(rows
            .bids()
            .filter(|&bid| self.shares[bid].fract() > 0.0 || self.stays_until[bid] > round)
            .collect())
    }

    fn relaxation(&self, bids: &[BidId]) -> Relaxation {
        let (mut columns, mut row_sizes) = (Lists::default(), vec![0.1; self.rows.n_rows()]);
        for &bid in bids {
            let scaled = |&(row, units): &(u32, i64)| {
                (row, (units as f64 / self.rows.sizes().mean[row as usize]) as f32)
            };
            columns.push(self.rows.column(bid).iter().map(scaled));
        }
        columns.items().iter().for_each(|&(row, entry): &(u32, f32)| row_sizes[row as usize] += entry.abs());
        let is_taken = |bid: &BidId| self.shares[*bid] == 1.0 && bids.binary_search(bid).is_err();
        let taken: Vec<_> = self.rows.bids().filter(is_taken).collect();
        let left = self.rows.ranges.iter().zip(self.rows.loads(&taken)).map(|(range, load)| range.less(load));
        let ranges = left.zip(&self.rows.sizes().mean).map(|(range, scale)| {
            [range.lower as f64 / scale, range.upper as f64 / scale, -range.fine * scale]
                .map(|end| end as f32)
        });
        Relaxation {
            taken_gain: taken.iter().map(|&bid| self.rows.gains[bid]).sum(),
            gains: bids.iter().map(|&bid| self.rows.gains[bid] as f32).collect(),
            ranges: ranges.collect(),
            column_sizes: bids.iter().map(|&bid| self.rows.sizes().of_bids[bid]).collect(),
            columns,
            row_sizes,
        }
    }
}

/// The `count` bids with the highest merit, and the best `each` on the rows given. A bid may recur.
pub fn best_bids(
    rows: &Rows,
    merits: &[f32],
    count: usize,
    on: impl Iterator<Item = usize>,
    each: usize,
) -> Vec<BidId> {
    let mut bids: Vec<_> = rows.bids().collect();
    if count >= bids.len() {
        return bids;
    }
    let by_merit = |a: &BidId, b: &BidId| merits[*b].total_cmp(&merits[*a]).then(a.cmp(b));
    bids.select_nth_unstable_by(count, by_merit);
    bids.truncate(count);
    let mut counts = vec![0; rows.n_rows()];
    bids.iter().flat_map(|&bid| rows.column(bid)).for_each(|entry| counts[entry.0 as usize] += 1);
    for row in on.filter(|&row| counts[row] < each) {
        // The row's leaders, the best first.
        let (first, mut least) = (bids.len(), f32::NEG_INFINITY);
        for &(bid, _) in rows.bids_on(row) {
            if merits[bid] > least {
                bids.insert(
                    first + bids[first..].partition_point(|&leader| merits[leader] >= merits[bid]),
                    bid,
                );
                bids.truncate(first + each);
                least = bids.get(first + each - 1).map_or(least, |&last| merits[last]);
            }
        }
    }
    bids
}

fn distance(from: &[f32], to: &[f32], weights: &[f32]) -> f32 {
    from.iter()
        .zip(to)
        .zip(weights)
        .map(|((from, to), weight)| weight * (from - to).powi(2))
        .sum::<f32>()
        .sqrt()
}

impl Relaxation {
    /// What the shares gain after fines, and the price of what they otherwise lack or overfill.
    fn gain_and_lack(&self, point: &Point) -> (f64, f64) {
        let (mut loads, mut gain, mut lack) = (vec![0.0; self.ranges.len()], self.taken_gain, 0.0);
        for ((column, &share), &own) in self.columns.iter().zip(&point.shares).zip(&self.gains) {
            column.iter().for_each(|&(row, entry)| loads[row as usize] += share * entry);
            gain += f64::from(own * share);
        }
        for ((load, &[lower, upper, lowest]), &price) in
            loads.into_iter().zip(&self.ranges).zip(&point.prices)
        {
            if load < lower && price <= lowest {
                gain += f64::from(lowest * (lower - load));
            } else {
                lack += f64::from((lower - load).max(load - upper).max(0.0) * price.abs().max(0.01));
            }
        }
        (gain, lack)
    }
}

crate::vectorised! {
    fn descend(lp: &Relaxation, start: &Point, balance: f32, steps: usize, meter: &mut Meter) -> Result<Point, Stop> {
        let (mut point, mut stepped) = (start.clone(), start.clone());
        let strides: Vec<f32> = lp.column_sizes.iter().map(|size| 1.0 / (balance * size)).collect();
        let mut loads = vec![0.0f32; lp.ranges.len()];
        for step in 0..steps {
            let pull = 1.0 / (step + 2) as f32;
            for (bid, column) in lp.columns.iter().enumerate() {
                let price: f32 = column.iter().map(|&(row, entry)| entry * point.prices[row as usize]).sum();
                let share = (point.shares[bid] + strides[bid] * (lp.gains[bid] - price)).clamp(0.0, 1.0);
                let reflected = 2.0 * share - point.shares[bid];
                if reflected != 0.0 {
                    column.iter().for_each(|&(row, entry)| loads[row as usize] += reflected * entry);
                }
                (stepped.shares[bid], point.shares[bid]) = (share, reflected + pull * (start.shares[bid] - reflected));
            }
            for (row, &[lower, upper, lowest]) in lp.ranges.iter().enumerate() {
                let (stride, load, old) = (balance / lp.row_sizes[row], std::mem::take(&mut loads[row]), point.prices[row]);
                let price = (old + stride * (load - upper)).max(0.0) + (old + stride * (load - lower)).min(0.0).max(lowest);
                let reflected = 2.0 * price - old;
                (stepped.prices[row], point.prices[row]) = (price, reflected + pull * (start.prices[row] - reflected));
            }
            meter.spend(2 * lp.columns.items().len() + 10 * lp.gains.len() + 4 * loads.len())?;
        }
        Ok(stepped)
    }
}

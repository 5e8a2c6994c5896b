//! Max-sum message passing with reinforcement, on rows with ranges.
//!
//! Each row quotes each of its bids a price of its own: what the other bids on the row would lose if that bid won.
//! A bid's belief is its gain less its quotes. A growing share of each belief is added to the gain, until the
//! beliefs settle.

use rand::RngExt;

use super::guide::RowGuide;
use super::quoting::{Knapsack, Quote, quote_by_count, quote_by_rate, quote_link, quote_one};
use crate::model::budget::Meter;
use crate::{BidId, Random, Range, Rows, Stop};

crate::settings! {
    /// The width of the random change to each gain, in spreads; and its most, in average winners' gains.
    noise: f64 = 0.2,
    most_noise: f64 = 0.05,
    /// What the winners of a start are favoured by, in widths of the noise.
    lean: f64 = 2.0,
    /// The share of the way to its new value that a quote moves in one sweep.
    stride: f32 = 0.8,
    /// How fast beliefs harden.
    haste: f32 = 0.7,
    /// A bid that has been pushed down this far, in average winners' gains, is dropped.
    decided: f32 = 0.5,
}

/// A row that still has undecided bids.
struct Contest {
    quotes: Vec<Quote>,
    /// What the decided bids leave.
    range: Range,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// All its entries are 1.
    Count,
    Knapsack,
    /// The upper end of a share, too large for a table of loads.
    Capacity,
    /// It keeps some bids at or below this indicator, which is its last column.
    Link(BidId),
}

impl Kind {
    /// `None` for any other row, which keeps to its price.
    fn of(row: usize, core: &Rows, whole: &Rows) -> Option<Self> {
        let (range, entries, is_link) = (&core.ranges[row], core.bids_on(row), whole.is_indicator_link(row));
        match entries.last() {
            _ if entries.iter().all(|entry| entry.1 == 1) => Some(Self::Count),
            Some(&(indicator, -1)) if is_link && range.upper == 0 && entries[0].1 == 1 => {
                Some(Self::Link(indicator))
            }
            _ if Knapsack::suits(range, entries) => Some(Self::Knapsack),
            _ => {
                let is_share = !whole.totals_on(row).is_empty() && range.has_upper();
                (is_share && entries.iter().all(|entry| entry.1 > 0)).then_some(Self::Capacity)
            }
        }
    }
}

/// The bids that are believed to win. They may break rows.
pub fn pass_messages(
    rows: &Rows,
    guide: &RowGuide,
    leaning: &[BidId],
    spread: f64,
    steps: u64,
    random: &mut Random,
    meter: &mut Meter,
) -> Result<Vec<BidId>, Stop> {
    let (prices, scale) = (&guide.prices, guide.mean_gain);
    let noise = (SETTINGS.noise * spread / scale).min(SETTINGS.most_noise);
    let shaken = |bid| (rows.surplus(prices, bid) / scale + noise * (random.random::<f64>() - 0.5)) as f32;
    let mut beliefs: Vec<f32> = rows.bids().map(shaken).collect();
    leaning.iter().for_each(|&bid| beliefs[bid] += (SETTINGS.lean * noise) as f32);
    let mut contests = Vec::new();
    for (row, range) in rows.ranges.iter().enumerate() {
        if rows.bids_on(row).is_empty() {
            continue;
        }
        if let Some(kind) = Kind::of(row, rows, guide.rows) {
            // A quote has 20 bits for its units, so a capacity is counted more coarsely.
            let unit = if kind == Kind::Capacity { 1 + (rows.sizes().largest[row] as i64 >> 20) } else { 1 };
            let quote = |&(bid, units): &(BidId, i64)| Quote {
                bid,
                units: (units / unit).clamp(1, 1 << 20) as u32,
                price: (prices[row] * units as f64 / scale) as f32,
            };
            let quotes = rows.bids_on(row).iter().map(quote).collect();
            contests.push(Contest {
                quotes,
                range: Range { fine: range.fine / scale, upper: range.upper / i128::from(unit), ..*range },
                kind,
            });
        }
    }
    let mut live: Vec<BidId> = rows.bids().collect();
    let mut pushes = vec![0.0f32; rows.n_bids()];
    let (mut done, mut next_pruning, mut first_sweep) = (0.0, 0.0, None);
    let first_step = meter.steps();
    while done < 1.0 && !contests.is_empty() {
        let taken = sweep(&mut contests, &mut beliefs, SETTINGS.stride, meter)? + 2 * live.len();
        meter.spend(2 * live.len())?;
        // The reinforcement is gentle at first, and forces a decision by the last sweep.
        let least = (0.5 * *first_sweep.get_or_insert(taken) as f32 / steps as f32).max(1e-4);
        let advance = least.max((meter.steps() - first_step) as f32 / steps as f32 - done).min(0.1);
        done += advance;
        let rate = SETTINGS.haste * (0.7 + 30.0 * done.powi(4)) * advance;
        for &bid in &live {
            if rows.columns.len_of(bid.index()) == 1 {
                continue;
            }
            let push = (pushes[bid] + rate * beliefs[bid]).clamp(-8.0, 8.0);
            beliefs[bid] += push - std::mem::replace(&mut pushes[bid], push);
        }
        if done >= next_pruning {
            next_pruning = done + 0.04;
            let is_live =
                |bid: BidId| pushes[bid] > -SETTINGS.decided || rows.columns.len_of(bid.index()) == 1;
            live.retain(|&bid| is_live(bid));
            for contest in &mut contests {
                contest.quotes.retain(|quote| is_live(quote.bid));
                if matches!(contest.kind, Kind::Link(indicator) if !is_live(indicator)) {
                    // It now counts bids, with room for none.
                    contest.kind = Kind::Count;
                }
            }
            contests.retain(|contest| !contest.quotes.is_empty());
        }
    }
    Ok(live.into_iter().filter(|&bid| beliefs[bid] > 0.0).collect())
}

crate::vectorised! {
    /// Returns the steps that it took.
    fn sweep(contests: &mut [Contest], beliefs: &mut [f32], stride: f32, meter: &mut Meter) -> Result<usize, Stop> {
        let (mut steps, mut offers, mut rates, mut knapsack) = (0, Vec::new(), Vec::new(), Knapsack::default());
        for Contest { quotes, range, kind } in contests {
            let taken = 20 + if let Kind::Link(_) = kind {
                quote_link(quotes, beliefs, stride)
            } else if *kind == Kind::Capacity {
                quote_by_rate(quotes, range, beliefs, stride, &mut rates)
            } else if *kind == Kind::Knapsack {
                knapsack.quote(quotes, range, beliefs, stride)
            } else if range.lower <= 1 && (range.upper == 1 || !range.has_upper()) {
                quote_one(quotes, range, beliefs, stride)
            } else {
                quote_by_count(quotes, range, beliefs, stride, &mut offers)
            };
            meter.spend(taken)?;
            steps += taken;
        }
        Ok(steps)
    }
}

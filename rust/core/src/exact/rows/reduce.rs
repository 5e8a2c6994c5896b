//! Shrinks rows with ranges so that at least one best allocation remains, and splits what is left.

use foldhash::HashMap;

use super::activity::Activity;
use crate::model::budget::Meter;
use crate::model::containers::groups::Groups;
use crate::model::grain::common_divisor;
use crate::{BidId, Lists, Range, Rows, Stop};

const MOST_PASSES: usize = 6;
/// Presolve takes about 10 ms for a pass over so many entries, and does not look at the clock within one.
const MOST_ENTRIES_OF_TOTALS: usize = 400_000;

/// What is left to decide. Its worth is that of the whole.
pub struct Remainder {
    pub rows: Rows,
    /// For each of its bids, the bid of the whole; ascending.
    pub originals: Vec<BidId>,
    /// Bids of the whole that win in any case.
    pub taken: Vec<BidId>,
}

impl Remainder {
    /// The rows keep their numbers. `None` if no allocation has the bids `taken` and otherwise only `open` ones.
    pub fn new(
        whole: &Rows,
        open: Vec<BidId>,
        taken: Vec<BidId>,
        meter: &mut Meter,
    ) -> Result<Option<Self>, Stop> {
        Self { rows: whole.restricted_to(&open, &taken), originals: open, taken }.presolved(meter)
    }

    /// The same for a tree search, which would be slow to branch on the digits of totals. Unless that makes the rows
    /// very large, the totals are replaced by their sums. What is lifted then lacks the digits.
    pub fn for_tree(
        whole: &Rows,
        open: Vec<BidId>,
        taken: Vec<BidId>,
        meter: &mut Meter,
    ) -> Result<Option<Self>, Stop> {
        if !whole.totals().is_empty() {
            let without_digits = |columns: &[BidId]| {
                columns.iter().copied().filter(|&each| !whole.is_digit(each)).collect::<Vec<_>>()
            };
            let (originals, taken) = (without_digits(&open), without_digits(&taken));
            if let Some(rows) = whole.spelt_out(&originals, &taken, MOST_ENTRIES_OF_TOTALS) {
                return Self { rows, originals, taken }.presolved(meter);
            }
        }
        Self::new(whole, open, taken, meter)
    }

    fn presolved(self, meter: &mut Meter) -> Result<Option<Self>, Stop> {
        let mut left = self;
        for _ in 0..MOST_PASSES {
            meter.spend(40 * left.rows.n_entries() + 30 * (left.rows.n_rows() + left.rows.n_bids()))?;
            let Some(fates) = fates(&left.rows, spoilers(&left.rows, meter)?) else { return Ok(None) };
            let with = |fate| left.rows.bids().filter(|&bid| fates[bid] == fate).collect::<Vec<_>>();
            let (open, taken) = (with(None), with(Some(true)));
            let is_last = 20 * open.len() >= 19 * fates.len();
            left.taken.extend(taken.iter().map(|&bid| left.originals[bid]));
            left.originals = open.iter().map(|&bid| left.originals[bid]).collect();
            left.rows = tightened(&left.rows.restricted_to(&open, &taken));
            if left.rows.ranges.iter().any(|range| range.required() > range.upper) {
                return Ok(None);
            }
            if is_last {
                break;
            }
        }
        Ok(Some(left))
    }

    /// The same without the rows that no bid touches.
    pub fn compacted(self) -> Self {
        let mut rows =
            own_rows(&self.rows, &self.rows.bids().collect::<Vec<_>>(), &mut vec![0; self.rows.n_rows()])
                .rows;
        rows.base = outside_components(&self.rows);
        Self { rows, ..self }
    }

    /// The allocation of the whole, ascending.
    pub fn lift(&self, winners: impl Iterator<Item = BidId>) -> Vec<BidId> {
        let mut winners: Vec<_> =
            winners.map(|bid| self.originals[bid]).chain(self.taken.iter().copied()).collect();
        winners.sort_unstable();
        winners
    }
}

/// Whether each bid wins, where the rows force it or where that harms nothing. `None` if they cannot be kept.
fn fates(rows: &Rows, spoilers: Vec<BidId>) -> Option<Vec<Option<bool>>> {
    let (mut activity, mut fates) = (Activity::new(rows), vec![None; rows.n_bids()]);
    let propagate = |activity: &mut Activity, fates: &mut [Option<bool>]| {
        activity.propagate(rows, |bid, wins| fates[bid].is_none() && fates[bid].replace(wins).is_none())
    };
    if !propagate(&mut activity, &mut fates) {
        return None;
    }
    for bid in spoilers {
        if fates[bid].is_none() {
            activity.fix(rows, bid, false);
        }
        if *fates[bid].get_or_insert(false) {
            return None;
        }
    }
    for bid in rows.bids() {
        let may_harm = |wins: bool| {
            rows.column(bid).iter().any(|&(row, units)| {
                let (row, range) = (row as usize, rows.ranges[row as usize]);
                if (units > 0) == wins {
                    activity.most[row] > range.upper
                } else {
                    activity.least[row] < range.lower
                }
            })
        };
        let is_safe = |wins: bool| if wins { rows.gains[bid] >= 0.0 } else { rows.gains[bid] <= 0.0 } && !may_harm(wins);
        if fates[bid].is_none()
            && let Some(wins) = [false, true].into_iter().find(|&wins| is_safe(wins))
        {
            fates[bid] = Some(wins);
            activity.fix(rows, bid, wins);
        }
    }
    propagate(&mut activity, &mut fates).then_some(fates)
}

/// If one row needs a bid, and all its bids lie on another that takes only one, the other's further bids lose.
fn spoilers(rows: &Rows, meter: &mut Meter) -> Result<Vec<BidId>, Stop> {
    let counts_bids = |row: usize| rows.bids_on(row).iter().all(|entry| entry.1 == 1);
    let takes_one: Vec<_> =
        (0..rows.n_rows()).map(|row| rows.ranges[row].upper == 1 && counts_bids(row)).collect();
    let length = |bid: BidId| rows.columns.len_of(bid.index());
    let (mut loses, mut on_needy) = (vec![false; rows.n_bids()], vec![usize::MAX; rows.n_bids()]);
    for needy in (0..rows.n_rows()).filter(|&row| rows.ranges[row].required() > 0) {
        let bids = rows.bids_on(needy);
        let Some(&(shortest, _)) = bids.iter().min_by_key(|entry| length(entry.0)) else { continue };
        bids.iter().for_each(|entry| on_needy[entry.0] = needy);
        for row in rows.column(shortest).iter().map(|entry| entry.0) {
            let is_on = |bid| rows.column(bid).binary_search_by_key(&row, |entry| entry.0).is_ok();
            let may_be_wider = row as usize != needy && takes_one[row as usize];
            let shared =
                if may_be_wider { bids.iter().take_while(|entry| is_on(entry.0)).count() } else { 0 };
            let wider = if shared == bids.len() { rows.bids_on(row as usize) } else { &[] };
            wider.iter().for_each(|entry| loses[entry.0] |= on_needy[entry.0] != needy);
            meter.spend(1 + 4 * shared + wider.len())?;
        }
    }
    Ok(rows.bids().filter(|&bid| loses[bid]).collect())
}

/// How a row's units change: those above `largest` in size are cut down to it, and all are divided.
#[derive(Clone, Copy)]
struct Trim {
    largest: i128,
    divisor: i128,
}

/// The same allocations at the same worth, with a tighter LP. A row that nothing can break loses its entries, and
/// so does one with the same entries as another, which takes over its ends.
fn tightened(rows: &Rows) -> Rows {
    let (mut merged, mut first_with) = (rows.ranges.clone(), HashMap::default());
    for row in (0..rows.n_rows()).filter(|&row| !rows.ranges[row].is_fined() && !rows.bids_on(row).is_empty())
    {
        let first = *first_with.entry(rows.bids_on(row)).or_insert(row);
        let Range { lower, upper, .. } = std::mem::replace(&mut merged[row], Range::FREE);
        merged[first] = Range {
            lower: lower.max(merged[first].lower),
            upper: upper.min(merged[first].upper),
            ..Range::FREE
        };
    }
    let trimmed = (0..rows.n_rows()).map(|row| trim(merged[row], rows.bids_on(row)));
    let (ranges, trims): (Vec<_>, Vec<_>) = trimmed.unzip();
    let mut columns = Lists::default();
    for column in rows.columns.iter() {
        let entries = column.iter().map(|&(row, units)| {
            let Trim { largest, divisor } = trims[row as usize];
            let cut = i128::from(units).clamp(-largest, largest) as i64;
            (row, if divisor == 1 { cut } else { cut / divisor as i64 })
        });
        columns.push(entries.filter(|entry| entry.1 != 0));
    }
    Rows::from_parts(rows.base, rows.gains.clone(), columns, ranges)
}

fn trim(mut range: Range, entries: &[(BidId, i64)]) -> (Range, Trim) {
    let units = || entries.iter().map(|entry| i128::from(entry.1));
    let (least, most): (i128, i128) =
        (units().map(|each| each.min(0)).sum(), units().map(|each| each.max(0)).sum());
    range.lower = if least < range.lower { range.lower } else { -Range::OPEN };
    range.upper = if most > range.upper { range.upper } else { Range::OPEN };
    // A bid with more units than the row can be broken by settles it alone, so the rest of them says nothing.
    let cut_off =
        |largest: i128, sign: i128| units().map(|each| (sign * each - largest).max(0)).sum::<i128>();
    let mut largest = Range::OPEN;
    match (range.has_lower(), range.has_upper()) {
        (false, false) => return (range, Trim { largest: 0, divisor: 1 }),
        (true, false) => {
            largest = range.lower - least;
            range.lower += cut_off(largest, -1);
        }
        (false, true) if units().all(|each| each <= range.upper && 2 * each > range.upper) => {
            return (Range::at_most(1), Trim { largest: 1, divisor: 1 });
        }
        (false, true) => {
            largest = most - range.upper;
            range.upper -= cut_off(largest, 1);
        }
        (true, true) => {}
    }
    let sizes = units().map(|each| each.abs().min(largest) as u64);
    let divisor = sizes.fold(0, |divisor, size| if divisor == 1 { 1 } else { common_divisor(size, divisor) });
    let divisor = if range.is_fined() { 1 } else { i128::from(divisor.max(1)) };
    if range.has_lower() {
        range.lower = -(-range.lower).div_euclid(divisor);
    }
    if range.has_upper() {
        range.upper = range.upper.div_euclid(divisor);
    }
    (range, Trim { largest, divisor })
}

/// Some bids with their own rows only, and no base.
pub struct Component {
    pub rows: Rows,
    /// What its bids and its rows were.
    pub bids: Vec<BidId>,
    pub row_numbers: Vec<usize>,
}

/// Sets of bids that share no row, the smallest first.
pub fn components(rows: &Rows) -> Vec<Component> {
    let mut groups = Groups::new(rows.n_bids());
    for pair in (0..rows.n_rows()).flat_map(|row| rows.bids_on(row).windows(2)) {
        groups.join(pair[0].0.index(), pair[1].0.index());
    }
    let leaders: Vec<_> = rows.bids().map(|bid| groups.leader(bid.index())).collect();
    let members = Lists::group(rows.n_bids(), || leaders.iter().copied().zip(rows.bids()));
    let mut numbers = vec![0; rows.n_rows()];
    let component = |bids: &[BidId]| own_rows(rows, bids, &mut numbers);
    let mut components: Vec<_> = members.iter().filter(|bids| !bids.is_empty()).map(component).collect();
    components.sort_by_key(|component| component.bids.len());
    components
}

/// The base, less the fines on the rows that no bid touches. Minus infinity if one of those is broken.
pub fn outside_components(rows: &Rows) -> f64 {
    let untouched = (0..rows.n_rows()).filter(|&row| rows.bids_on(row).is_empty());
    let ranges = untouched.map(|row| rows.ranges[row]).collect();
    Rows::from_parts(rows.base, Vec::new(), Lists::default(), ranges).worth(&[]).unwrap_or(f64::NEG_INFINITY)
}

/// `numbers` is scratch space, with a place for each row.
fn own_rows(rows: &Rows, bids: &[BidId], numbers: &mut [u32]) -> Component {
    let mut own: Vec<_> =
        bids.iter().flat_map(|&bid| rows.column(bid)).map(|entry| entry.0 as usize).collect();
    own.sort_unstable();
    own.dedup();
    own.iter().zip(0..).for_each(|(&row, number)| numbers[row] = number);
    let mut columns = Lists::default();
    for &bid in bids {
        columns.push(rows.column(bid).iter().map(|&(row, units)| (numbers[row as usize], units)));
    }
    let (gains, ranges) = (bids.iter().map(|&bid| rows.gains[bid]), own.iter().map(|&row| rows.ranges[row]));
    Component {
        rows: Rows::from_parts(0.0, gains.collect(), columns, ranges.collect()),
        bids: bids.to_vec(),
        row_numbers: own,
    }
}

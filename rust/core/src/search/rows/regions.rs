//! Frees some winners that lie near each other, and decides their rows anew with the exact solver.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::guide::RowGuide;
use crate::exact::Goal;
use crate::exact::rows::{Remainder, Settler};
use crate::model::assignment::Assignment;
use crate::model::budget::Meter;
use crate::model::grain::Grain;
use crate::prices::verdicts::Verdicts;
use crate::{BidId, Random, Rows, Stop};

crate::settings! {
    /// A region has at most so many other bids for each freed winner.
    bids_a_winner: f64 = 25.0,
    /// Each may take this share of the steps.
    regions: u64 = 4,
    /// The share of regions that are the winners most in doubt, wherever they lie.
    by_doubt: f64 = 0.5,
}

/// Improves `winners`, ascending, for so many steps. `size`, the winners in a region, adapts.
pub fn resolve(
    guide: &RowGuide,
    winners: &mut Vec<BidId>,
    size: &mut f64,
    grain: Grain,
    steps: u64,
    random: &mut Random,
    meter: &mut Meter,
) -> Result<(), Stop> {
    let last_step = meter.steps() + steps;
    let Some(mut worth) = guide.rows.worth(winners) else { return Ok(()) };
    let (spread, whole) = ((guide.bound - worth) / guide.contested, guide.rows);
    // Only the whole knows its auxiliary columns, so then there is no core.
    let (core, restricted) = if whole.auxiliaries().is_some() {
        (Verdicts { open: whole.bids().collect(), taken: Vec::new(), least_loss: 0.0 }, None)
    } else {
        let most = (SETTINGS.bids_a_winner * guide.winners) as usize
            + 1000
            + (whole.n_bids() as f64 * 100.0 / guide.winners.powi(2)) as usize;
        let core = guide.core(guide.bound - worth, [0, most], winners, Some(winners), meter)?;
        let restricted = whole.restricted_to(&core.open, &core.taken);
        (core, Some(restricted))
    };
    let rows = restricted.as_ref().unwrap_or(whole);
    let wins = |&bid: &BidId| rows.is_bid(bid) && winners.binary_search(&core.open[bid]).is_ok();
    let mut own: Vec<_> = rows.bids().filter(wins).collect();
    while meter.steps() < last_step && rows.n_entries() > 0 {
        let (freed, touched) = if random.random_bool(SETTINGS.by_doubt) {
            let doubts =
                own.iter().map(|&bid| (guide.doubt(core.open[bid], spread) * random.random::<f64>(), bid));
            doubtful(rows, doubts.collect(), *size as usize)
        } else {
            region(rows, &own, *size as usize, random, meter)?
        };
        let kept = kept_columns(rows, &own, &freed);
        let most = (SETTINGS.bids_a_winner * *size) as usize;
        let open = contenders(rows, &guide.prices, &kept, &freed, &touched, most, meter)?;
        let Some(left) = Remainder::for_tree(rows, open, kept, meter)? else { continue };
        // Ties are taken too, which lets the search drift along a plateau.
        let goal = Goal { target: worth - grain.tie_margin(worth), grain, first_only: false };
        let mut settler = Settler::new(left, &guide.prices, &[], goal);
        let is_settled = meter.apart(steps / SETTINGS.regions, |meter| settler.advance(meter));
        if let Some(found) = settler.winners().map(|found| rows.completed(found))
            && let Some(new) = rows.worth(&found).filter(|&new| new >= worth)
        {
            *winners = found.iter().map(|&bid| core.open[bid]).chain(core.taken.iter().copied()).collect();
            winners.sort_unstable();
            (own, worth) = (found.into_iter().filter(|&bid| rows.is_bid(bid)).collect(), new);
        }
        *size = (*size * if is_settled? { 1.1 } else { 0.85 }).clamp(2.0, own.len().max(2) as f64);
    }
    Ok(())
}

/// The winners that are not freed, with their indicators and with each total as it is; ascending.
fn kept_columns(rows: &Rows, winners: &[BidId], freed: &[BidId]) -> Vec<BidId> {
    if rows.auxiliaries().is_none() {
        return winners.iter().copied().filter(|bid| freed.binary_search(bid).is_err()).collect();
    }
    let mut assignment = Assignment::new(rows, winners);
    freed.iter().for_each(|&bid| _ = assignment.flip(bid, |_, _, _| {}));
    assignment.columns()
}

/// The same for the winners most in doubt.
fn doubtful(rows: &Rows, mut doubts: Vec<(f64, BidId)>, size: usize) -> (Vec<BidId>, Vec<bool>) {
    doubts.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let mut freed: Vec<_> = doubts.into_iter().take(size).map(|each| each.1).collect();
    freed.sort_unstable();
    (freed, vec![true; rows.n_rows()])
}

/// Up to `size` winners, ascending, that bids tie together; and for each row, whether it is theirs.
fn region(
    rows: &Rows,
    winners: &[BidId],
    size: usize,
    random: &mut Random,
    meter: &mut Meter,
) -> Result<(Vec<BidId>, Vec<bool>), Stop> {
    let mut holders = vec![Vec::new(); rows.n_rows()];
    for &bid in winners {
        rows.column(bid).iter().for_each(|entry| holders[entry.0 as usize].push(bid));
    }
    let (mut freed, mut touched) = (Vec::new(), vec![false; rows.n_rows()]);
    let mut reached = vec![rows.columns.items()[random.random_range(0..rows.n_entries())].0];
    touched[reached[0] as usize] = true;
    for _ in 0..8 * size {
        // A bid on a row of the region, and a winner that stands in its way.
        let bids = reached.choose(random).map_or(&[][..], |&row| rows.bids_on(row as usize));
        let column = bids.choose(random).map_or(&[][..], |entry| rows.unlinked_column(entry.0));
        meter.spend_overhead(freed.len() + (bids.len() + column.len()) / 2)?;
        for &(row, _) in column.sample(random, 4) {
            if let Some(&winner) = holders[row as usize].choose(random)
                && freed.len() < size
                && !freed.contains(&winner)
            {
                freed.push(winner);
                // The link of a total has all bids, so it says nothing about which are near.
                let own = rows.unlinked_column(winner).iter().map(|entry| entry.0);
                let own = own.filter(|&row| rows.total_of_link(row as usize).is_none());
                reached.extend(own.filter(|&row| !std::mem::replace(&mut touched[row as usize], true)));
            }
        }
    }
    freed.sort_unstable();
    Ok((freed, touched))
}

/// The freed winners, and the `most` bids on the touched rows that fit and that the prices rate best; ascending.
fn contenders(
    rows: &Rows,
    prices: &[f64],
    kept: &[BidId],
    freed: &[BidId],
    touched: &[bool],
    most: usize,
    meter: &mut Meter,
) -> Result<Vec<BidId>, Stop> {
    let left: Vec<_> =
        rows.ranges.iter().zip(rows.loads(kept)).map(|(range, load)| range.less(load)).collect();
    let mut is_near = vec![false; rows.n_bids()];
    let mut steps = 100 * rows.n_rows() + 3 * rows.n_bids();
    for row in (0..rows.n_rows()).filter(|&row| touched[row]) {
        rows.bids_on(row).iter().for_each(|entry| is_near[entry.0] = true);
        steps += 4 * rows.bids_on(row).len();
    }
    let mut is_kept = vec![false; rows.n_bids()];
    kept.iter().for_each(|&column| is_kept[column] = true);
    kept.iter().chain(freed).for_each(|&bid| is_near[bid] = false);
    let new_indicators = |bid: BidId| rows.indicators_of(bid).iter().copied().filter(|&each| !is_kept[each]);
    let surplus = |bid: BidId| {
        let price = |&(row, units): &(u32, i64)| {
            let (range, price, units) = (left[row as usize], prices[row as usize], i128::from(units));
            // Units beyond what a row still needs earn nothing. Only a switch could make room on a row at 0.
            let counted = if price < 0.0 && units > 0 { units.min(range.lower.max(0)) } else { units };
            (units <= range.upper || units > 1 && range.upper < 0).then_some(price * counted as i64 as f64)
        };
        let price_of = |column: BidId| rows.unlinked_column(column).iter().map(price).sum::<Option<f64>>();
        // An indicator must fit too, but its price is shared among all its bids.
        new_indicators(bid).try_for_each(|indicator| price_of(indicator).map(drop))?;
        Some((rows.gains[bid] - price_of(bid)?, bid))
    };
    let mut near: Vec<_> =
        rows.bids().filter(|&bid| is_near[bid] && rows.is_bid(bid)).filter_map(surplus).collect();
    if near.len() > most {
        near.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0));
    }
    let mut open: Vec<_> = near.iter().take(most).map(|each| each.1).chain(freed.iter().copied()).collect();
    open.extend(open.iter().flat_map(|&bid| new_indicators(bid)).collect::<Vec<_>>());
    open.sort_unstable();
    open.dedup();
    meter.spend(steps)?;
    Ok(open)
}

//! Decides the switches first. Under a limit on the number of winners, that chooses the bidders.

use rand::RngExt;

use super::episode::RowEpisode;
use super::guide::RowGuide;
use crate::exact::rows::Remainder;
use crate::greedy::sorted_by;
use crate::model::budget::Meter;
use crate::prices::primal_dual::RowPricer;
use crate::{BidId, Random};

/// Runs the episode on what is left, under prices of its own. Most switches that its start has stay on.
pub fn search_behind(
    guide: &RowGuide,
    mut episode: RowEpisode,
    random: &mut Random,
    meter: &mut Meter,
) -> Option<Vec<BidId>> {
    let on = choose(guide, episode.start.take().as_deref(), random);
    let open = guide.rows.bids().filter(|&bid| guide.rows.is_bid(bid)).collect();
    let guesses = guide.guess_totals(&episode.incumbent, f64::from(!episode.incumbent.is_empty()));
    let left = Remainder::new(guide.rows, open, [on, guide.rows.digits_of(&guesses)].concat(), meter)
        .ok()??
        .compacted();
    let mut pricer = RowPricer::new(&left.rows);
    meter.apart(episode.steps, |meter| pricer.refine(RowPricer::is_approximate, meter)).ok()?;
    episode.required.clear();
    let winners = episode.run(&RowGuide::new(&left.rows, &pricer), random, meter)?;
    Some(guide.rows.completed(left.lift(winners.into_iter())))
}

/// As many switches as the rows among them allow, those with a large share first.
fn choose(guide: &RowGuide, start: Option<&[BidId]>, random: &mut Random) -> Vec<BidId> {
    let (rows, switches) = (guide.rows, guide.rows.indicators());
    let was_on = |bid: &BidId| start.is_some_and(|start| start.binary_search(bid).is_ok());
    let leaving = switches.iter().filter(|bid| was_on(bid)).max_by_key(|_| random.random::<u32>());
    let blur = random.random_range(0.0..if start.is_some() { 1.5 } else { 0.5 });
    let ranks: Vec<_> = (switches.iter())
        .map(|bid| match was_on(bid) {
            true if Some(bid) == leaving => f64::MIN,
            true => f64::MAX,
            false => f64::from(guide.shares[*bid] + 0.02).ln() + blur * random.random_range(-1.0..1.0),
        })
        .collect();
    let is_among_switches: Vec<_> =
        (0..rows.n_rows()).map(|row| rows.bids_on(row).iter().all(|entry| !rows.is_bid(entry.0))).collect();
    let mut loads = vec![0; rows.n_rows()];
    let mut fits = |&bid: &BidId| {
        let column = rows.column(bid).iter().map(|&(row, units)| (row as usize, i128::from(units)));
        let fits = column.clone().all(|(row, units)| {
            units < 0 || loads[row] + units <= rows.ranges[row].upper || !is_among_switches[row]
        });
        column.filter(|_| fits).for_each(|(row, units)| loads[row] += units);
        fits
    };
    let order = sorted_by((0..switches.len() as u32).map(BidId), |place| ranks[place]);
    order.into_iter().map(|place| switches[place]).filter(&mut fits).collect()
}

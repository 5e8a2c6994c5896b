//! Each reduction, the tree and the whole solver on rows with ranges, against enumeration.

use rand::{RngExt, SeedableRng};

use super::reduce::{components, outside_components};
use super::relaxation::RowTree;
use super::*;
use crate::anytime::{Options, solve_rows};
use crate::exact::simplex::{Row, Simplex};
use crate::exact::tree::Record;
use crate::model::disguise::Disguise;
use crate::model::grain::Grain;
use crate::testing::markets::Market;
use crate::{Budget, Lists, Random, Range};

const NOTHING: f64 = f64::NEG_INFINITY;

/// Most ranges lie around the loads of some choice of bids, so that most auctions have an allocation.
fn random_rows(seed: u64) -> Rows {
    let mut random = Random::seed_from_u64(seed);
    let (n_bids, n_rows) = (random.random_range(1..=12), random.random_range(1..=7u32));
    let (most_units, density) = ([1, 1, 4, 40, 1 << 40][seed as usize % 5], random.random_range(0.15..0.8));
    let is_single = seed.is_multiple_of(5);
    let signed: Vec<_> = (0..n_rows).map(|_| !is_single && random.random_bool(0.15)).collect();
    let mut columns = Lists::default();
    for _ in 0..n_bids {
        let mut entry = |row: u32| {
            let sign = if signed[row as usize] && random.random() { -1 } else { 1 };
            random.random_bool(density).then(|| (row, sign * random.random_range(1..=most_units)))
        };
        columns.push((0..n_rows).filter_map(&mut entry));
    }
    let gain = |_| {
        let size = if seed % 7 < 4 { f64::from(random.random_range(0..12)) } else { random.random() };
        if seed % 3 == 2 || seed % 3 == 1 && random.random() { size } else { -size }
    };
    let gains = (0..n_bids).map(gain).collect();
    let mut rows = Rows::from_parts(0.0, gains, columns, vec![Range::FREE; n_rows as usize]);
    let some: Vec<_> = rows.bids().filter(|_| random.random_bool(0.35)).collect();
    for (row, load) in rows.loads(&some).into_iter().enumerate() {
        let load = if is_single { 1 } else { load as i64 + i64::from(random.random_bool(0.1)) };
        let room = if is_single { 0 } else { random.random_range(0..=most_units) };
        rows.ranges[row] = match random.random_range(0..6) {
            0..3 => Range::at_most(load + room),
            3 => Range::at_least(load - room),
            4 => Range::exactly(load),
            _ => Range { upper: (load + room).into(), ..Range::at_least(load) },
        };
        if !signed[row] && random.random_bool(0.3) {
            rows.ranges[row].fine = f64::from(random.random_range(0..8));
        }
    }
    rows
}

/// The best worth, and the first allocation that has it. It shares no code with [`Rows::worth`].
fn enumerated(rows: &Rows) -> (f64, Vec<BidId>) {
    let (mut best, n) = ((NOTHING, Vec::new()), rows.n_bids());
    for set in (0..1u32 << n).rev() {
        let winners = || rows.bids().filter(|bid| set >> (n - 1 - bid.index()) & 1 == 1);
        let (mut loads, mut worth) = ([0i128; 8], rows.base);
        for bid in winners() {
            rows.column(bid).iter().for_each(|&(row, units)| loads[row as usize] += i128::from(units));
            worth += rows.gains[bid];
        }
        for (range, load) in rows.ranges.iter().zip(loads) {
            worth -= match load {
                _ if load > range.upper => f64::INFINITY,
                _ if load < range.lower => range.fine * (range.lower - load) as f64,
                _ => 0.0,
            };
        }
        if worth > best.0 {
            best = (worth, winners().collect());
        }
    }
    best
}

fn slack(worth: f64) -> f64 {
    if worth.is_finite() { 1e-9 + 2e-12 * worth.abs() } else { 0.0 }
}

fn assert_best(found: Option<f64>, best: f64, seed: u64) {
    let found = found.unwrap_or(NOTHING);
    assert!(found == best || (found - best).abs() <= slack(best), "seed {seed}: {found}, not {best}");
}

fn grain(rows: &Rows) -> Grain {
    Grain::of(rows.amounts().map(f64::abs).chain([1.0]), |unit| unit)
}

fn any_prices(rows: &Rows, seed: u64) -> Vec<f64> {
    let mut random = Random::seed_from_u64(seed);
    let price = |(range, mean): (&Range, &f64)| {
        let lowest = if range.has_lower() { -range.fine } else { 0.0 };
        (random.random_range(-3.0..3.0) / mean).clamp(lowest, if range.has_upper() { 3.0 } else { 0.0 })
    };
    rows.ranges.iter().zip(&rows.sizes().mean).map(price).collect()
}

#[test]
fn reductions_and_components_keep_the_optimum() {
    let (mut shrunk, mut refuted) = (0, 0);
    for seed in 0..6000 {
        let (rows, budget) = (random_rows(seed), Budget::unlimited());
        let best = enumerated(&rows).0;
        let Some(left) =
            Remainder::new(&rows, rows.bids().collect(), Vec::new(), &mut budget.meter()).unwrap()
        else {
            assert_best(None, best, seed);
            refuted += 1;
            continue;
        };
        let (worth, winners) = enumerated(&left.rows);
        assert_best(Some(worth), best, seed);
        assert_best(rows.worth(&left.lift(winners.into_iter())), best, seed);
        let of_parts: f64 = components(&left.rows).iter().map(|part| enumerated(&part.rows).0).sum();
        assert_best(Some(outside_components(&left.rows) + of_parts), best, seed);
        shrunk += usize::from((1..rows.n_bids()).contains(&left.rows.n_bids()));
    }
    assert!(shrunk > 1000 && refuted > 200, "{shrunk} {refuted}");
}

#[test]
fn a_disguise_has_the_same_optimum() {
    let mut disguised = 0;
    for seed in (0..20_000).step_by(5) {
        let rows = random_rows(seed);
        let Some(disguise) = Disguise::of(&rows) else { continue };
        let (auction, best) = (&disguise.auction, enumerated(&rows).0);
        let ranges = vec![Range::at_most(1); auction.n_goods()];
        let (saved, packing) =
            enumerated(&Rows::new(auction.bundles(), None, auction.values().to_vec(), ranges).unwrap());
        assert_best(Some(saved + disguise.offset), best, seed);
        assert_best(rows.worth(&disguise.lift(&disguise.packing_of(&packing))), best, seed);
        disguised += 1;
    }
    assert!(disguised > 500, "{disguised}");
}

#[test]
fn the_tree_finds_the_optimum_in_slices_and_never_bounds_below_it() {
    for seed in 0..6000 {
        let (rows, budget) = (random_rows(seed), Budget::unlimited());
        let (meter, best) = (&mut budget.meter(), enumerated(&rows).0);
        // The reductions come first in any case: they take out the rows without ends.
        let Some(left) = Remainder::new(&rows, rows.bids().collect(), Vec::new(), meter).unwrap() else {
            continue;
        };
        let mut found = outside_components(&left.rows);
        for part in components(&left.rows).into_iter().map(|part| part.rows) {
            let own_best = enumerated(&part).0;
            let mut tree = RowTree::of_rows(&part, &any_prices(&part, seed), grain(&rows));
            let target = 1.001 * part.least_worth() - 1.0;
            let mut record = Record { winners: Vec::new(), value: NOTHING, target, step: 0.0 };
            tree.dives = seed % 4 == 0;
            while !meter.limited(500, |meter| tree.advance(&part, &mut record, meter)).unwrap() {
                assert!(tree.bound().max(record.value) >= own_best - slack(own_best), "seed {seed}");
            }
            found += record.value;
        }
        assert_best(Some(found), best, seed);
    }
}

#[test]
fn fixing_by_any_prices_and_splitting_keep_the_optimum() {
    for seed in 0..6000 {
        let (rows, budget) = (random_rows(seed), Budget::unlimited());
        let best = enumerated(&rows).0;
        let target = if best.is_finite() { best - slack(best) } else { 1.001 * rows.least_worth() - 1.0 };
        let goal = Goal { target, grain: grain(&rows), first_only: seed % 8 < 4 };
        let mut prover = RowProver::new(&rows, &any_prices(&rows, seed), &[], goal);
        // Cores this small are outgrown several times.
        prover.core_size = 1;
        let (mut provers, mut found) = (vec![prover], None);
        while let Some(mut prover) = provers.pop() {
            let is_finished = budget.meter().limited(300, |meter| prover.advance(meter)).unwrap();
            found = [found, rows.worth(&prover.winners)].into_iter().flatten().reduce(f64::max);
            if !is_finished {
                provers.extend(prover.split());
                provers.insert(0, prover);
            }
            let bound = provers.iter().map(RowProver::bound).fold(found.unwrap_or(NOTHING), f64::max);
            assert!(bound >= best - slack(best), "seed {seed}");
        }
        assert_best(found, best, seed);
    }
}

#[test]
fn the_solver_proves_the_optimum_or_that_there_is_none_and_gives_ties_to_the_earliest_bids() {
    for seed in 0..6000 {
        let rows = random_rows(seed);
        let (best, earliest) = enumerated(&rows);
        let found =
            solve_rows(rows.clone(), &Options { seed, ..Options::default() }, &Budget::unlimited(), |now| {
                assert!(now.value <= best + slack(best) && now.bound >= best - slack(best), "seed {seed}");
                true
            })
            .unwrap();
        assert!(found.outcome.optimal && found.is_found == best.is_finite(), "seed {seed}");
        assert_best(rows.worth(&found.outcome.winners), best, seed);
        if best.is_finite() {
            assert!(rows.price_bound(&found.outcome.prices).0 >= best - slack(best), "seed {seed}");
            assert!(seed % 7 >= 4 || best.abs() > 1e9 || found.outcome.winners == earliest, "seed {seed}");
        }
    }
}

fn presolved(bundles: Vec<Vec<(u32, i64)>>, ranges: Vec<Range>) -> Option<Remainder> {
    let gains = (0..bundles.len()).map(|bid| 1.0 + bid as f64).collect();
    let rows = Market::new(bundles, gains, ranges, 1).rows();
    Remainder::new(&rows, rows.bids().collect(), Vec::new(), &mut Budget::unlimited().meter()).unwrap()
}

#[test]
fn presolve_sees_that_two_limits_on_the_same_bids_contradict_each_other() {
    let bundles = || vec![vec![(0, 1), (1, 1)]; 10];
    assert!(presolved(bundles(), vec![Range::at_least(4), Range::at_most(3)]).is_none());
    let merged = presolved(bundles(), vec![Range::at_least(3), Range::at_most(4)]).unwrap().rows;
    assert_eq!((merged.n_entries(), merged.ranges[0].lower, merged.ranges[0].upper), (10, 3, 4));
}

#[test]
fn presolve_drops_a_bid_that_would_leave_a_row_without_any() {
    // Row 0 needs bid 0 or bid 1, and both lie on row 1, which takes one bid.
    let bundles = vec![vec![(0, 1), (1, 1)], vec![(0, 1), (1, 1)], vec![(1, 1)]];
    let left = presolved(bundles, vec![Range::at_least(1), Range::at_most(1)]).unwrap();
    assert_eq!(left.originals, [BidId(0), BidId(1)]);
}

#[test]
fn rounding_cuts_cut_off_the_lp_solution_and_no_allocation() {
    let mut n_cuts = 0;
    for seed in 0..300 {
        let mut random = Random::seed_from_u64(seed);
        let mut row = |_| {
            let entries: Vec<_> = (0..9).map(|bid| (bid, f64::from(random.random_range(1..16)))).collect();
            Row { entries, floor: 0.0, limit: f64::from(random.random_range(15..40)) }
        };
        let rows: Vec<_> = (0..2).map(&mut row).collect();
        let costs: Vec<_> = (0..9).map(|_| random.random_range(0.5..1.0)).collect();
        let (mut lp, budget) = (Simplex::new(&costs, vec![1.0; 9], rows.clone()), Budget::unlimited());
        lp.solve(f64::NEG_INFINITY, &mut budget.meter()).unwrap();
        let load = |row: &Row, x: &[f64]| {
            row.entries.iter().map(|&(bid, units)| units * x[bid as usize]).sum::<f64>()
        };
        for cut in cuts::separate(&mut lp, 9, 1000, &mut budget.meter()).unwrap() {
            assert!(load(&cut, &lp.x) > cut.limit, "seed {seed}");
            for x in (0..512).map(|set| (0..9).map(|bit| f64::from(set >> bit & 1)).collect::<Vec<_>>()) {
                let is_allocation = rows.iter().all(|row| load(row, &x) <= row.limit);
                assert!(!is_allocation || load(&cut, &x) <= cut.limit + 1e-9, "seed {seed}");
            }
            n_cuts += 1;
        }
    }
    assert!(n_cuts > 300, "{n_cuts}");
}

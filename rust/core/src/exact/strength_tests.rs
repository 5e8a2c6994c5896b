//! Each bound, cut and pruning rule by itself. One that did nothing would still give the right optimum, so these tests
//! ask that it is strong as well as valid.

use std::time::Duration;

use rand::{RngExt, SeedableRng};

use super::branching::{Branching, Layout, Node, Rules};
use super::colouring::Colouring;
use super::cuts::{Rivals, separate};
use super::factors::{Factors, dot};
use super::lp_tree::LpTree;
use super::simplex::{End, Row, Simplex};
use super::tests::{hard_auction, optimum, random_auction};
use super::tree::Tree;
use super::*;
use crate::testing::auctions::{Case, SPARSE, assert_reaches, grain_of, intervals, uniform};
use crate::testing::deadline::assert_punctual;
use crate::{Budget, Random};

fn auction_of(bids: &[(&[u32], f64)]) -> Auction {
    let bundles: Vec<_> = bids.iter().map(|bid| bid.0.to_vec()).collect();
    Auction::from_bundles(&bundles, bids.iter().map(|bid| bid.1).collect()).unwrap()
}

/// A cycle of bids worth 1, each of which shares a good with the next.
fn cycle(length: u32) -> Auction {
    let bundles: Vec<_> = (0..length).map(|bid| vec![bid, (bid + 1) % length]).collect();
    Auction::from_bundles(&bundles, vec![1.0; length as usize]).unwrap()
}

fn relaxation(auction: &Auction) -> Simplex {
    let entries = |good| auction.bids_on(good).iter().map(|bid| (bid.0, 1.0)).collect();
    let rows = auction.goods().map(|good| Row { entries: entries(good), floor: 0.0, limit: 1.0 });
    Simplex::new(auction.values(), vec![1.0; auction.n_bids()], rows.collect())
}

/// Solves the LP and returns its optimum, certified by a feasible point that is worth as much as the bound.
fn certified(lp: &mut Simplex, auction: &Auction) -> f64 {
    assert!(lp.solve(f64::NEG_INFINITY, &mut Budget::unlimited().meter()).unwrap() == End::Finished);
    assert!(lp.rows.iter().all(|row| dot(&row.entries, &lp.x) < row.limit + 1e-6));
    assert!(auction.bids().all(|bid| (lp.lower[bid] - 1e-6..lp.upper[bid] + 1e-6).contains(&lp.x[bid])));
    let value: f64 = auction.bids().map(|bid| auction.value(bid) * lp.x[bid]).sum();
    assert!((lp.safe_bound() - value).abs() < 1e-6 && (lp.objective - value).abs() < 1e-6);
    value
}

/// The steps of some work.
fn steps_of(work: impl FnOnce(&mut Meter)) -> f64 {
    let budget = Budget::unlimited();
    let mut meter = budget.meter();
    work(&mut meter);
    meter.steps() as f64
}

#[test]
fn the_simplex_reaches_the_optimum_also_after_changes_of_bounds() {
    for Case { auction, optimum, .. } in &SPARSE[..2] {
        assert!((certified(&mut relaxation(auction), auction) - optimum).abs() < 1e-6);
    }
    for seed in 0..30 {
        let (auction, mut random) = (uniform(120, 40, 3, seed), Random::seed_from_u64(seed));
        let mut lp = relaxation(&auction);
        let (root, mut mark) = (certified(&mut lp, &auction), lp.mark());
        for _ in 0..5 {
            let bid = random.random_range(0..auction.n_bids());
            lp.lower[bid] = 1.0;
            assert!(certified(&mut lp, &auction) < root + 1e-6);
            lp.lower[bid] = 0.0;
            lp.return_to(&mut mark, &mut Budget::unlimited().meter()).unwrap();
        }
        assert!((certified(&mut lp, &auction) - root).abs() < 1e-6);
    }
}

#[test]
fn the_simplex_needs_few_steps() {
    let auction = uniform(600, 150, 3, 0);
    let steps = steps_of(|meter| _ = relaxation(&auction).solve(f64::NEG_INFINITY, meter));
    assert_reaches("the simplex's speed", 1e7 / steps, 0.8);
}

#[test]
fn the_simplex_proves_that_two_rivals_cannot_both_win() {
    let mut lp = relaxation(&cycle(5));
    lp.lower[..2].fill(1.0);
    assert!(lp.solve(f64::NEG_INFINITY, &mut Budget::unlimited().meter()).unwrap() == End::Infeasible);
}

#[test]
fn the_safe_bound_holds_after_any_number_of_pivots_and_with_wrong_duals() {
    for seed in 0..100 {
        let (auction, mut random) = (hard_auction(seed), Random::seed_from_u64(seed));
        let (best, mut lp) = (certified(&mut relaxation(&auction), &auction), relaxation(&auction));
        for _ in 0..10 {
            lp.probe(f64::NEG_INFINITY, 2, &mut Budget::unlimited().meter()).unwrap();
            let mut spoilt = lp.clone();
            spoilt.reduced.iter_mut().for_each(|reduced| *reduced += random.random_range(-0.3..0.3));
            assert!(lp.safe_bound() >= best - 1e-9 && spoilt.safe_bound() >= best - 1e-9, "seed {seed}");
        }
    }
}

#[test]
fn the_factorisation_is_punctual() {
    let (random, ones) =
        (&mut Random::seed_from_u64(0), |rows: Vec<u32>| rows.into_iter().map(|row| (row, 1.0)).collect());
    let mut filling = |place: u32| {
        let others =
            (1..=6).map(|part| ((place + 100 * part + random.random_range(0..100)) % 800, random.random()));
        others.chain([(place, 9.0)]).collect()
    };
    let m = 10_000;
    let bases: [(_, Vec<Vec<_>>); 3] = [
        ("a basis that fills in", (0..800).map(&mut filling).collect()),
        ("a huge row", (0..m).map(|place| ones(if place == 0 { vec![0] } else { vec![0, place] })).collect()),
        (
            "a huge column",
            (0..m).map(|place| ones(if place == 0 { (0..m).collect() } else { vec![place] })).collect(),
        ),
    ];
    for (name, basis) in bases {
        assert_punctual(name, basis.iter().map(Vec::len).sum(), 20_000_000, |budget| {
            _ = Factors::default().factor(basis.iter().map(Vec::as_slice), &mut 0, &mut budget.meter());
        });
    }
}

#[test]
fn an_lp_can_be_solved_after_a_stop_in_its_factorisation() {
    let auction = uniform(700, 250, 5, 0);
    let mut lp = relaxation(&auction);
    let best = certified(&mut lp, &auction);
    let spent = Budget::new(Some(Duration::ZERO), None);
    assert_eq!(lp.change_costs(auction.values(), &mut spent.meter()), Err(Stop::TimeLimit));
    assert!((certified(&mut lp, &auction) - best).abs() < 1e-6);
}

#[test]
fn prices_come_close_to_the_lp_bound() {
    let (mut rough, mut close) = (1.0f64, 1.0f64);
    for seed in 0..3 {
        for auction in [intervals(600, 200, seed).0, uniform(400, 100, 3, seed), uniform(300, 60, 10, seed)] {
            let (best, mut pricer) = (certified(&mut relaxation(&auction), &auction), Pricer::new(&auction));
            pricer.approximate(&mut Budget::unlimited().meter()).unwrap();
            rough = rough.min(best / pricer.bound);
            pricer.finish(&mut Budget::unlimited().meter()).unwrap();
            close = close.min(best / pricer.bound);
            assert!(pricer.bound >= best - 1e-6 && pricer.bound == bound(&auction, &pricer.best));
        }
    }
    assert_reaches("rough prices", rough, 0.975);
    assert_reaches("final prices", close, 0.999);
}

#[test]
fn final_prices_prove_the_optimum_where_the_lp_is_integral() {
    for Case { auction, optimum, .. } in SPARSE.iter() {
        let mut pricer = Pricer::new(auction);
        pricer.finish(&mut Budget::unlimited().meter()).unwrap();
        assert!(
            (pricer.bound - optimum).abs() < 1e-9
                && (auction.value_of(&pricer.rounded) - optimum).abs() < 1e-9
        );
    }
}

#[test]
fn the_vertex_is_optimal_although_its_first_lp_lacks_most_bids() {
    for seed in 0..5 {
        let (auction, best) = intervals(1000, 60, seed);
        let vertex = vertex::seek(&auction, &[1.0; 60], &mut Budget::unlimited().meter()).unwrap().unwrap();
        assert!((bound(&auction, &vertex.prices) - best).abs() < 1e-9, "seed {seed}");
        assert!((auction.value_of(&vertex.winners) - best).abs() < 1e-9, "seed {seed}");
    }
}

#[test]
fn prices_rule_out_exactly_the_bids_whose_deficit_exceeds_the_gap() {
    let auction = auction_of(&[(&[0], 1.0), (&[0], 0.8), (&[0], 0.7)]);
    assert_eq!(candidates(&auction, &[1.0], 0.75), [BidId(0), BidId(1)]);
}

fn kernel_of(auction: &Auction) -> Kernel {
    Kernel::new(auction, auction.bids().collect(), &mut Budget::unlimited().meter()).unwrap()
}

/// The bids and goods of each part that presolve leaves of a cycle of five and some more bids.
fn left_of_cycle_and(more: &[(&[u32], f64)]) -> Vec<(usize, usize)> {
    let cycle: [(&[u32], f64); 5] =
        [(&[0, 1], 1.0), (&[1, 2], 1.0), (&[2, 3], 1.0), (&[3, 4], 1.0), (&[0, 4], 1.0)];
    let kernel = kernel_of(&auction_of(&[&cycle, more].concat()));
    kernel.parts.iter().map(|part| (part.auction.n_bids(), part.auction.n_goods())).collect()
}

#[test]
fn each_reduction_does_its_share() {
    assert_eq!(left_of_cycle_and(&[]), [(5, 5)]);
    assert_eq!(left_of_cycle_and(&[(&[0, 1, 3], 0.9)]), [(5, 5)], "dominance");
    assert_eq!(left_of_cycle_and(&[(&[0, 1, 3], 1.1)]), [(6, 5)], "no dominance");
    assert_eq!(left_of_cycle_and(&[(&[0, 9], 0.5)]), [(5, 5)], "a bid with one contested good");
    assert_eq!(left_of_cycle_and(&[(&[0, 2, 9], 1.0), (&[0, 3, 9], 1.0)]), [(7, 5)], "an implied good");
    assert_eq!(
        left_of_cycle_and(&[(&[5, 6], 1.0), (&[6, 7], 1.0), (&[5, 7], 1.0)]),
        [(3, 3), (5, 5)],
        "components"
    );
}

#[test]
fn presolve_settles_huge_bundles_in_linear_time() {
    let bundles = [(0..30_000).collect(), (0..20_000).collect(), (20_000..30_000).collect()];
    let auction = Auction::from_bundles(&bundles, vec![1.0, 0.75, 0.5]).unwrap();
    let steps = steps_of(|meter| {
        let kernel = Kernel::new(&auction, auction.bids().collect(), meter).unwrap();
        assert_eq!((kernel.parts.len(), kernel.offset), (0, 1.25));
    });
    assert!(steps < 1000.0 * auction.n_entries() as f64, "{steps}");
}

/// Adds one round of cuts after the other, and returns them all with the last bound.
fn cut(auction: &Auction, rounds: usize) -> (Vec<Row>, f64) {
    let (mut lp, mut all, budget) = (relaxation(auction), Vec::new(), Budget::unlimited());
    for _ in 0..rounds {
        certified(&mut lp, auction);
        let cuts = separate(&mut lp, &mut Rivals::new(auction), 10, &mut budget.meter()).unwrap();
        assert!(cuts.iter().all(|cut| dot(&cut.entries, &lp.x) > cut.limit + 0.01));
        all.extend(cuts.clone());
        lp.change_rows(auction.n_goods(), cuts, &mut budget.meter()).unwrap();
    }
    (all, certified(&mut lp, auction))
}

#[test]
fn cuts_remove_no_packing_and_close_much_of_the_gap() {
    let (mut gaps, mut closed) = (0.0, 0.0);
    for auction in (0..20).flat_map(|seed| [random_auction(seed), hard_auction(seed)]) {
        let (cuts, bound) = cut(&auction, 3);
        for cut in cuts {
            let mut entries = vec![0.0; auction.n_bids()];
            cut.entries.iter().for_each(|&(bid, entry)| entries[bid as usize] = entry);
            assert!(optimum(&auction.with_values(entries).unwrap()) <= cut.limit);
        }
        let first = certified(&mut relaxation(&auction), &auction);
        (gaps, closed) = (gaps + first - optimum(&auction), closed + first - bound);
    }
    assert_reaches("cuts", closed / gaps, 0.85);
}

#[test]
fn one_round_of_cuts_closes_an_odd_cycle_and_a_clique() {
    assert!((cut(&cycle(7), 1).1 - 3.0).abs() < 1e-6);
    // Each two of seven bids share a good. No rounded sum of those rows gives the whole clique.
    let good = |one: u32, other: u32| 7 * one.min(other) + one.max(other);
    let bundles: Vec<_> = (0..7).map(|bid| (0..7).map(|other| good(bid, other)).collect()).collect();
    let (cuts, bound) = cut(&Auction::from_bundles(&bundles, vec![1.0; 7]).unwrap(), 1);
    assert!((bound - 1.0).abs() < 1e-6);
    assert_eq!(
        cuts.iter().filter(|cut| cut.limit == 1.0 && cut.entries.len() == 7).count(),
        1,
        "copies are dropped"
    );
}

fn empty_record() -> Record {
    Record { winners: Vec::new(), value: 0.0, target: 1e-9, step: 1e-9 }
}

/// The optimum by one tree, and its steps.
fn solved_by<T: Tree>(auction: &Auction) -> (f64, f64) {
    let mut record = empty_record();
    let steps = steps_of(|meter| {
        let mut tree = T::new(auction, meter).unwrap();
        assert!(meter.limited(200_000_000, |meter| tree.advance(auction, &mut record, meter)).unwrap());
    });
    Packing::from_winners(auction, &record.winners).unwrap();
    (auction.value_of(&record.winners), steps)
}

/// The best value of a packing of these bids, by enumeration.
fn enumerated(bids: &[(u64, f64)]) -> f64 {
    let with = |(place, &(goods, value)): (usize, &(u64, f64))| {
        value
            + enumerated(&bids[..place].iter().copied().filter(|bid| bid.0 & goods == 0).collect::<Vec<_>>())
    };
    bids.iter().enumerate().map(with).fold(0.0, f64::max)
}

/// For at most 64 goods.
fn enumerated_optimum(auction: &Auction) -> f64 {
    let goods = |bid| auction.bundle(bid).iter().fold(0, |set, good| set | 1 << good.0);
    enumerated(&auction.bids().map(|bid| (goods(bid), auction.value(bid))).collect::<Vec<_>>())
}

#[test]
fn the_colouring_prunes_well_and_rightly_on_wide_bitsets() {
    let mut steps = 0.0;
    for seed in 0..2 {
        let auction = uniform(500, 60, 9, seed);
        let best = enumerated_optimum(&auction);
        let solved = solved_by::<Colouring>(&auction);
        assert!((solved.0 - best).abs() < 1e-9, "seed {seed}");
        steps += solved.1;
    }
    assert_reaches("the colouring's speed", 3e7 / steps, 0.8);
}

#[test]
fn the_colouring_finds_an_optimum_that_only_just_reaches_the_target() {
    // With equal bids on three goods the bound is exact at every level, also in a narrowed frame.
    let tied = Auction::from_bundles(&(0..300).map(|bid| vec![bid % 3]).collect::<Vec<_>>(), vec![1.0; 300])
        .unwrap();
    for (number, auction) in (0..20).map(|seed| uniform(400, 60, 12, seed)).chain([tied]).enumerate() {
        let budget = Budget::unlimited();
        let (best, meter) = (enumerated_optimum(&auction), &mut budget.meter());
        let mut record = Record { target: best - 1e-9, ..empty_record() };
        assert!(Colouring::new(&auction, meter).unwrap().advance(&auction, &mut record, meter).unwrap());
        assert!((record.value - best).abs() < 1e-9, "auction {number}");
    }
}

#[test]
fn the_colouring_needs_no_branch_where_its_bound_is_exact() {
    let auction = auction_of(&[(&[0], 1.0), (&[0], 0.5), (&[1], 0.75), (&[1], 0.25)]);
    for (target, branches) in [(1.76, false), (1.74, true)] {
        let (mut record, budget) = (Record { target, ..empty_record() }, Budget::unlimited());
        let meter = &mut budget.meter();
        assert!(Colouring::new(&auction, meter).unwrap().advance(&auction, &mut record, meter).unwrap());
        // Each branch offers its packing to the record.
        assert_eq!(record.value > 0.0, branches);
    }
}

#[test]
fn branch_and_cut_prunes_well() {
    let steps: f64 = (0..6).map(|seed| solved_by::<LpTree>(&uniform(150, 60, 3, seed)).1).sum();
    assert_reaches("the speed of branch and cut", 6.5e7 / steps, 0.7);
}

#[test]
fn a_winner_rules_out_its_rivals() {
    let (auction, budget) = (cycle(5), Budget::unlimited());
    let mut rules = <LpTree as Tree>::new(&auction, &mut budget.meter()).unwrap().rules;
    let mut implied = |winners: &[usize]| {
        let mut node = Node { lp: relaxation(&auction), trail: Vec::new(), steps: 0 };
        winners.iter().for_each(|&variable| node.narrow(variable, (1.0, 1.0)));
        rules.imply(&auction, &mut node, 0).then(|| node.lp.upper[..5].to_vec())
    };
    assert_eq!(implied(&[0]), Some(vec![1.0, 0.0, 1.0, 1.0, 0.0]));
    assert_eq!(implied(&[5]), Some(vec![0.0, 1.0, 1.0, 1.0, 0.0]), "good 0 stays unsold");
    assert_eq!(implied(&[0, 1]), None);
}

/// Rules that only note the bids which the tree fixes first.
#[derive(Clone, Default)]
struct Spy(Option<Vec<(usize, f64)>>);

impl Rules for Spy {
    type Model = ();
    const LEAST_WORTH_OF_CUTS: f64 = 0.0;

    fn imply(&mut self, _: &(), node: &mut Node, _: usize) -> bool {
        self.0.get_or_insert(node.trail.iter().map(|change| (change.variable, change.after.0)).collect());
        false
    }

    fn round(&mut self, _: &(), _: &Simplex, _: bool, _: &mut Record) {}

    fn cuts(&mut self, _: &(), _: &mut Simplex, _: &mut Meter) -> Result<Vec<Row>, Stop> {
        Ok(Vec::new())
    }
}

#[test]
fn reduced_costs_fix_exactly_the_bids_that_cannot_move_within_the_gap() {
    // Without rows the reduced costs are the costs. The bound is 1.4, so the gap is 0.5.
    let lp = Simplex::new(&[1.0, 0.4, -0.4, -0.6], vec![1.0; 4], Vec::new());
    let layout = Layout { n_bids: 4, n_sums: 0, n_whole: 4, sizes: vec![1.0; 4], trusted_from: 0.0 };
    let (mut tree, mut record) =
        (Branching::new(Spy::default(), lp, layout), Record { target: 0.9, ..empty_record() });
    tree.advance(&(), &mut record, &mut Budget::unlimited().meter()).unwrap();
    assert_eq!(tree.rules.0, Some(vec![(0, 1.0), (3, 0.0)]));
}

#[test]
fn the_bounds_of_open_parts_add_up_to_the_lp_bound() {
    let bundles: Vec<_> = (0..15).map(|bid| vec![bid, bid - bid % 5 + (bid + 1) % 5]).collect();
    let (auction, budget) = (Auction::from_bundles(&bundles, vec![1.0; 15]).unwrap(), Budget::unlimited());
    let (goal, meter) =
        (Goal { target: 0.0, grain: grain_of(&auction), first_only: false }, &mut budget.meter());
    let mut prover = Prover::new(&auction, auction.bids().collect(), &[], goal, meter).unwrap();
    assert_eq!(prover.bound(), f64::INFINITY);
    prover.bound_parts(meter).unwrap();
    assert!((7.5..7.52).contains(&prover.bound()), "{}", prover.bound());
    assert!(prover.advance(meter).unwrap());
    assert_eq!(prover.bound(), 6.0);
}

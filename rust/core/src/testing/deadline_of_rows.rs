//! The tests of the deadline for quantities, tenders and limits.

use rand::SeedableRng;

use super::deadline::{assert_punctual, assert_punctual_on_threads};
use super::markets::Market;
use crate::anytime::{Options, solve_rows};
use crate::exact::Goal;
use crate::exact::rows::RowProver;
use crate::model::grain::Grain;
use crate::prices::primal_dual::RowPricer;
use crate::search::rows::{
    Order, RowEpisode, RowGuide, Walk, dive, first_allocation, regions, search_behind,
};
use crate::{Budget, Random, Range, Rows};

/// Work that is quadratic in this number is far more than a stretch may take.
const HUGE: usize = 10_000;

fn extreme_shapes() -> Vec<(&'static str, Rows)> {
    let costs = |count: usize| (0..count).map(|bid| -(1.0 + (bid * 7 % 9) as f64)).collect::<Vec<_>>();
    let singles = || (0..HUGE as u32).map(|good| vec![(good, 1)]);
    let one_row = (0..HUGE).map(|bid| vec![(0, 1 + bid as i64 % 50)]).collect::<Vec<_>>();
    let with_bundle = |range: Range| {
        let bundles = [(0..HUGE as u32).map(|good| (good, 1)).collect()].into_iter().chain(singles());
        let gains = [-4.9 * HUGE as f64].into_iter().chain(costs(HUGE)).collect();
        Market::new(bundles.collect(), gains, vec![range; HUGE], HUGE)
    };
    let mut few_bids = with_bundle(Range { fine: 70.0, ..Range::at_least(1) });
    few_bids.add_row(Range::at_most(20), (1..=HUGE).map(|bid| (bid, 1)));
    let sale = Market::random(0, [HUGE, 1000, 500], 1, Range::at_most(1));
    let pairs = (0..3000).fold(sale.clone(), |market, pair| {
        market.with_winners([pair % 500, (pair % 500 + 1 + pair / 500) % 500], 1)
    });
    [
        ("one huge equation", Market::new(one_row, costs(HUGE), vec![Range::exactly(100_003)], HUGE)),
        ("one huge bundle", with_bundle(Range::exactly(1))),
        ("reserve prices and a limit on bids", few_bids),
        ("thousands of limits", pairs),
        (
            "one bidder with all bids",
            Market::random(1, [HUGE, 1000, 1], 3, Range::at_least(4)).with_winners([0], 1),
        ),
        ("a share for each bidder", sale.with_shares(1)),
    ]
    .map(|(name, market)| (name, market.scaled_rows()))
    .into()
}

fn on_all_shapes(steps: u64, methods: impl Fn(&Rows, &dyn Fn(&str, &dyn Fn(&Budget)))) {
    for (shape, rows) in extreme_shapes() {
        let size = rows.n_entries() + rows.n_bids() + rows.n_rows();
        methods(&rows, &|name, method| assert_punctual(&format!("{name} on {shape}"), size, steps, method));
    }
}

#[test]
fn each_heuristic_among_rows_is_punctual() {
    let steps = 8_000_000;
    on_all_shapes(steps, |rows, check| {
        let (mut pricer, unlimited) = (RowPricer::new(rows), Budget::unlimited());
        unlimited.meter().limited(steps, |meter| pricer.refine(RowPricer::is_approximate, meter)).unwrap();
        let (guide, first) =
            (RowGuide::new(rows, &pricer), first_allocation(rows, &mut unlimited.meter()).unwrap().unwrap());
        let episode = |walk| RowEpisode {
            walk,
            start: None,
            required: rows.bids().collect(),
            incumbent: first.clone(),
            spread: guide.mean_gain,
            count: HUGE / 2,
            floor: f64::NEG_INFINITY,
            reach: 1e3,
            heat: 1.0,
            steps: steps / 2,
            repair_steps: steps,
        };
        let random = || Random::seed_from_u64(0);
        check("the first allocation", &|budget| _ = first_allocation(rows, &mut budget.meter()));
        check("flips", &|_| _ = rows.flip_freely(&first, &rows.bids().collect::<Vec<_>>()).unwrap());
        check("prices", &|budget| _ = RowPricer::new(rows).refine(|_| false, &mut budget.meter()));
        check("a dive", &|budget| _ = dive(&guide, Order::OfLp, steps, &mut random(), &mut budget.meter()));
        for walk in [Walk::Messages, Walk::Swaps, Walk::Exchanges] {
            check(&format!("{walk:?}"), &|budget| {
                _ = episode(walk).run(&guide, &mut random(), &mut budget.meter())
            });
        }
        check("indicators first", &|budget| {
            search_behind(&guide, episode(Walk::Messages), &mut random(), &mut budget.meter());
        });
        check("regions", &|budget| {
            let (winners, meter) = (&mut first.clone(), &mut budget.meter());
            _ = regions::resolve(&guide, winners, &mut 500.0, Grain::WHOLE, 2 * steps, &mut random(), meter);
        });
    });
}

#[test]
fn the_proof_and_the_whole_solver_among_rows_are_punctual() {
    on_all_shapes(60_000_000, |rows, check| {
        check("the proof", &|budget| {
            let goal = Goal { target: rows.least_worth() - 1.0, grain: Grain::WHOLE, first_only: false };
            _ = RowProver::new(rows, &vec![0.0; rows.n_rows()], &[], goal).advance(&mut budget.meter());
        });
        check("the solver", &|budget| {
            _ = solve_rows(rows.clone(), &Options::default(), budget, |_| true).unwrap()
        });
    });
}

#[test]
fn the_solver_among_rows_is_punctual_on_real_threads() {
    let (options, mut workers) = (Options { threads: 2, ..Default::default() }, 0);
    for (shape, rows) in extreme_shapes() {
        workers +=
            assert_punctual_on_threads(shape, rows.n_entries() + rows.n_bids() + rows.n_rows(), |budget| {
                solve_rows(rows, &options, budget, |_| true).unwrap();
            });
    }
    assert!(workers >= 4, "{workers}");
}

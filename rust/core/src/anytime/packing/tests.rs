//! Each method as the portfolio sets it up, with no other method and no proof to make up for it.

use super::portfolio::Packings;
use super::*;
use crate::anytime::Part;
use crate::anytime::form::Portfolio;
use crate::anytime::memory::{Account, Elite, Pool};
use crate::testing::auctions::{Case, DENSE, SPARSE, assert_reaches, gap_closed, grain_of};
use Method::*;
use portfolio::{Find, Job};

const ALL: [Method; 6] = [Messages, Anneal, Tabu, Reheat, Lean, Regions];

/// The greedy packing and the first prices.
fn opened(case: &Case) -> (Standing<&Auction>, Guide<'_>) {
    let mut pricer = Pricer::new(&case.auction);
    pricer.approximate(&mut Budget::unlimited().meter()).unwrap();
    let mut standing = Standing::new(&case.auction, grain_of(&case.auction), 0.0, pricer.bound, 0.0);
    standing.offer(&case.greedy);
    (standing, Guide::new(&case.auction, &pricer))
}

#[test]
fn an_episode_of_each_method_closes_most_of_the_gap() {
    for (cases, least) in [(&SPARSE[..1], 0.85), (&DENSE[..2], 0.85)] {
        for method in [Messages, Anneal, Tabu, Reheat, Lean] {
            let closed = gap_closed(cases, |case, random| {
                let (standing, guide) = opened(case);
                let start = if matches!(method, Reheat | Lean) { case.greedy.clone() } else { Vec::new() };
                let (recipe, gap) = (recipe::Recipe::usual(&standing), standing.bound - standing.value);
                let episode = recipe.episode(method, start, 2_000_000, gap, &guide, random);
                episode.run(&guide, random, &mut Budget::unlimited().meter())
            });
            assert_reaches(&format!("{method:?}"), closed, least);
        }
    }
}

#[test]
fn each_method_gets_turns_from_its_own_start_unless_it_is_left_out() {
    for without in [vec![], vec![Part::Search(Tabu)]] {
        let ((mut standing, guide), random) = (opened(&SPARSE[0]), &mut Random::seed_from_u64(0));
        let (mut portfolio, mut turns) = (Packings::new(Random::seed_from_u64(0), &without), Vec::new());
        for _ in 0..12 {
            let (job, steps) = portfolio.next(&standing, &guide, 100_000);
            turns.push(match &job {
                Job::Episode(method, _, episode) => {
                    assert_eq!(episode.start.is_empty(), !matches!(method, Reheat | Lean), "{method:?}");
                    *method
                }
                Job::Regions(..) => Regions,
            });
            let find = Packings::run(job, &guide, steps, random, &mut Budget::unlimited().meter());
            portfolio.absorb(find, &mut standing);
        }
        for method in ALL {
            assert_eq!(turns.contains(&method), !without.contains(&Part::Search(method)), "{method:?}");
        }
    }
}

#[test]
fn a_find_is_merged_with_the_best_packing() {
    let auction =
        Auction::from_bundles(&[vec![0], vec![0], vec![1], vec![1]], vec![1.0, 0.5, 0.5, 0.75]).unwrap();
    let mut standing = Standing::new(&auction, grain_of(&auction), 0.0, 2.0, 0.0);
    standing.offer(&[BidId(0), BidId(2)]);
    let find = Find::Regions(vec![BidId(1), BidId(3)], 3.0);
    Packings::new(Random::seed_from_u64(0), &[]).absorb(find, &mut standing);
    assert_eq!(standing.winners, [BidId(0), BidId(3)]);
}

#[test]
fn the_pool_keeps_the_better_of_two_similar_packings_and_the_best_first() {
    let mut pool = Pool(Vec::new());
    for (first, value) in [(0, 2.0), (1, 1.0), (100, 3.0), (101, 4.0), (200, 2.5)] {
        pool.admit(Elite { winners: (first..first + 20).map(BidId).collect(), value, recipe: () });
    }
    assert_eq!(pool.0.iter().map(|elite| elite.value).collect::<Vec<_>>(), [4.0, 2.5, 2.0]);
}

#[test]
fn a_method_that_pays_off_weighs_more_and_is_charged_less() {
    let mut accounts = [Account::NEW; 2];
    accounts[0].book(10.0, true);
    accounts[1].book(9.0, false);
    assert!(accounts[0].by_success((0.1, 1.0)) > accounts[1].by_success((0.1, 1.0)));
    let weights = accounts.map(|account| account.standing_among(accounts.into_iter(), 1.0));
    assert!(weights[0] > 10.0 * weights[1] && weights[1] > 0.0);
    accounts.iter_mut().zip(weights).for_each(|(account, weight)| account.charge(1000, weight));
    assert!(accounts[0].charged < accounts[1].charged);
}

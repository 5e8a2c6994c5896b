//! SquareImp and BestImp against literal transcriptions, which list all claws of all winners at every step.

mod common;

use common::{auctions, evicted_by, for_each_packing, optimum, overlap, seeded};
use misdir_core::exchange::{bestimp, squareimp};
use misdir_core::greedy::{Key, greedy};
use misdir_core::{Auction, BidId, Budget, Stop};
use proptest::prelude::*;

/// Each claw, ascending, with the ratio of its weight to that of the winners that it evicts.
fn claws(auction: &Auction, winners: &[BidId], power: i32) -> Vec<(Vec<BidId>, f64)> {
    let losers = || auction.positive_bids().filter(|bid| !winners.contains(bid));
    let mut claws: Vec<_> =
        losers().map(|bid| vec![bid]).filter(|claw| evicted_by(auction, claw, winners).is_empty()).collect();
    for &centre in winners {
        let rivals: Vec<_> = losers().filter(|&bid| overlap(auction, bid, centre)).collect();
        for_each_packing(auction, &rivals, usize::MAX, &mut Vec::new(), &mut |set| {
            claws.extend((!set.is_empty()).then(|| set.to_vec()))
        });
    }
    let weight = |bids: &[BidId]| bids.iter().fold(0.0, |sum, &bid| sum + auction.value(bid).powi(power));
    let with_ratio = |claw: Vec<BidId>| {
        let ratio = weight(&claw) / weight(&evicted_by(auction, &claw, winners));
        (claw, ratio)
    };
    claws.into_iter().map(with_ratio).collect()
}

fn put_in(auction: &Auction, claw: &[BidId], winners: &mut Vec<BidId>) {
    let evicted = evicted_by(auction, claw, winners);
    winners.retain(|winner| !evicted.contains(winner));
    winners.extend(claw);
    winners.sort_unstable();
}

fn greedy_2(auction: &Auction) -> Vec<BidId> {
    greedy(auction, Key::Value, &Budget::unlimited()).0.winners()
}

/// Each step must be one that the definition allows, and the last must leave none.
fn check_steps(auction: &Auction, is_bestimp: bool) -> f64 {
    let budget = Budget::unlimited();
    let (outcome, mut winners, power) = if is_bestimp {
        (bestimp(auction, None, true, &budget).unwrap(), greedy_2(auction), 1)
    } else {
        let without_goods = auction.positive_bids().filter(|&bid| auction.bundle(bid).is_empty());
        (squareimp(auction, &[], true, &budget).unwrap(), without_goods.collect(), 2)
    };
    for step in &outcome.trace {
        let claws = claws(auction, &winners, power);
        let &(_, ratio) = claws.iter().find(|claw| claw.0 == step.entered).expect("this is no claw");
        assert!(ratio > 1.0);
        assert!(!is_bestimp || claws.iter().all(|claw| claw.1 <= ratio * (1.0 + 1e-11)), "not the best claw");
        // SquareImp takes the earliest bid that overlaps no winner, or else a claw of the earliest centre that has one.
        let order = |claw: &[BidId]| {
            let centre =
                winners.iter().find(|&&winner| claw.iter().all(|&bid| overlap(auction, bid, winner)));
            centre.map_or((0, claw[0]), |&centre| (1, centre))
        };
        let mut improving = claws.iter().filter(|claw| claw.1 > 1.0 + 2e-12);
        assert!(
            is_bestimp || improving.all(|claw| order(&claw.0) >= order(&step.entered)),
            "not the first claw"
        );
        put_in(auction, &step.entered, &mut winners);
    }
    assert_eq!((&outcome.winners, outcome.stop), (&winners, None));
    assert!(claws(auction, &winners, power).iter().all(|claw| claw.1 <= 1.0 + 2e-12), "a claw is left");
    auction.value_of(&winners)
}

/// Distinct values on bundles of one to four goods, so that one claw is the best at every step.
fn auctions_without_ties() -> impl Strategy<Value = Auction> {
    prop::collection::vec((prop::collection::vec(0..24u32, 1..=4), 0.7..1.3f64), 10..70).prop_map(|bids| {
        let values = bids.iter().map(|(bundle, rate)| rate * (bundle.len() as f64).sqrt()).collect();
        Auction::from_bundles(&bids.into_iter().map(|bid| bid.0).collect::<Vec<_>>(), values).unwrap()
    })
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn each_step_follows_the_definition(auction in auctions(36), is_bestimp: bool) {
        check_steps(&auction, is_bestimp);
    }

    #[test]
    fn guarantees_hold(auction in auctions(13)) {
        let best = optimum(&auction) * (1.0 - 1e-9);
        let d = auction.bundles().iter().map(<[_]>::len).max().unwrap_or(0).max(1) as f64;
        assert!(check_steps(&auction, false) * (d + 1.0) / 2.0 >= best);
        assert!(check_steps(&auction, true) * 2.0 * (d + 1.0) / 3.0 >= best);
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn bestimp_ends_where_its_transcription_does(auction in auctions_without_ties()) {
        let mut winners = greedy_2(&auction);
        let order = |a: &(Vec<BidId>, f64), b: &(Vec<BidId>, f64)| {
            a.1.total_cmp(&b.1).then(auction.value_of(&a.0).total_cmp(&auction.value_of(&b.0)))
        };
        while let Some((claw, _)) = claws(&auction, &winners, 1).into_iter().filter(|claw| claw.1 > 1.0).max_by(order) {
            put_in(&auction, &claw, &mut winners);
        }
        assert_eq!(bestimp(&auction, None, false, &Budget::unlimited()).unwrap().winners, winners);
        check_steps(&auction, false);
    }
}

/// One bid of 100 for all goods, and a bid for each single good.
fn star(goods: u32, single: f64) -> Auction {
    let bundles: Vec<Vec<u32>> =
        [(0..goods).collect()].into_iter().chain((0..goods).map(|good| vec![good])).collect();
    Auction::from_bundles(&bundles, [100.0].into_iter().chain((0..goods).map(|_| single)).collect()).unwrap()
}

#[test]
fn squares_keep_a_large_bid_that_plain_values_give_up() {
    let (auction, budget) = (star(4, 49.0), Budget::unlimited());
    assert_eq!(squareimp(&auction, &[], false, &budget).unwrap().winners, [BidId(0)]);
    assert_eq!(bestimp(&auction, None, false, &budget).unwrap().winners.len(), 4);
}

#[test]
fn a_claw_may_have_thousands_of_bids() {
    let (auction, budget) = (star(3000, 2.0), Budget::unlimited());
    assert_eq!(squareimp(&auction, &[], false, &budget).unwrap().winners.len(), 3000);
    assert_eq!(bestimp(&auction, None, false, &budget).unwrap().exchanges, 1);
}

#[test]
fn a_search_cut_short_says_so() {
    let outcome = squareimp(&star(4, 60.0), &[], false, &Budget::new(None, Some(1))).unwrap();
    assert_eq!((outcome.winners, outcome.stop), (vec![BidId(0)], Some(Stop::IterationLimit)));
}

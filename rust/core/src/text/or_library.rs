//! OR-Library set packing: the counts of goods and bids, the values, then the bids on each good.

use std::fmt::Write;

use super::tokens::Tokens;
use super::{Parsed, write_value};
use crate::limits::MAX_ENTRIES;
use crate::{Auction, Error, Lists};

pub fn parse(text: &[u8]) -> Result<Parsed, Error> {
    let mut tokens = Tokens::new(text);
    let (n_goods, n_bids) = (tokens.count_of_goods()?, tokens.count_of_bids()?);
    // Nothing is allocated on the header's word: every list grows with what the file holds.
    let mut values = Vec::new();
    for _ in 0..n_bids {
        values.push(tokens.next_value("another bid's value")?);
    }
    let mut entries = Vec::new();
    for good in 0..n_goods {
        for _ in 0..tokens.count("the number of bids on a good", (MAX_ENTRIES - entries.len()) as u64)? {
            let word = tokens.expect("another bid's number")?;
            entries.push((tokens.ordinal(word, "a bid's number", n_bids)? as usize, good as i64));
        }
    }
    tokens.expect_end(&format!("the last of the {n_goods} declared goods"))?;
    let bundles = Lists::group(values.len(), || entries.iter().copied());
    let starts = bundles.starts().iter().map(|&start| start.into()).collect();
    Ok(Parsed { starts, goods: bundles.items().to_vec(), values, n_goods })
}

pub fn write(auction: &Auction) -> String {
    let mut out = format!("{} {}\n", auction.n_goods(), auction.n_bids());
    for &value in auction.values() {
        write_value(&mut out, value);
        out.push(' ');
    }
    for good in auction.goods() {
        _ = writeln!(out, "\n{}", auction.bids_on(good).len());
        auction.bids_on(good).iter().for_each(|bid| _ = write!(out, "{} ", bid.0 + 1));
    }
    out + "\n"
}

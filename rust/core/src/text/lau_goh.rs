//! The original layout of Lau and Goh: two counts, then a line a bid with its value and goods from 1.

use std::fmt::Write;

use super::tokens::Tokens;
use super::{Parsed, write_value};
use crate::limits::MAX_DECLARED_GOODS;
use crate::{Auction, Error};

pub fn parse(text: &[u8]) -> Result<Parsed, Error> {
    let mut tokens = Tokens::new(text);
    let first = tokens.count("the first count", MAX_DECLARED_GOODS)?;
    let second = tokens.count("the second count", MAX_DECLARED_GOODS)?;
    if tokens.word_on_line().is_some() {
        return Err(tokens.fault("the first line must hold only the counts of goods and bids"));
    }
    // Copies differ in the order of the counts, so the number of lines tells which is the bids.
    let (mut ahead, mut lines) = (tokens.clone(), 0);
    while ahead.word().is_some() {
        while ahead.word_on_line().is_some() {}
        lines += 1;
    }
    let n_goods = match lines {
        _ if lines == second => first,
        _ if lines == first => second,
        _ => {
            return Err(ahead.fault(format!(
                "the file ends after {lines} bids, but its counts are {first} and {second}"
            )));
        }
    };
    let mut parsed = Parsed::new(n_goods);
    while let Some(word) = tokens.word() {
        let value = tokens.value(word)?;
        while let Some(word) = tokens.word_on_line() {
            parsed.goods.push(tokens.ordinal(word, "a good", n_goods)?);
        }
        parsed.end_bid(value);
    }
    Ok(parsed)
}

pub fn write(auction: &Auction) -> String {
    let mut out = format!("{} {}\n", auction.n_goods(), auction.n_bids());
    for bid in auction.bids() {
        let start = out.len();
        write_value(&mut out, auction.value(bid));
        // A value with a point cannot be taken for a count, which tells this layout from OR-Library.
        if !out[start..].contains(['.', 'e']) {
            out.push_str(".0");
        }
        auction.bundle(bid).iter().for_each(|good| _ = write!(out, " {}", good.0 + 1));
        out.push('\n');
    }
    out
}

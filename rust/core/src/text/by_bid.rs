//! OR-Library's layout for crew schedules: M goods, N bids; then each bid's cost, a count and that many goods.

use super::Parsed;
use super::tokens::Tokens;
use crate::Error;
use crate::limits::MAX_ENTRIES;

pub fn parse(text: &[u8]) -> Result<Parsed, Error> {
    let mut tokens = Tokens::new(text);
    let (n_goods, n_bids) = (tokens.count_of_goods()?, tokens.count_of_bids()?);
    let mut parsed = Parsed::new(n_goods);
    for _ in 0..n_bids {
        let cost = tokens.next_value("another bid's cost")?;
        for _ in 0..tokens.count("the number of goods in a bid", (MAX_ENTRIES - parsed.goods.len()) as u64)? {
            let word = tokens.expect("another good")?;
            parsed.goods.push(tokens.ordinal(word, "a good", n_goods)?);
        }
        parsed.end_bid(cost);
    }
    tokens.expect_end(&format!("the last of the {n_bids} declared bids"))?;
    Ok(parsed)
}

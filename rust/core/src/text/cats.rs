//! The format of CATS, also as SATS writes it, and its multi-unit variant.

use std::fmt::Write;

use super::tokens::{Tokens, quoted};
use super::{Parsed, Quantities, write_value};
use crate::limits::MAX_DECLARED_GOODS;
use crate::{Auction, Error};

struct Header {
    goods: u64,
    bids: u64,
    dummies: u64,
    bids_line: usize,
    /// The line of `maximums`, and the supply of each good. Each good of a bid is then followed by its units.
    maximums: Option<(usize, Vec<i64>)>,
}

/// Refuses a multi-unit file.
pub fn parse(text: &[u8]) -> Result<Parsed, Error> {
    if let Some((line, _)) = parse_header(&mut Tokens::new(text))?.maximums {
        return Err(Error::Line { line, cause: "this multi-unit file needs parse_with_units".into() });
    }
    Ok(parse_with_units(text)?.bids)
}

pub fn parse_with_units(text: &[u8]) -> Result<Quantities, Error> {
    let mut tokens = Tokens::new(text);
    let header = parse_header(&mut tokens)?;
    let (mut parsed, mut units) = (Parsed::new(header.goods), Vec::new());
    while let Some(word) = tokens.word() {
        if parsed.values.len() as u64 == header.bids {
            return Err(tokens.fault(format!("the header declares {} bids, but more follow", header.bids)));
        }
        tokens.integer(word, "the bid's number")?;
        let value = tokens.next_value("the bid's value")?;
        parse_bundle(&mut tokens, &header, &mut parsed.goods, &mut units)?;
        parsed.end_bid(value);
    }
    if (parsed.values.len() as u64) < header.bids {
        let (found, Header { bids, bids_line, .. }) = (parsed.values.len(), header);
        return Err(
            tokens.fault(format!("the file ends after {found} bids, but line {bids_line} declares {bids}"))
        );
    }
    let mut supply = header.maximums.unwrap_or_default().1;
    supply.truncate(header.goods as usize);
    Ok(Quantities { bids: parsed, units, supply })
}

fn parse_header(tokens: &mut Tokens) -> Result<Header, Error> {
    let (mut goods, mut bids, mut dummies, mut bids_line) = (None, None, None, 0);
    let mut maximums = None;
    while tokens.clone().word().is_some_and(|word| word[0].is_ascii_alphabetic()) {
        let keyword = tokens.expect("a keyword")?;
        let earlier = match keyword.to_ascii_lowercase().as_slice() {
            b"goods" => goods.replace(tokens.count_of_goods()?),
            b"dummy" => dummies.replace(tokens.count("the number of dummy goods", MAX_DECLARED_GOODS)?),
            b"bids" => {
                bids_line = tokens.line();
                bids.replace(tokens.count_of_bids()?)
            }
            b"maximums" => {
                let (line, mut supply) = (tokens.line(), Vec::new());
                while tokens.clone().word_on_line().is_some() {
                    supply.push(tokens.units("a good's maximum")?);
                }
                maximums.replace((line, supply)).map(|_| 0)
            }
            _ => {
                return Err(
                    tokens.fault(format!("expected goods, bids, dummy or maximums, not {}", quoted(keyword)))
                );
            }
        };
        if earlier.is_some() {
            return Err(tokens.fault(format!("the header states {} twice", quoted(keyword))));
        }
    }
    let missing = |keyword| tokens.fault(format!("the header has no '{keyword}' line"));
    let (goods, bids) = (goods.ok_or_else(|| missing("goods"))?, bids.ok_or_else(|| missing("bids"))?);
    let dummies = dummies.unwrap_or(0);
    if let Some((line, supply)) = &maximums {
        let count = supply.len() as u64;
        let lists_dummies =
            count == goods + dummies && supply[goods as usize..].iter().all(|&units| units == 1);
        if count != goods && !lists_dummies {
            return Err(Error::Line {
                line: *line,
                cause: format!("there are {goods} goods, but {count} maximums"),
            });
        }
    }
    Ok(Header { goods, bids, dummies, bids_line, maximums })
}

fn parse_bundle(
    tokens: &mut Tokens,
    header: &Header,
    goods: &mut Vec<i64>,
    units: &mut Vec<i64>,
) -> Result<(), Error> {
    let Header { goods: real, dummies, .. } = *header;
    let (mut line_end, first) = (None, goods.len());
    loop {
        let word = match tokens.word_on_line() {
            Some(word) => word,
            None => {
                line_end.get_or_insert(tokens.line());
                tokens.expect("the bid's closing '#'")?
            }
        };
        if word == b"#" {
            if header.maximums.is_some() {
                let mut sorted = goods[first..].to_vec();
                sorted.sort_unstable();
                if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
                    return Err(tokens.fault(format!("the bid has two quantities for good {}", pair[0])));
                }
            }
            return Ok(());
        }
        let good = tokens.integer(word, "a good").and_then(|good| match good {
            // SATS counts dummies down from -1.
            ..0 if good.unsigned_abs() <= dummies => Ok(real as i64 - good - 1),
            0.. if (good as u64) < real + dummies => Ok(good),
            _ => Err(tokens
                .fault(format!("good {good} is out of range: there are {real} goods and {dummies} dummies"))),
        });
        // A bid may run over several lines, but a fault there most likely means a lost end mark.
        goods.push(good.map_err(|fault| match line_end {
            Some(line) => Error::Line { line, cause: format!("the bid has no closing '#' ({fault})") },
            None => fault,
        })?);
        if header.maximums.is_some() {
            units.push(tokens.units("the quantity after a good")?);
            if goods[goods.len() - 1] as u64 >= real && units[units.len() - 1] != 1 {
                return Err(tokens.fault("the quantity of a dummy good must be 1"));
            }
        }
    }
}

/// The auction's last `dummies` goods are declared as dummies.
pub fn write(auction: &Auction, dummies: usize) -> String {
    let mut out =
        format!("goods {}\nbids {}\ndummy {dummies}\n\n", auction.n_goods() - dummies, auction.n_bids());
    for bid in auction.bids() {
        _ = write!(out, "{}\t", bid.0);
        write_value(&mut out, auction.value(bid));
        auction.bundle(bid).iter().for_each(|good| _ = write!(out, "\t{}", good.0));
        out.push_str("\t#\n");
    }
    out
}

//! Multidimensional knapsacks: N bids, M goods and an optimum; N values; M rows of N quantities; M supplies.

use super::tokens::Tokens;
use super::{Parsed, Quantities};
use crate::{Error, Lists};

/// All problems of a file. Those of OR-Library begin with their count, on a line of its own.
pub fn parse(text: &[u8]) -> Result<Vec<Quantities>, Error> {
    let (mut tokens, mut counted) = (Tokens::new(text), Tokens::new(text));
    let count = counted.count_of_bids()?;
    let has_count = counted.clone().word_on_line().is_none();
    let several = has_count.then(|| problems(&mut counted, count));
    match several {
        Some(Ok(all)) => Ok(all),
        // A file with a number a line also begins like that.
        Some(Err(fault)) => problems(&mut tokens, 1).or(Err(fault)),
        None => problems(&mut tokens, 1).or_else(|fault| problems(&mut counted, count).or(Err(fault))),
    }
}

fn problems(tokens: &mut Tokens, count: u64) -> Result<Vec<Quantities>, Error> {
    let all = (0..count.max(1)).map(|_| problem(tokens)).collect::<Result<_, _>>()?;
    tokens.expect_end("the last supply")?;
    Ok(all)
}

fn problem(tokens: &mut Tokens) -> Result<Quantities, Error> {
    let (n_bids, n_goods) = (tokens.count_of_bids()?, tokens.count_of_goods()?);
    tokens.next_value("the optimum, or 0")?;
    let values =
        (0..n_bids).map(|_| tokens.next_value("another bid's value")).collect::<Result<Vec<_>, _>>()?;
    let mut entries = Vec::new();
    for good in (0..n_goods as i64).take_while(|_| n_bids > 0) {
        for bid in 0..values.len() {
            let units = tokens.units("a quantity")?;
            entries.extend((units > 0).then_some((bid, (good, units))));
        }
    }
    let supply = (0..n_goods).map(|_| tokens.units("a supply")).collect::<Result<_, _>>()?;
    let bundles = Lists::group(values.len(), || entries.iter().copied());
    let starts = bundles.starts().iter().map(|&start| start.into()).collect();
    let (goods, units) = bundles.items().iter().copied().unzip();
    Ok(Quantities { bids: Parsed { starts, goods, values, n_goods }, units, supply })
}

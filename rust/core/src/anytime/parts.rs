//! The parts of the solver by name, for the ablation benchmark.

use super::Method;
use super::rows::RowMethod;
use crate::Error;
use crate::search::rows::Walk;

/// A part of the solver that can be left out, to measure what it adds.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Search(Method),
    Core,
    Misdirection,
    Merge,
    Proof,
    SharedTree,
    RowSearch(RowMethod),
}

impl std::str::FromStr for Part {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Ok(match name {
            "messages" => Self::Search(Method::Messages),
            "lean" => Self::Search(Method::Lean),
            "anneal" => Self::Search(Method::Anneal),
            "tabu" => Self::Search(Method::Tabu),
            "reheat" => Self::Search(Method::Reheat),
            "regions" => Self::Search(Method::Regions),
            "core" => Self::Core,
            "misdirection" => Self::Misdirection,
            "merge" => Self::Merge,
            "proof" => Self::Proof,
            "shared-tree" => Self::SharedTree,
            "row-messages" => Self::RowSearch(RowMethod::Fresh(Walk::Messages)),
            "row-swaps" => Self::RowSearch(RowMethod::Fresh(Walk::Swaps)),
            "row-exchanges" => Self::RowSearch(RowMethod::Fresh(Walk::Exchanges)),
            "row-switches" => Self::RowSearch(RowMethod::Switches),
            "row-dive" => Self::RowSearch(RowMethod::Dive),
            "row-regions" => Self::RowSearch(RowMethod::Regions),
            _ => return Err(Error::Invalid(format!("the solver has no part called {name}"))),
        })
    }
}

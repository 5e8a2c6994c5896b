//! What every algorithm works on and within: bids, allocations, and the budget of a search.

pub mod assignment;
pub mod auction;
pub mod auxiliary;
pub mod budget;
pub mod containers;
pub mod disguise;
pub mod error;
pub mod grain;
pub mod graph;
pub mod ids;
pub mod limits;
pub mod packing;
pub mod rows;

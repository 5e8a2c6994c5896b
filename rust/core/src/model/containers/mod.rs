//! Compact containers that know nothing of auctions.

pub mod bitset;
pub mod lists;

//! The largest input that is accepted. Indices are 32 bits wide, which these limits leave room for.

/// Bids in one auction.
pub const MAX_BIDS: usize = 100_000_000;
/// Distinct goods in one auction, dummy goods included.
pub const MAX_GOODS: usize = 500_000_000;
/// The sum of all bundle sizes.
pub const MAX_ENTRIES: usize = 2_000_000_000;
/// The count of goods that a file may declare. Numbers that no bid uses cost no memory.
pub const MAX_DECLARED_GOODS: u64 = 100_000_000_000;
/// The units of one good in a bundle, a supply or a demand.
pub const MAX_UNITS: u64 = 1_000_000_000_000;

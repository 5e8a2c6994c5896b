//! Tools that only the tests use, and the tests of the deadline.

pub mod auctions;
pub mod deadline;
mod deadline_of_rows;
pub mod markets;
pub mod work;

pub use work::longest_stretch;

//! Tools that only the tests use, and the tests of the deadline for set packing and the paper's algorithms.

pub mod auctions;
pub mod deadline;
pub mod work;

pub use work::longest_stretch;

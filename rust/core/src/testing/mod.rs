//! Tools that only the tests use.

pub mod work;

pub use work::longest_stretch;

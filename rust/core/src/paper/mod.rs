//! The algorithms of Knoche and Krysta's study, and what it leaves to future work.

pub mod critical;
pub mod exchange;
pub mod greedy;
pub mod multi_unit;
pub(crate) mod objective;
pub mod rounding;
pub mod traps;

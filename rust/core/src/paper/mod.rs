//! The algorithms of Knoche and Krysta's study.

pub mod critical;
pub mod exchange;
pub mod greedy;
mod objective;
pub mod rounding;

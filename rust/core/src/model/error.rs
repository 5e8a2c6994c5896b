/// Why an input was refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// A fault in a text file; lines count from 1.
    #[error("line {line}: {cause}")]
    Line { line: usize, cause: String },
    /// A fault in one bid; bids count from 0.
    #[error("bid {bid}: {cause}")]
    Bid { bid: usize, cause: String },
    /// A fault in an argument, or in the input as a whole.
    #[error("{0}")]
    Invalid(String),
}

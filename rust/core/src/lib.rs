//! Winner determination for combinatorial auctions, also known as weighted set packing.
//!
//! ```
//! use misdir_core::{Auction, BidId, Budget, exchange};
//!
//! let auction = Auction::from_bundles(&[vec![0, 1], vec![0], vec![1]], vec![5.0, 4.0, 4.0])?;
//! let options = exchange::Options::default();
//! let found = exchange::misdirect(&auction, &options, 100, None, &Budget::unlimited())?;
//! assert_eq!(found.winners, [BidId(1), BidId(2)]);
//! assert_eq!(auction.value_of(&found.winners), 8.0);
//! # Ok::<(), misdir_core::Error>(())
//! ```

pub mod anytime;
mod auction;
mod bitset;
mod budget;
pub mod critical;
mod error;
mod exact;
pub mod exchange;
mod grain;
mod graph;
pub mod greedy;
mod ids;
pub mod limits;
mod lists;
mod objective;
mod packing;
pub mod prices;
mod pricing;
pub mod rounding;
mod search;
pub mod text;

pub use auction::Auction;
pub use budget::{Budget, Stop};
pub use error::Error;
pub use ids::{BidId, GoodId};
pub use lists::Lists;
pub use packing::Packing;

/// The one random generator. It is named, so a seed means the same on every platform.
type Random = rand::rngs::Xoshiro256PlusPlus;

/// Compiles a hot function for several instruction sets and picks one at run time. What it calls must be inlined.
macro_rules! vectorised {
    ($function:item) => {
        #[multiversion::multiversion(targets(
            "x86_64+avx512f+avx512bw+avx512vl+avx512dq+bmi1+bmi2+lzcnt+popcnt",
            "x86_64+avx2+bmi1+bmi2+lzcnt+popcnt",
        ))]
        $function
    };
}
use vectorised;

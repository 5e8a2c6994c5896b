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

mod auction;
mod bitset;
mod budget;
mod error;
pub mod exchange;
pub mod greedy;
mod ids;
pub mod limits;
mod lists;
mod objective;
mod packing;
pub mod prices;
pub mod rounding;
pub mod text;

pub use auction::Auction;
pub use budget::{Budget, Stop};
pub use error::Error;
pub use ids::{BidId, GoodId};
pub use lists::Lists;
pub use packing::Packing;

/// The one random generator. It is named, so a seed means the same on every platform.
type Random = rand::rngs::Xoshiro256PlusPlus;

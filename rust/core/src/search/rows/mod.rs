//! The search among rows with ranges. It may pass through choices that overfill a row or leave it short.

mod episode;
mod exchanges;
mod feasibility;
mod greedy;
mod guide;
mod jump;
mod loads;
mod messages;
mod propagation;
mod quoting;
pub mod regions;
mod repair;
mod state;
mod swap_table;
mod swaps;
mod switches;
#[cfg(test)]
mod tests;

pub use episode::{RowEpisode, Walk};
pub use feasibility::{Order, dive, first_allocation, is_dived_at_first, propagation_steps};
pub use guide::RowGuide;
pub use switches::search_behind;

/// A number below `limit`, from random bits.
#[inline(always)]
fn below(bits: u32, limit: usize) -> usize {
    ((u64::from(bits) * limit as u64) >> 32) as usize
}

/// At most `most` items in a row, from a random place and around the end.
#[inline(always)]
fn window<T>(items: &[T], most: usize, bits: u32) -> (&[T], &[T]) {
    let (before, after) = items.split_at(below(bits, items.len()));
    (&after[..after.len().min(most)], &before[..before.len().min(most.saturating_sub(after.len()))])
}

/// Joins the lanes by halves, which vector instructions can follow.
#[inline(always)]
fn fold_lanes(lanes: [f32; loads::LANES], join: impl Fn(f32, f32) -> f32) -> f32 {
    // Without this barrier the compiler narrows the loops that fill the lanes to fit the last halves.
    let lanes = std::hint::black_box(lanes);
    let half: [f32; 8] = std::array::from_fn(|lane| join(lanes[lane], lanes[lane + 8]));
    let quarter: [f32; 4] = std::array::from_fn(|lane| join(half[lane], half[lane + 4]));
    join(join(quarter[0], quarter[2]), join(quarter[1], quarter[3]))
}

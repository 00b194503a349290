//! What a ring does to all keys, worked out without routing any.
//!
//! Over a stretch of the ring where the same tokens contest the keys, each wins
//! in proportion to its weight. Everything here sums that over the stretches.

mod contests;
mod movement;
mod shares;
mod tune;

pub use shares::Share;
pub use tune::{TuneOptions, Tuned};

/// Scales values to sum to 1, unless all are 0.
pub(crate) fn normalise(values: &mut [f64]) {
    let total: f64 = values.iter().sum();
    if total > 0.0 {
        values.iter_mut().for_each(|value| *value /= total);
    }
}

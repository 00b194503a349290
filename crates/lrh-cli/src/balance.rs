//! How far a ring's shares are from its weights.

use std::path::Path;

use anyhow::Result;
use lrh::{Ring, Scheme, Share};
use serde::Serialize;

use crate::output::{shell_word, warn};

/// Unequal weights that miss by more than this are warned about.
const WARN_ABOVE: f64 = 0.10;

/// A share further off than this is worth a tune.
pub const ADVISE_ABOVE: f64 = 0.02;

/// Statistics of actual over wanted share, among the live nodes.
#[derive(Serialize)]
pub struct Balance {
    pub max_over_avg: f64,
    pub cv: f64,
    /// The largest relative error, as a size.
    pub worst_error: f64,
    #[serde(skip)]
    worst_index: usize,
}

/// Relative to the wanted share. A node that is down or drained has none.
pub fn error(share: &Share) -> Option<f64> {
    (share.wanted > 0.0).then(|| share.actual / share.wanted - 1.0)
}

impl Balance {
    pub fn of(shares: &[Share]) -> Self {
        let errors: Vec<(usize, f64)> = shares
            .iter()
            .enumerate()
            .filter_map(|(i, share)| Some((i, error(share)?)))
            .collect();
        let live = errors.len().max(1) as f64;
        let mean = errors.iter().map(|(_, error)| error).sum::<f64>() / live;
        let variance = errors
            .iter()
            .map(|(_, error)| (error - mean).powi(2))
            .sum::<f64>()
            / live;
        let worst = errors.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let (worst_index, worst_error) = worst.copied().unwrap_or_default();
        Self {
            max_over_avg: 1.0 + errors.iter().map(|&(_, error)| error).fold(0.0, f64::max),
            cv: variance.sqrt().abs() / (1.0 + mean),
            worst_error: worst_error.abs(),
            worst_index,
        }
    }

    /// What tuning sees: a failure skews the shares only while it lasts.
    pub fn when_all_up(ring: &Ring) -> Result<Self> {
        let down: Vec<_> = ring.nodes().filter(|node| node.is_down()).collect();
        down.iter()
            .try_for_each(|node| ring.set_down(node.name(), false))?;
        let shares = ring.shares();
        down.iter()
            .try_for_each(|node| ring.set_down(node.name(), true))?;
        Ok(Self::of(&shares))
    }
}

pub fn is_tuned(ring: &Ring) -> bool {
    ring.nodes().any(|node| node.trim() != 1.0)
}

/// Such a ring has fixed tokens and no election, so nothing is left to adjust.
pub fn cannot_be_tuned(ring: &Ring) -> bool {
    ring.settings().scheme != Scheme::Lrh && ring.settings().candidates == 1
}

/// Warns about the first of the rings whose unequal weights are not met, and says whether it did.
pub fn warn_if_weights_miss<'a>(
    rings: impl IntoIterator<Item = (&'a Ring, &'a Path)>,
) -> Result<bool> {
    for (ring, path) in rings.into_iter().filter(|(ring, _)| !cannot_be_tuned(ring)) {
        let mut weights = ring
            .nodes()
            .map(|node| node.weight())
            .filter(|&weight| weight > 0.0);
        if weights
            .next()
            .is_none_or(|first| weights.all(|weight| weight == first))
        {
            continue;
        }
        let balance = Balance::when_all_up(ring)?;
        if let (true, Some(worst)) = (
            balance.worst_error > WARN_ABOVE,
            ring.nodes().nth(balance.worst_index),
        ) {
            warn(format_args!(
                "{}: shares miss their weights by up to {:.1}% (node {:?}); \
                 `lrh tune {} -o FILE` corrects that",
                path.display(),
                100.0 * balance.worst_error,
                worst.name(),
                shell_word(path)
            ));
            return Ok(true);
        }
    }
    Ok(false)
}

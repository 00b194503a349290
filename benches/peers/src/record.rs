//! A run's raw samples, from which the tables and the plot are made.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::keys::Work;

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub cpu: String,
    pub kernel: String,
    pub rows: Vec<Row>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Row {
    pub name: String,
    pub nodes: u32,
    pub skipped: Option<String>,
    /// One sample a round.
    pub lookup_ns: BTreeMap<Work, Vec<f64>>,
    pub build_ms: Vec<f64>,
    pub heap_bytes: Option<usize>,
    pub max_avg: Option<f64>,
}

impl Record {
    pub fn row(&self, name: &str, nodes: u32) -> Option<&Row> {
        self.rows
            .iter()
            .find(|row| row.name == name && row.nodes == nodes)
    }

    pub fn sizes(&self) -> Vec<u32> {
        let mut sizes: Vec<u32> = self.rows.iter().map(|row| row.nodes).collect();
        sizes.dedup();
        sizes
    }
}

/// The lower quartile, the median and the upper quartile.
pub fn quartiles(samples: &[f64]) -> Option<[f64; 3]> {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    let last = sorted.len().checked_sub(1)?;
    Some(
        [1, 2, 3].map(|quarter| {
            (sorted[last * quarter / 4] + sorted[(last * quarter).div_ceil(4)]) / 2.0
        }),
    )
}

#[test]
fn quartiles_of_small_samples() {
    assert_eq!(quartiles(&[5.0, 1.0, 3.0, 2.0, 4.0]), Some([2.0, 3.0, 4.0]));
    assert_eq!(quartiles(&[7.0]), Some([7.0; 3]));
    assert_eq!(quartiles(&[]), None);
}

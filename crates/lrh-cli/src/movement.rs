//! What going from one ring to another moves.

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;
use lrh::Ring;
use serde::Serialize;

use crate::output::{Cell, Csv, Report, percent, table};

const SAMPLED_KEYS: u32 = 1_000_000;

/// Below this, a difference of shares is rounding.
const NEGLIGIBLE: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Method {
    Exact,
    Sampled,
}

impl Method {
    fn name(self) -> &'static str {
        if self == Self::Exact {
            "exact"
        } else {
            "sampled"
        }
    }
}

/// A part of all keys, and how it was found.
#[derive(Clone, Copy, Serialize)]
struct Figure {
    share: f64,
    method: Method,
}

#[derive(Serialize)]
struct Change<'a> {
    name: &'a str,
    before: f64,
    after: f64,
}

#[derive(Serialize)]
struct Flow<'a> {
    from: &'a str,
    to: &'a str,
    #[serde(flatten)]
    figure: Figure,
}

#[derive(Serialize)]
pub struct Movement<'a> {
    moved: Figure,
    /// No mapping with the new shares could move less than the sum of the nodes' gains.
    least: Figure,
    excess: Figure,
    sampled_keys: u32,
    /// The nodes whose share changes most.
    changes: Vec<Change<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    flows: Option<Vec<Flow<'a>>>,
    #[serde(skip)]
    changed_nodes: usize,
}

impl<'a> Movement<'a> {
    /// What an edit prints. It samples only if it must.
    pub fn summary(old: &'a Ring, new: &'a Ring) -> Result<Self> {
        Self::measure(old, new, 5, false)
    }

    pub fn with_flows(old: &'a Ring, new: &'a Ring, top: usize) -> Result<Self> {
        Self::measure(old, new, top, true)
    }

    fn measure(old: &'a Ring, new: &'a Ring, top: usize, with_flows: bool) -> Result<Self> {
        let mut changes = changes(old, new);
        let least = changes
            .iter()
            .map(|change| change.after - change.before)
            .filter(|&gain| gain > 0.0);
        let least = least.fold(0.0, |sum, gain| sum + gain);
        let changed_nodes = changes.len();
        changes.truncate(top);

        let exact = old.moved_share(new);
        let samples = exact.is_none_or(|moved| with_flows && moved > 0.0);
        let mut flows = if samples {
            flows(old, new)?
        } else {
            Vec::new()
        };
        let (share, method) = match exact {
            Some(share) => (share, Method::Exact),
            None => (
                flows.iter().fold(0.0, |sum, flow| sum + flow.figure.share),
                Method::Sampled,
            ),
        };
        flows.truncate(top);
        let excess = if share - least > NEGLIGIBLE {
            share - least
        } else {
            0.0
        };
        Ok(Self {
            moved: Figure { share, method },
            least: Figure {
                share: least,
                method: Method::Exact,
            },
            excess: Figure {
                share: excess,
                method,
            },
            sampled_keys: if samples { SAMPLED_KEYS } else { 0 },
            changes,
            flows: with_flows.then_some(flows),
            changed_nodes,
        })
    }

    fn totals(&self) -> [(&'static str, Figure); 3] {
        [
            ("moved", self.moved),
            ("least", self.least),
            ("excess", self.excess),
        ]
    }
}

/// The nodes whose share differs, the largest difference first.
fn changes<'a>(old: &'a Ring, new: &'a Ring) -> Vec<Change<'a>> {
    let mut shares = BTreeMap::<&str, [f64; 2]>::new();
    for (side, ring) in [old, new].into_iter().enumerate() {
        for (node, share) in ring.nodes().zip(ring.shares()) {
            shares.entry(node.name()).or_default()[side] = share.actual;
        }
    }
    let size = |change: &Change| ((change.after - change.before).abs() / NEGLIGIBLE).round() as u64;
    let mut changes: Vec<_> = shares
        .into_iter()
        .map(|(name, [before, after])| Change {
            name,
            before,
            after,
        })
        .filter(|change| size(change) > 0)
        .collect();
    changes.sort_by_key(|change| std::cmp::Reverse(size(change)));
    changes
}

/// The largest first. The keys are always the same, so a run can be repeated.
fn flows<'a>(old: &'a Ring, new: &'a Ring) -> Result<Vec<Flow<'a>>> {
    // Multiplying by an odd number keeps the keys distinct and fills all their bytes.
    let keys =
        (0..u64::from(SAMPLED_KEYS)).map(|i| i.wrapping_mul(0x9e37_79b9_7f4a_7c15).to_le_bytes());
    let mut counts = HashMap::<(&str, &str), u32>::new();
    for (from, to) in old.get_many(keys.clone()).zip(new.get_many(keys)) {
        let (from, to) = (from?.name(), to?.name());
        if from != to {
            *counts.entry((from, to)).or_default() += 1;
        }
    }
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_unstable_by_key(|&(pair, count)| (std::cmp::Reverse(count), pair));
    let flow = |((from, to), count)| {
        let share = f64::from(count) / f64::from(SAMPLED_KEYS);
        Flow {
            from,
            to,
            figure: Figure {
                share,
                method: Method::Sampled,
            },
        }
    };
    Ok(counts.into_iter().map(flow).collect())
}

impl Report for Movement<'_> {
    fn text(&self) -> String {
        let moved = self.moved.share;
        let margin = 1.96 * (moved * (1.0 - moved).max(0.0) / f64::from(SAMPLED_KEYS)).sqrt();
        let labels = ["that move", "that had to", "in excess"];
        let totals = labels
            .into_iter()
            .zip(self.totals())
            .map(|(label, (_, figure))| {
                let method = match figure.method {
                    Method::Exact => "exact".into(),
                    Method::Sampled => format!("sampled, ±{}", percent(margin)),
                };
                [label.into(), percent(figure.share), method]
            });
        let mut text = table(["keys", ">share", "method"], totals);

        if !self.changes.is_empty() {
            let rows = self.changes.iter();
            let rows =
                rows.map(|node| [node.name.into(), percent(node.before), percent(node.after)]);
            text += "\n";
            text += &table(["node", ">before", ">after"], rows);
            if self.changed_nodes > self.changes.len() {
                text += &format!("and {} more\n", self.changed_nodes - self.changes.len());
            }
        }
        if let Some(flows) = self.flows.as_ref().filter(|flows| !flows.is_empty()) {
            let rows = flows.iter();
            let rows =
                rows.map(|flow| [flow.from.into(), flow.to.into(), percent(flow.figure.share)]);
            text += &format!("\nLargest flows, sampled with {SAMPLED_KEYS} keys:\n");
            text += &table(["from", "to", ">share"], rows);
        }
        text
    }

    fn csv(&self, csv: &mut Csv, out: &mut Vec<u8>) {
        out.extend(b"figure,from,to,share,method\n");
        let totals = self
            .totals()
            .map(|(name, figure)| (name, Cell::Empty, Cell::Empty, figure));
        let flows = self.flows.iter().flatten();
        let flows = flows.map(|flow| ("flow", flow.from.into(), flow.to.into(), flow.figure));
        for (name, from, to, Figure { share, method }) in totals.into_iter().chain(flows) {
            csv.row(
                out,
                [name.into(), from, to, share.into(), method.name().into()],
            );
        }
    }
}

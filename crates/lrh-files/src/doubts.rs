//! Warnings about nodes that are valid but may not be what their author meant.
//!
//! Names and zones are exact bytes, so nothing is corrected: that would move keys.

use std::collections::{HashMap, HashSet};

use lrh::Node;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::error::quoted;

/// The first doubt of each kind, with the index of its node.
pub fn find(nodes: &[Node]) -> impl Iterator<Item = (usize, String)> {
    [misleading_name(nodes), similar_zones(nodes)]
        .into_iter()
        .flatten()
}

fn misleading_name(nodes: &[Node]) -> Option<(usize, String)> {
    let is_hidden = |c: char| c.is_control() || c.is_whitespace() && c != ' ';
    nodes
        .iter()
        .enumerate()
        .find_map(|(index, Node { name, .. })| {
            let oddity = if name.contains(is_hidden) || name.trim() != name {
                "holds an invisible character"
            } else if !is_nfc(name) {
                "is not in Unicode's composed form (NFC)"
            } else {
                return None;
            };
            let name = quoted(name);
            Some((
                index,
                format!("the name {name} {oddity}, so it differs from one that looks the same"),
            ))
        })
}

fn similar_zones(nodes: &[Node]) -> Option<(usize, String)> {
    let (mut seen, mut by_look) = (HashSet::new(), HashMap::new());
    nodes.iter().enumerate().find_map(|(index, node)| {
        let zone = node.zone.as_deref().filter(|&zone| seen.insert(zone))?;
        let look = zone
            .trim()
            .trim_end_matches('.')
            .nfkc()
            .collect::<String>()
            .to_lowercase();
        let (zone, other) = (quoted(zone), quoted(by_look.insert(look, zone)?));
        Some((
            index,
            format!("{zone} and {other} look alike but count as two zones"),
        ))
    })
}

//! Warnings about a list that is valid but may not say what its author meant.

use std::collections::{HashMap, HashSet};

use lrh::Node;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::layout::is_any;
use crate::error::{Fault, quoted};

pub fn find(nodes: &[(usize, Node)]) -> impl Iterator<Item = Fault> {
    [
        title_as_node(nodes),
        split_accents(nodes),
        similar_zones(nodes),
    ]
    .into_iter()
    .flatten()
}

fn title_as_node(nodes: &[(usize, Node)]) -> Option<Fault> {
    let titles = [
        "names", "nodes", "hosts", "hostname", "server", "servers", "address", "cluster",
    ];
    let (line, Node { name, .. }) = nodes.first()?;
    is_any(name.trim_end_matches(':'), &titles).then(|| {
        let name = quoted(name);
        Fault::at(
            *line,
            format!("{name} is read as a node; a header says name, node or host"),
        )
    })
}

fn split_accents(nodes: &[(usize, Node)]) -> Option<Fault> {
    let (line, node) = nodes.iter().find(|(_, node)| !is_nfc(&node.name))?;
    Some(Fault::at(
        *line,
        format!(
            "the name {} is not in Unicode's composed form (NFC); names are exact bytes, so \
             it is a different node from the one that looks the same",
            quoted(&node.name)
        ),
    ))
}

fn similar_zones(nodes: &[(usize, Node)]) -> Option<Fault> {
    let (mut seen, mut by_look) = (HashSet::new(), HashMap::new());
    nodes.iter().find_map(|(line, node)| {
        let zone = node.zone.as_deref().filter(|&zone| seen.insert(zone))?;
        let look = zone
            .trim_end_matches('.')
            .nfkc()
            .collect::<String>()
            .to_lowercase();
        let (zone, other) = (quoted(zone), quoted(by_look.insert(look, zone)?));
        Some(Fault::at(
            *line,
            format!("{zone} and {other} look alike but count as two zones"),
        ))
    })
}

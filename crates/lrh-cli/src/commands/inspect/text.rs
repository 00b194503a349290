//! An inspection as people read it.

use super::{Inspection, NodeShare};
use crate::output::{count, percent, signed_percent, table};

/// A cluster with more nodes is shown by its extremes.
const FULL_LIST: usize = 40;
const EXTREMES: usize = 8;
const BAR_WIDTH: f64 = 24.0;

pub fn render(inspection: &Inspection) -> String {
    let mut sections = vec![summary(inspection)];
    match inspection.moved {
        Some(moved) => sections.push(takeover(inspection, moved)),
        None if inspection.nodes.is_empty() => {}
        None => sections.push(shares(inspection)),
    }
    sections.extend(
        inspection
            .advice
            .iter()
            .map(|advice| advice.replace(". `", ".\n`") + "\n"),
    );
    sections.join("\n")
}

fn summary(inspection: &Inspection) -> String {
    let Inspection {
        nodes,
        balance,
        scheme,
        vnodes,
        candidates,
        seed,
        ..
    } = inspection;
    let states = ["up", "down", "drained"].into_iter().filter_map(|state| {
        let number = nodes.iter().filter(|node| node.state == state).count();
        (number > 0).then(|| format!("{number} {state}"))
    });
    let states = if nodes.is_empty() {
        "none".into()
    } else {
        states.collect::<Vec<_>>().join(", ")
    };

    let mut settings = format!("scheme {scheme}, ");
    if scheme == "lrh" {
        settings += &format!("vnodes {vnodes}, ");
    }
    settings += &format!("candidates {candidates}, seed {seed}");
    settings.extend(inspection.max_scan.map(|cap| format!(", max scan {cap}")));
    settings.extend(inspection.keyed.then_some(", keyed"));
    let window = inspection
        .arc
        .map_or("count".into(), |arc| format!("span, arc {arc}"));

    let balance = if nodes.iter().all(|node| node.error.is_none()) {
        "no node available".into()
    } else {
        let worst = percent(balance.worst_error);
        format!(
            "Max/Avg {:.4}, CV {:.4}, worst share {worst} off",
            balance.max_over_avg, balance.cv
        )
    };
    let memory = match inspection.memory_bytes as f64 / 1024.0 {
        kib if kib < 1024.0 => format!("{kib:.1} KiB"),
        kib => format!("{:.1} MiB", kib / 1024.0),
    };
    [
        ("nodes", states),
        ("settings", settings),
        (
            "window",
            format!("{window}, longest {}", inspection.longest_window),
        ),
        ("balance", balance),
        (
            "memory",
            format!("{memory} for {}", count(inspection.tokens, "token")),
        ),
        ("kernel", inspection.kernel.clone()),
        ("fingerprint", inspection.fingerprint.clone()),
    ]
    .map(|(label, value)| format!("{label:<13}{value}\n"))
    .concat()
}

fn shares(inspection: &Inspection) -> String {
    let mut nodes: Vec<_> = inspection.nodes.iter().collect();
    let mut footer = String::new();
    if nodes.len() > FULL_LIST && !inspection.lists_all {
        nodes.retain(|node| node.error.is_some());
        nodes.sort_by(|a, b| b.error.unwrap_or(0.0).total_cmp(&a.error.unwrap_or(0.0)));
        if nodes.len() > 2 * EXTREMES {
            nodes.drain(EXTREMES..nodes.len() - EXTREMES);
        }
        footer = format!(
            "These are furthest above and below their share. --all lists the other {}.\n",
            inspection.nodes.len() - nodes.len()
        );
    }
    let largest = nodes.iter().map(|node| node.actual).fold(0.0, f64::max);
    let rows = nodes.iter().map(|node| {
        [
            node.name.into(),
            node.zone.unwrap_or("-").into(),
            node.weight.to_string(),
            percent(node.wanted),
            percent(node.actual),
            node.error.map_or(node.state.into(), signed_percent),
            bar(node.actual, largest),
        ]
    });
    table(
        [
            "node", "zone", ">weight", ">wanted", ">actual", ">error", "",
        ],
        rows,
    ) + &footer
}

fn takeover(inspection: &Inspection, moved: f64) -> String {
    let before = |node: &NodeShare| node.before.unwrap_or_default();
    let gain = |node: &NodeShare| node.actual - before(node);
    // Rounded, so that equal rises stay in the order of their names.
    let rise = |node: &NodeShare| (gain(node) / before(node) * 1e9).round() / 1e9;
    let mut takers: Vec<_> = inspection
        .nodes
        .iter()
        .filter(|node| gain(node) > 1e-12)
        .collect();
    if takers.is_empty() {
        return "No key moves.\n".into();
    }
    takers.sort_by(|a, b| rise(b).total_cmp(&rise(a)));
    let heading = format!(
        "{} of all keys move, to {}:\n",
        percent(moved),
        count(takers.len(), "node")
    );
    let mut footer = String::new();
    if takers.len() > FULL_LIST && !inspection.lists_all {
        let others = takers.split_off(2 * EXTREMES).len();
        footer = format!("These rise most. --all lists the other {others}.\n");
    }
    let largest = takers.iter().map(|node| gain(node)).fold(0.0, f64::max);
    let rows = takers.iter().map(|node| {
        [
            node.name.into(),
            node.zone.unwrap_or("-").into(),
            percent(before(node)),
            percent(node.actual),
            if before(node) > 0.0 {
                signed_percent(rise(node))
            } else {
                "-".into()
            },
            percent(gain(node) / moved),
            bar(gain(node), largest),
        ]
    });
    heading
        + &table(
            ["node", "zone", ">before", ">after", ">load", ">takes", ""],
            rows,
        )
        + &footer
}

fn bar(value: f64, largest: f64) -> String {
    "#".repeat((BAR_WIDTH * value / largest).round() as usize)
}

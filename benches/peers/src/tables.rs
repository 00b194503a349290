//! A record as Markdown.

use std::fmt::Write;

use crate::keys::Work::{self, Chain, Long, Number, Short};
use crate::peers::{KETAMA_VNODES, VNODES};
use crate::record::{Record, Row, quartiles};

/// Three digits, or all of a larger whole number.
fn figure(value: f64) -> String {
    let decimals = (2 - value.max(1e-3).log10().floor() as i32).max(0) as usize;
    format!("{value:.decimals$}")
}

/// The median, and half the distance between the quartiles as a part of it.
fn with_spread(samples: &[f64]) -> Option<String> {
    let [low, median, high] = quartiles(samples)?;
    let spread = format!(" ±{:.0}%", 50.0 * (high - low) / median);
    Some(figure(median) + if samples.len() > 2 { &spread } else { "" })
}

fn line(cells: impl IntoIterator<Item = String>) -> String {
    format!(
        "| {} |\n",
        cells.into_iter().collect::<Vec<_>>().join(" | ")
    )
}

fn header(record: &Record, title: &str, first: &str) -> String {
    let sizes = record.sizes();
    let columns = line(
        [first.into()]
            .into_iter()
            .chain(sizes.iter().map(|nodes| format!("N={nodes}"))),
    );
    format!(
        "### {title}\n\n{columns}|---|{}\n",
        "--:|".repeat(sizes.len())
    )
}

fn table(record: &Record, title: &str, cell: impl Fn(&Row) -> Option<String>) -> String {
    let sizes = record.sizes();
    let mut body = String::new();
    for first in record.rows.iter().filter(|row| row.nodes == sizes[0]) {
        let cells: Vec<_> = sizes
            .iter()
            .map(|&nodes| record.row(&first.name, nodes).and_then(&cell))
            .collect();
        if cells.iter().any(Option::is_some) {
            let cells = cells.into_iter().map(|cell| cell.unwrap_or("–".into()));
            body += &line([first.name.clone()].into_iter().chain(cells));
        }
    }
    if body.is_empty() {
        body
    } else {
        header(record, title, "") + &body + "\n"
    }
}

/// One side of a comparison: a row's name, and its lookups or else its build.
type Side = (&'static str, Option<Work>);

/// The time of the first over the time of the second.
const RATIOS: &[(&str, Side, Side)] = &[
    (
        "`pingora-ketama` / `lrh`",
        ("pingora-ketama", Some(Short)),
        ("lrh", Some(Short)),
    ),
    (
        "`hashring` / `lrh`",
        ("hashring", Some(Short)),
        ("lrh", Some(Short)),
    ),
    (
        "`maglev` / `lrh`",
        ("maglev", Some(Short)),
        ("lrh", Some(Short)),
    ),
    (
        "`anchorhash` / `lrh`",
        ("anchorhash", Some(Short)),
        ("lrh", Some(Short)),
    ),
    (
        "`jumphash` / `lrh`",
        ("jumphash", Some(Short)),
        ("lrh", Some(Short)),
    ),
    (
        "`fliphash` / `lrh`",
        ("fliphash", Some(Short)),
        ("lrh", Some(Short)),
    ),
    (
        "`maglev` / tuned V=16",
        ("maglev", Some(Short)),
        ("lrh tuned, V=16", Some(Short)),
    ),
    (
        "`anchorhash` / tuned V=16",
        ("anchorhash", Some(Short)),
        ("lrh tuned, V=16", Some(Short)),
    ),
    (
        "`maglev` / batch",
        ("maglev", Some(Short)),
        ("lrh batch", Some(Short)),
    ),
    (
        "plain form / `lrh`, `u64`",
        ("paper's plain form", Some(Number)),
        ("lrh", Some(Number)),
    ),
    (
        "plain form / batch, `u64`",
        ("paper's plain form", Some(Number)),
        ("lrh batch", Some(Number)),
    ),
    (
        "batch / floor, `u64`",
        ("lrh batch", Some(Number)),
        ("floor", Some(Number)),
    ),
    (
        "1% down / `lrh`",
        ("lrh 1% down", Some(Short)),
        ("lrh", Some(Short)),
    ),
    (
        "weighted / `lrh`",
        ("lrh weighted 1:4", Some(Short)),
        ("lrh", Some(Short)),
    ),
    (
        "tuned / `lrh`",
        ("lrh tuned", Some(Short)),
        ("lrh", Some(Short)),
    ),
    (
        "span / `lrh`",
        ("lrh span", Some(Short)),
        ("lrh", Some(Short)),
    ),
    (
        "flapping, 1 thread / 2",
        ("lrh flapping, 1 thread", Some(Short)),
        ("lrh flapping, 2 threads", Some(Short)),
    ),
    (
        "build / adding one node",
        ("lrh", None),
        ("lrh, adding one node", None),
    ),
    ("build and tune / build", ("lrh tuned", None), ("lrh", None)),
];

fn ratios(record: &Record) -> String {
    let samples = |(name, work): Side, nodes| {
        let row = record.row(name, nodes)?;
        work.map_or(Some(&row.build_ms), |work| row.lookup_ns.get(&work))
    };
    let mut text = header(
        record,
        "Ratios of times, round by round",
        "16-byte keys unless stated",
    );
    for &(label, over, under) in RATIOS {
        let cell = |nodes| {
            let pairs = samples(over, nodes)?.iter().zip(samples(under, nodes)?);
            with_spread(&pairs.map(|(over, under)| over / under).collect::<Vec<_>>())
        };
        let cells: Vec<_> = record.sizes().into_iter().map(cell).collect();
        if cells.iter().any(Option::is_some) {
            text += &line(
                [label.into()]
                    .into_iter()
                    .chain(cells.into_iter().map(|cell| cell.unwrap_or("–".into()))),
            );
        }
    }
    text + "\n"
}

fn per_token(row: &Row, value: f64) -> Option<f64> {
    let vnodes = match row.name.as_str() {
        "lrh" | "lrh span" | "hashring" | "paper's plain form" => VNODES,
        "pingora-ketama" => KETAMA_VNODES,
        _ => return None,
    };
    Some(value / f64::from(row.nodes) / f64::from(vnodes))
}

pub fn markdown(record: &Record) -> String {
    let mut text = format!("Measured on: {}, {} kernel.\n\n", record.cpu, record.kernel);
    text += &ratios(record);
    for (work, title) in [
        (Short, "16-byte keys, ns per key"),
        (Long, "64-byte keys, ns per key"),
        (Number, "`u64` keys, ns per key"),
        (Chain, "Latency in a dependent chain, 16-byte keys, ns"),
    ] {
        text += &table(record, title, |row| with_spread(row.lookup_ns.get(&work)?));
    }
    text += &table(record, "Max/Avg load", |row| {
        Some(format!("{:.3}", row.max_avg?))
    });
    text += &table(record, "Build, ms", |row| with_spread(&row.build_ms));
    text += &table(record, "Heap, kB", |row| {
        Some(figure(row.heap_bytes? as f64 / 1e3))
    });
    text += &table(record, "Per token: build ns, heap bytes", |row| {
        let build = per_token(row, quartiles(&row.build_ms)?[1] * 1e6)?;
        Some(format!(
            "{}, {}",
            figure(build),
            figure(per_token(row, row.heap_bytes? as f64)?)
        ))
    });
    for row in &record.rows {
        if let Some(reason) = &row.skipped {
            let _ = writeln!(
                text,
                "- Skipped `{}` at N={}: {reason}.",
                row.name, row.nodes
            );
        }
    }
    text
}

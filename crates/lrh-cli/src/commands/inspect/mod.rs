//! `lrh inspect`

mod text;

use std::path::{Path, PathBuf};
use std::slice;

use anyhow::Result;
use lrh::{Member, Ring, Share, Window};
use serde::Serialize;

use crate::balance::{self, ADVISE_ABOVE, Balance, cannot_be_tuned, warn_if_weights_miss};
use crate::loading::{DownArgs, RingArgs, require_live_node};
use crate::output::{Csv, FormatArgs, Report, percent, shell_word};

#[derive(clap::Args)]
#[command(after_help = "\
Shares are computed from the ring, not sampled.

Examples:
  lrh inspect nodes.txt
  lrh inspect ring.toml --down cache-3
  lrh inspect ring.toml --down-zone east --format json")]
pub struct Args {
    /// Ring file or node list
    ring: PathBuf,
    #[command(flatten)]
    down: DownArgs,
    /// List every node of a large cluster, as JSON and CSV always do
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    output: FormatArgs,
    #[command(flatten)]
    settings: RingArgs,
}

#[derive(Serialize)]
struct Inspection<'a> {
    fingerprint: String,
    scheme: String,
    vnodes: u32,
    candidates: u32,
    /// Text, because JSON readers round 64-bit numbers.
    seed: String,
    window: &'static str,
    arc: Option<u64>,
    max_scan: Option<u32>,
    keyed: bool,
    tokens: usize,
    longest_window: usize,
    memory_bytes: usize,
    kernel: String,
    #[serde(flatten)]
    balance: Balance,
    /// The share of the nodes that `--down` and `--down-zone` took away.
    #[serde(skip_serializing_if = "Option::is_none")]
    moved: Option<f64>,
    advice: Vec<String>,
    nodes: Vec<NodeShare<'a>>,
    #[serde(skip)]
    lists_all: bool,
}

#[derive(Serialize)]
struct NodeShare<'a> {
    name: &'a str,
    weight: f64,
    zone: Option<&'a str>,
    state: &'static str,
    tokens: usize,
    trim: f64,
    wanted: f64,
    actual: f64,
    error: Option<f64>,
    /// The actual share without `--down` and `--down-zone`.
    #[serde(skip_serializing_if = "Option::is_none")]
    before: Option<f64>,
}

pub fn state(node: &Member<()>) -> &'static str {
    match (node.is_down(), node.is_live()) {
        (true, _) => "down",
        (false, false) => "drained",
        (false, true) => "up",
    }
}

pub fn run(args: &Args) -> Result<()> {
    let ring = args.settings.load(&args.ring)?;
    let before = (!args.down.is_empty()).then(|| ring.shares());
    args.down.apply(slice::from_ref(&ring))?;
    if before.is_some() {
        require_live_node(&ring, &args.ring)?;
    }
    let warned = warn_if_weights_miss([(&ring, &*args.ring)])?;
    let tuning = if warned {
        None
    } else {
        tuning_advice(&ring, &args.ring)?
    };
    let advice = [tuning, span_advice(&ring, &args.ring)]
        .into_iter()
        .flatten()
        .collect();
    args.output
        .print(&Inspection::new(&ring, before.as_deref(), advice, args.all))
}

fn tuning_advice(ring: &Ring, path: &Path) -> Result<Option<String>> {
    let worst = Balance::when_all_up(ring)?.worst_error;
    Ok((worst > ADVISE_ABOVE && !cannot_be_tuned(ring)).then(|| {
        let (worst, path) = (percent(worst), shell_word(path));
        format!("Shares are up to {worst} off. `lrh tune {path} -o FILE` evens them out.")
    }))
}

fn span_advice(ring: &Ring, path: &Path) -> Option<String> {
    let arc = arc(ring)?;
    let mean = ring.token_count() as f64 * arc as f64 / 2f64.powi(32);
    let planned = f64::from(ring.settings().candidates);
    let cost = if mean > 2.0 * planned {
        "slows lookups"
    } else if mean < planned / 2.0 && arc < 1 << 32 {
        "makes shares less even"
    } else {
        return None;
    };
    Some(format!(
        "The mean window holds {mean:.1} tokens where {planned} were planned, which {cost}. \
         `lrh init {} --window span -o FILE` sizes a new span; see what that moves with `lrh diff`.",
        shell_word(path)
    ))
}

fn arc(ring: &Ring) -> Option<u64> {
    match ring.settings().window {
        Window::Span { arc } => Some(arc),
        _ => None,
    }
}

impl<'a> Inspection<'a> {
    fn new(ring: &'a Ring, before: Option<&[Share]>, advice: Vec<String>, lists_all: bool) -> Self {
        let (settings, shares) = (ring.settings(), ring.shares());
        let nodes = ring.nodes().zip(&shares).map(|(node, share)| NodeShare {
            name: node.name(),
            weight: node.weight(),
            zone: node.zone(),
            state: state(&node),
            tokens: node.token_count(),
            trim: node.trim(),
            wanted: share.wanted,
            actual: share.actual,
            error: balance::error(share),
            before: before.map(|before| before[node.index()].actual),
        });
        let down = ring.nodes().filter(Member::is_down);
        Self {
            fingerprint: ring.fingerprint().to_string(),
            scheme: settings.scheme.to_string(),
            vnodes: settings.vnodes,
            candidates: settings.candidates,
            seed: settings.seed.to_string(),
            window: if arc(ring).is_some() { "span" } else { "count" },
            arc: arc(ring),
            max_scan: settings.max_scan,
            keyed: settings.secret.is_some(),
            tokens: ring.token_count(),
            longest_window: ring.longest_window(),
            memory_bytes: ring.memory_bytes(),
            kernel: ring.kernel().to_string(),
            balance: Balance::of(&shares),
            moved: before
                .map(|before| down.fold(0.0, |sum, node| sum + before[node.index()].actual)),
            advice,
            nodes: nodes.collect(),
            lists_all,
        }
    }
}

impl Report for Inspection<'_> {
    fn text(&self) -> String {
        text::render(self)
    }

    fn csv(&self, csv: &mut Csv, out: &mut Vec<u8>) {
        out.extend(b"name,weight,zone,state,tokens,trim,wanted,actual,error,before\n");
        for node in &self.nodes {
            let cells = [
                node.name.into(),
                node.weight.into(),
                node.zone.into(),
                node.state.into(),
                (node.tokens as f64).into(),
                node.trim.into(),
                node.wanted.into(),
                node.actual.into(),
                node.error.into(),
                node.before.into(),
            ];
            csv.row(out, cells);
        }
    }
}

//! `lrh diff`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use lrh::Ring;
use serde::Serialize;

use super::route::{about, owners};
use crate::balance::warn_if_weights_miss;
use crate::keys::KeyStream;
use crate::loading::{RingArgs, require_live_node};
use crate::movement::Movement;
use crate::output::{FormatArgs, JsonKey, Records};

#[derive(clap::Args)]
#[command(after_help = "\
Prints the share of keys that move, the least that had to, the excess, and the largest flows.

Examples:
  lrh diff ring.toml planned.toml
  lrh diff before.txt after.txt --window span
  lrh diff ring.toml planned.toml --keys keys.txt > plan.tsv")]
pub struct Args {
    /// Ring file or node list in use
    old: PathBuf,
    /// Ring file or node list to go to
    new: PathBuf,
    /// Instead, print `key<TAB>from<TAB>to` for the keys in this file that move (- is standard
    /// input)
    #[arg(long, value_name = "FILE")]
    keys: Option<PathBuf>,
    /// Keys, and the records of text output, end in NUL; their bytes are taken untouched
    #[arg(short = '0', long, requires = "keys")]
    null: bool,
    /// How many nodes and flows to list
    #[arg(long, value_name = "N", default_value = "10", conflicts_with = "keys")]
    top: usize,
    #[command(flatten)]
    output: FormatArgs,
    /// The new ring's secret, if it is a different one
    #[arg(long, value_name = "FILE", help_heading = "Keyed hashing")]
    new_secret_file: Option<PathBuf>,
    #[command(flatten)]
    settings: RingArgs,
}

#[derive(Serialize)]
struct Move<'a> {
    #[serde(flatten)]
    key: JsonKey<'a>,
    from: &'a str,
    to: &'a str,
}

pub fn run(args: &Args) -> Result<()> {
    let [old, new] = args
        .settings
        .load_pair([&args.old, &args.new], args.new_secret_file.as_deref())?;
    require_live_node(&old, &args.old)?;
    require_live_node(&new, &args.new)?;
    warn_if_weights_miss([(&new, &*args.new), (&old, &*args.old)])?;
    match &args.keys {
        None => args
            .output
            .print(&Movement::with_flows(&old, &new, args.top)?),
        Some(keys) => print_plan(args, keys, &old, &new),
    }
}

fn print_plan(args: &Args, keys: &Path, old: &Ring, new: &Ring) -> Result<()> {
    let mut records = Records::new(args.output.format, args.null, "key,from,to");
    KeyStream::open(keys, args.null)?.for_each_batch(|keys| {
        for ((key, from), to) in keys.iter().zip(owners(old, keys)).zip(owners(new, keys)) {
            let (from, to) = from
                .and_then(|from| Ok((from, to?)))
                .with_context(|| about(key))?;
            if from != to {
                records.write(key, &[from, to], || Move {
                    key: JsonKey::new(key),
                    from,
                    to,
                })?;
            }
        }
        records.flush()
    })?;
    records.finish()
}

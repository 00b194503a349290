//! `lrh route --explain`

use anyhow::Result;
use lrh::Ring;
use serde::Serialize;

use super::inspect::state;
use crate::output::{Cell, Format, JsonKey, Records, printable, table};

pub const HEADER: &str = "key,position,node,block,token,score,cost,state,owner";

/// What `route` would have printed.
#[derive(Serialize)]
pub struct Answer<'a> {
    pub node: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replicas: Option<&'a [&'a str]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uses_new: Option<bool>,
}

#[derive(Serialize)]
struct Explained<'a> {
    #[serde(flatten)]
    key: JsonKey<'a>,
    #[serde(flatten)]
    answer: Answer<'a>,
    /// In hexadecimal, because JSON readers round 64-bit numbers.
    hash: String,
    position: u32,
    candidates: Vec<Candidate<'a>>,
}

#[derive(Serialize)]
struct Candidate<'a> {
    node: &'a str,
    block: u32,
    token: u32,
    score: u32,
    cost: Option<f32>,
    state: &'static str,
    owner: bool,
}

pub fn write(records: &mut Records, ring: &Ring, key: &[u8], answer: Answer) -> Result<()> {
    let found = ring.explain(key);
    // Under the span window a node may stand in the list more than once.
    let winner = found
        .candidates
        .iter()
        .position(|candidate| candidate.node.is_live());
    let candidates = found
        .candidates
        .iter()
        .enumerate()
        .map(|(place, candidate)| Candidate {
            node: candidate.node.name(),
            block: candidate.block,
            token: candidate.token,
            score: candidate.score,
            cost: Some(candidate.cost).filter(|cost| cost.is_finite()),
            state: state(&candidate.node),
            owner: Some(place) == winner,
        });
    let explained = Explained {
        key: JsonKey::new(key),
        answer,
        hash: format!("{:016x}", found.hash),
        position: found.position,
        candidates: candidates.collect(),
    };
    match records.format() {
        Format::Text => records.text(&text(key, &explained)),
        Format::Json | Format::Jsonl => records.json(&explained),
        Format::Csv | Format::CsvRaw => explained.candidates.iter().try_for_each(|candidate| {
            records.csv([
                Cell::Text(key),
                f64::from(explained.position).into(),
                candidate.node.into(),
                f64::from(candidate.block).into(),
                f64::from(candidate.token).into(),
                f64::from(candidate.score).into(),
                candidate.cost.map(f64::from).into(),
                candidate.state.into(),
                Cell::Flag(candidate.owner),
            ])
        }),
    }
}

fn text(key: &[u8], explained: &Explained) -> String {
    let Explained {
        answer,
        hash,
        position,
        candidates,
        ..
    } = explained;
    let mut text = format!("key       {}\n", printable(key));
    if let Some(uses_new) = answer.uses_new {
        text += if uses_new {
            "ring      new\n"
        } else {
            "ring      old\n"
        };
    }
    text += &format!("hash      {hash}\nposition  {position}\n");
    text += &format!("owner     {}\n", printable(answer.node.as_bytes()));
    if let Some(replicas) = answer.replicas {
        text += &format!("replicas  {}\n", printable(replicas.join(", ").as_bytes()));
    }
    let rows = candidates.iter().map(|candidate| {
        [
            candidate.block.to_string(),
            candidate.node.into(),
            candidate.token.to_string(),
            candidate.score.to_string(),
            candidate
                .cost
                .map_or("-".into(), |cost| format!("{cost:.4e}")),
            if candidate.owner {
                "owner"
            } else {
                candidate.state
            }
            .into(),
        ]
    });
    text + "\n"
        + &table(
            [">block", "candidate", ">token", ">score", ">cost", "state"],
            rows,
        )
        + "\n"
}

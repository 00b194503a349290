//! Sizes a table and chooses its format.

use alloc::{vec, vec::Vec};

use super::writer::Retry;
use super::{Format, PADDING, Table, Writer};
use crate::roster::Roster;
use crate::settings::CIRCLE;
use crate::tokens::Token;
use crate::{Error, Settings, Window, limits};

/// A ring's tokens.
pub(crate) trait Source {
    fn ascending(&self) -> impl Iterator<Item = Token> + Clone;
    fn last(&self) -> Option<Token>;
    /// Backwards, from the token before the last.
    fn write_all_but_last(&self, writer: &mut Writer);
}

impl Source for [Token] {
    fn ascending(&self) -> impl Iterator<Item = Token> + Clone {
        self.iter().copied()
    }

    fn last(&self) -> Option<Token> {
        self.last().copied()
    }

    fn write_all_but_last(&self, writer: &mut Writer) {
        for &token in self.iter().rev().skip(1) {
            writer.push(token);
        }
    }
}

/// What is known of a table before its tokens are made.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub(super) node_count: usize,
    pub(super) holders: u32,
    pub(super) token_count: usize,
    pub(super) width: usize,
    pub(super) arc: Option<u64>,
    /// A little more than the expected number of slots.
    pub(super) capacity: usize,
    pub(super) buckets: u64,
}

fn too_many_slots() -> Error {
    Error::TooLarge {
        what: "table slots (lower vnodes or candidates)",
        limit: limits::SLOTS.min(isize::MAX as u64 / 4),
    }
}

impl Plan {
    pub fn new(roster: &Roster, settings: &Settings) -> Result<Self, Error> {
        let counts = roster
            .profiles
            .iter()
            .map(|profile| u64::from(profile.token_count));
        let holders = counts.clone().filter(|&count| count > 0).count() as u32;
        let tokens: u64 = counts.clone().sum();
        let (width, arc) = match settings.window {
            Window::Count => (u64::from(settings.candidates.min(holders).max(1)), None),
            Window::Span { arc } => (1, Some(arc)),
        };
        let what = "tokens in a span window (plan the arc for more nodes)";
        Error::check_limit(
            what,
            tokens * arc.unwrap_or(0) / CIRCLE,
            limits::SPAN_TOKENS as u64,
        )?;

        // A token has a tail when its node is among the next `width - 1`.
        let tails_of = |count: u64| (count as f64 * (count * (width - 1)) as f64) / tokens as f64;
        let tails = counts
            .map(|count| tails_of(count).min(count as f64))
            .sum::<f64>() as u64;
        let capacity = tokens + (tails + 6 * tails.isqrt() + 1).min(tokens) * (width - 1);
        if capacity > limits::SLOTS {
            return Err(too_many_slots());
        }
        // One vector passes eight slots, so tails need buckets with fewer
        // tokens. This keeps searches that need a second one near 1%.
        let buckets = (tokens / 4)
            .max((50 * tails * tokens).isqrt())
            .clamp(1, capacity.max(1));
        Ok(Self {
            node_count: roster.profiles.len(),
            holders,
            token_count: tokens as usize,
            width: width as usize,
            arc,
            capacity: (capacity + 3 * width) as usize + PADDING,
            buckets,
        })
    }

    /// Keeps the old table's buckets while they suit, so that most of it can be copied.
    pub fn following(self, old: &Table) -> Self {
        let buckets = old.index.buckets();
        if buckets.abs_diff(self.buckets) <= self.buckets / 16 {
            Self { buckets, ..self }
        } else {
            self
        }
    }

    pub fn build(mut self, tokens: &(impl Source + ?Sized)) -> Result<Table, Error> {
        let packed = Format::new(self.node_count.next_power_of_two().ilog2() + 1);
        let mut format = if self.is_likely_to_pack(packed) {
            packed
        } else {
            Format::WIDE
        };
        let seam: Vec<Token> = match self.arc {
            Some(_) => tokens.ascending().cycle().take(PADDING).collect(),
            None => first_distinct(tokens.ascending(), self.width, self.node_count),
        };
        loop {
            let mut writer =
                Writer::new(self, format, &seam, tokens.last()).ok_or_else(too_many_slots)?;
            tokens.write_all_but_last(&mut writer);
            match writer.finish() {
                Ok(table) => return Ok(table),
                Err(Retry::Wide) => format = Format::WIDE,
                Err(Retry::Capacity(slots)) if slots as u64 <= limits::SLOTS => {
                    self.capacity = slots
                }
                Err(Retry::Capacity(_)) => return Err(too_many_slots()),
            }
        }
    }

    /// Saves a pass over rings whose gaps are plainly too long to pack.
    fn is_likely_to_pack(&self, format: Format) -> bool {
        let range = CIRCLE >> format.shift;
        let mean_gap = CIRCLE / self.token_count.max(1) as u64;
        CIRCLE.div_ceil(self.buckets) < range / 2 && mean_gap * (16 + self.width as u64) < range
    }
}

fn first_distinct(tokens: impl Iterator<Item = Token>, count: usize, nodes: usize) -> Vec<Token> {
    let mut seen = vec![false; nodes];
    let is_new = |token: &Token| !core::mem::replace(&mut seen[token.node() as usize], true);
    tokens.filter(is_new).take(count).collect()
}

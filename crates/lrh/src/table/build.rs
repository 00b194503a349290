//! Lays tokens out as a [`Table`] in one pass, from the last to the first.
//!
//! Going backwards, the window of a token is that token and then the window
//! just written, less its own node or else less the furthest one.

use alloc::{vec, vec::Vec};

use super::index::{self, Index};
use super::{Format, PADDING, Storage, Table};
use crate::roster::Roster;
use crate::settings::CIRCLE;
use crate::tokens::Token;
use crate::{Error, Settings, Window, limits};

/// A ring's tokens, readable from either end.
pub(crate) trait Source {
    fn ascending(&self) -> impl Iterator<Item = Token> + Clone;
    fn for_each_descending(&self, visit: impl FnMut(Token));
}

impl Source for [Token] {
    fn ascending(&self) -> impl Iterator<Item = Token> + Clone {
        self.iter().copied()
    }

    #[inline(always)]
    fn for_each_descending(&self, visit: impl FnMut(Token)) {
        self.iter().rev().copied().for_each(visit);
    }
}

/// What is known of a table before its tokens are made.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    node_count: usize,
    holders: u32,
    token_count: usize,
    width: usize,
    arc: Option<u64>,
    /// A little more than the expected number of slots.
    capacity: usize,
    buckets: u64,
}

fn too_many_slots() -> Error {
    Error::TooLarge {
        what: "table slots (lower vnodes or candidates)",
        limit: limits::SLOTS.min(isize::MAX as u64 / 4),
    }
}

fn check_span(tokens: u64) -> Result<(), Error> {
    let what = "tokens in a span window (plan the arc for more nodes)";
    Error::check_limit(what, tokens, limits::SPAN_TOKENS as u64)
}

impl Table {
    pub fn plan(roster: &Roster, settings: &Settings) -> Result<Plan, Error> {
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
        check_span(tokens * arc.unwrap_or(0) / CIRCLE)?;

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
        Ok(Plan {
            node_count: roster.profiles.len(),
            holders,
            token_count: tokens as usize,
            width: width as usize,
            arc,
            capacity: capacity as usize + width as usize + PADDING,
            buckets,
        })
    }
}

impl Plan {
    pub fn build(mut self, tokens: &(impl Source + ?Sized)) -> Result<Table, Error> {
        let packed = Format::new(self.node_count.next_power_of_two().ilog2() + 1);
        let longest_window = match self.arc {
            Some(arc) => longest_span(tokens.ascending(), arc)?,
            None => self.width.min(self.holders as usize),
        };
        let mut try_packed = self.is_likely_to_pack(packed);
        loop {
            let attempt = match try_packed {
                true => self.lay_out::<true>(tokens, packed)?,
                false => self.lay_out::<false>(tokens, Format::new(32))?,
            };
            match attempt {
                Ok(table) => {
                    return Ok(Table {
                        longest_window,
                        ..table
                    });
                }
                Err(Retry::Wide) => try_packed = false,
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

    #[inline(always)]
    fn lay_out<const PACKED: bool>(
        &self,
        tokens: &(impl Source + ?Sized),
        format: Format,
    ) -> Result<Result<Table, Retry>, Error> {
        let Self {
            width,
            capacity,
            buckets,
            ..
        } = *self;
        let storage = |len| Storage::zeroed(len).ok_or_else(too_many_slots);
        let mut slot_storage = storage(capacity)?;
        let mut position_storage = storage(if PACKED { 0 } else { capacity })?;
        let mut writer = Writer::<PACKED> {
            slots: &mut slot_storage,
            positions: &mut position_storage,
            format,
            written: 0,
            written_at: vec![0; self.node_count],
            recent: [Token::default(); RECENT],
        };
        let mut starts = vec![u32::MAX; buckets as usize + 1];

        // Begin with what follows the last token: the ring's start again.
        let first_window = first_distinct(tokens.ascending(), width, self.node_count);
        let padding: Vec<Token> = tokens.ascending().cycle().take(PADDING).collect();
        let seam = if self.arc.is_some() {
            &padding
        } else {
            &first_window
        };
        writer.written = PADDING + width - seam.len();
        for &token in seam.iter().rev() {
            writer.push(token, true);
        }

        // How many slots past a head a lookup decodes.
        let reach = if self.arc.is_some() { PADDING } else { width };
        let mut next = first_window.first().map_or(0, |token| token.position());
        let (mut longest_gap, mut longest_reach) = (0, 0);
        let (mut last_head, mut last_position) = (None, 0);
        tokens.for_each_descending(
            #[inline(always)]
            |token| {
                let position = token.position();
                let furthest = writer.back(reach - 1).position();
                longest_gap = longest_gap.max(next.wrapping_sub(position));
                longest_reach = longest_reach.max(furthest.wrapping_sub(position));
                next = position;

                let since = writer.written - writer.written_at[token.node() as usize] as usize;
                if since < width - 1 || last_head.is_none() {
                    writer.push_tail(token, width);
                }
                writer.push(token, false);
                let slot = capacity.wrapping_sub(writer.written);
                starts[index::bucket(position, buckets)] = slot as u32;
                if last_head.is_none() {
                    (last_head, last_position) = (Some(slot), position);
                }
            },
        );

        let written = writer.written;
        let range = CIRCLE >> format.shift;
        // If all tokens are equal, the one gap of 2³² has wrapped to 0.
        let gaps_fit = (1..range / 2).contains(&longest_gap.into());
        let windows_fit = u64::from(longest_reach) + self.arc.unwrap_or(0) < range;
        if PACKED && !(gaps_fit && windows_fit) {
            return Ok(Err(Retry::Wide));
        }
        if written > capacity || capacity - written > capacity / 8 + 4096 {
            return Ok(Err(Retry::Capacity(written)));
        }
        let last_head = last_head.unwrap_or(0);
        let mut following = last_head as u32;
        for start in starts.iter_mut().rev() {
            following = following.min(*start);
            *start = following;
        }
        Ok(Ok(Table {
            slots: slot_storage,
            positions: position_storage,
            format,
            index: Index::new(&starts),
            first_head: capacity - written,
            last_head,
            last_position,
            width,
            arc: self.arc,
            longest_window: 0,
            token_count: self.token_count,
            holders: self.holders,
            node_count: self.node_count,
        }))
    }
}

/// Why a pass must be made again.
enum Retry {
    Wide,
    Capacity(usize),
}

/// Room for a window and the tail copied from it.
const RECENT: usize = 2 * limits::CANDIDATES as usize;

/// Fills slots from the end. Past the start it only counts, which tells the
/// next pass how many it needs.
struct Writer<'a, const PACKED: bool> {
    slots: &'a mut [u32],
    positions: &'a mut [u32],
    format: Format,
    written: usize,
    /// The value of `written` after each node's latest slot.
    written_at: Vec<u32>,
    recent: [Token; RECENT],
}

impl<const PACKED: bool> Writer<'_, PACKED> {
    #[inline(always)]
    fn push(&mut self, token: Token, is_tail: bool) {
        self.written += 1;
        self.written_at[token.node() as usize] = self.written as u32;
        self.recent[self.written % RECENT] = token;

        let at = self.slots.len().wrapping_sub(self.written);
        let Some(slot) = self.slots.get_mut(at) else {
            return;
        };
        *slot = token.node() | if is_tail { self.format.tail_flag() } else { 0 };
        match PACKED {
            true => *slot |= token.position() << self.format.shift,
            false => self.positions[at] = token.position(),
        }
    }

    /// The token written `steps` before the latest.
    #[inline(always)]
    fn back(&self, steps: usize) -> Token {
        self.recent[self.written.wrapping_sub(steps) % RECENT]
    }

    /// Copies the window just written, less the node of `head` or else the furthest one.
    #[inline(always)]
    fn push_tail(&mut self, head: Token, width: usize) {
        let latest = self.written;
        let dropped = (latest - self.written_at[head.node() as usize] as usize).min(width - 1);
        for place in (0..width - 1).rev() {
            let steps = place + usize::from(place >= dropped);
            self.push(self.recent[(latest - steps) % RECENT], true);
        }
    }
}

fn first_distinct(tokens: impl Iterator<Item = Token>, count: usize, nodes: usize) -> Vec<Token> {
    let mut seen = vec![false; nodes];
    let is_new = |token: &Token| !core::mem::replace(&mut seen[token.node() as usize], true);
    tokens.filter(is_new).take(count).collect()
}

/// The most tokens in any arc of the ring.
fn longest_span(tokens: impl Iterator<Item = Token> + Clone, arc: u64) -> Result<usize, Error> {
    let lap = tokens.map(|token| u64::from(token.position()));
    let mut ahead = lap
        .clone()
        .chain(lap.clone().map(|at| at + CIRCLE))
        .peekable();
    let (mut inside, mut longest) = (0, 0);
    for start in lap {
        while ahead.next_if(|&at| at < start + arc).is_some() {
            inside += 1;
        }
        longest = longest.max(inside);
        inside -= 1;
    }
    check_span(longest as u64)?;
    Ok(longest)
}

//! Makes nodes' tokens and puts them in ring order.

use alloc::{vec, vec::Vec};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::key::{GOLDEN, mix, position};
use crate::roster::{Profile, Roster};
use crate::{Error, Node, Scheme, Settings, limits};

/// A position and its node's index. Nodes are in name order, so the derived
/// order is ring order, ties included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Token(u64);

impl Token {
    #[inline(always)]
    pub fn new(position: u32, node: u32) -> Self {
        Self(u64::from(position) << 32 | u64::from(node))
    }

    #[inline(always)]
    pub fn position(self) -> u32 {
        position(self.0)
    }

    #[inline(always)]
    pub fn node(self) -> u32 {
        self.0 as u32
    }
}

/// Each node's number of tokens, once the total is known to be within the limit.
pub(crate) fn counts(nodes: &[Node], settings: &Settings) -> Result<Vec<u32>, Error> {
    let own_count = |node: &Node| match &node.tokens {
        Some(tokens) => tokens.len() as u64,
        None => node.vnodes.unwrap_or(settings.vnodes).into(),
    };
    let counts: Vec<u64> = match settings.scheme {
        Scheme::Lrh => nodes.iter().map(own_count).collect(),
        #[cfg(feature = "ketama")]
        scheme => crate::ketama::token_counts(scheme, nodes)?,
    };
    Error::check_limit("tokens", counts.iter().sum(), limits::TOKENS)?;
    Ok(counts.into_iter().map(|count| count as u32).collect())
}

#[inline(always)]
fn for_each_position(profile: &Profile, settings: &Settings, emit: impl FnMut(u32)) {
    let Profile {
        node, token_count, ..
    } = profile;
    match (&node.tokens, settings.scheme) {
        (Some(tokens), _) => tokens.iter().copied().for_each(emit),
        (None, Scheme::Lrh) => {
            let base = xxh3_64_with_seed(node.name.as_bytes(), settings.seed);
            (0..u64::from(*token_count))
                .map(|i| position(mix(base.wrapping_add(GOLDEN.wrapping_mul(i + 1)))))
                .for_each(emit);
        }
        #[cfg(feature = "ketama")]
        (None, scheme) => crate::ketama::for_each_token(scheme, &node.name, *token_count, emit),
    }
}

/// The tokens of the given nodes, in ring order.
///
/// Making the tokens twice, to count and then to place them, splits them into
/// arcs that sort within the cache, with no second array.
pub(crate) fn sorted(roster: &Roster, nodes: &[u32], settings: &Settings) -> Vec<Token> {
    let profile = |node: u32| &roster.profiles[node as usize];
    let total: u32 = nodes.iter().map(|&node| profile(node).token_count).sum();
    let arcs = (total / 512).clamp(1, 4096);
    let arc_of = |position: u32| ((u64::from(position) * u64::from(arcs)) >> 32) as usize;

    let mut cursors = vec![0_u32; arcs as usize];
    for &node in nodes {
        for_each_position(profile(node), settings, |at| cursors[arc_of(at)] += 1);
    }
    let mut start = 0;
    for cursor in &mut cursors {
        start += core::mem::replace(cursor, start);
    }
    let mut tokens = vec![Token::default(); total as usize];
    for &node in nodes {
        for_each_position(profile(node), settings, |at| {
            let cursor = &mut cursors[arc_of(at)];
            tokens[*cursor as usize] = Token::new(at, node);
            *cursor += 1;
        });
    }
    let mut start = 0;
    for end in cursors {
        tokens[start..end as usize].sort_unstable();
        start = end as usize;
    }
    tokens
}

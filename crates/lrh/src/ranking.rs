//! A key's order of all nodes, worked out one block at a time.

use alloc::vec::Vec;
use core::{fmt, iter::FusedIterator, iter::Peekable};

use smallvec::SmallVec;

use crate::election::{self, DOWN};
use crate::kernel::Engine;
use crate::key::position;
use crate::table::Walk;
use crate::tokens::Token;
use crate::{Key, Member, Ring};

impl<T> Ring<T> {
    /// Every node once, in the order in which this key prefers them, whether
    /// live or not. The work is done as the iterator is read.
    #[inline]
    pub fn ranking(&self, key: impl Key) -> Ranking<'_, T> {
        Ranking {
            ring: self,
            order: Order::new(&self.engine, self.hash(key).0),
        }
    }

    /// The live nodes of the key's ranking, the owner first. Take as many as
    /// you keep copies; it ends early if there are too few.
    #[inline]
    pub fn replicas(&self, key: impl Key) -> impl Iterator<Item = Member<'_, T>> {
        self.ranking(key)
            .filter(Member::is_live)
            .take(self.live_count())
    }

    /// The candidates that a lookup of this key examines, and how they fare.
    pub fn explain(&self, key: impl Key) -> Explanation<'_, T> {
        let hash = self.hash(key).0;
        let mut order = Order::new(&self.engine, hash);
        let mut candidates = Vec::new();
        let mut settled = self.live_count() == 0;
        while let Some(entry) = order.next() {
            let node = Member::new(self, entry.node);
            settled |= node.is_live();
            candidates.push(Candidate {
                node,
                block: order.blocks - 1,
                token: entry.token,
                score: !(entry.standing as u32),
                cost: f32::from_bits((entry.standing >> 32) as u32),
            });
            if settled && order.block.is_empty() || order.has_reached(self.settings().max_scan) {
                break;
            }
        }
        Explanation {
            hash,
            position: position(hash),
            candidates,
        }
    }
}

/// What [`Ring::explain`] found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Explanation<'a, T = ()> {
    /// The key's hash.
    pub hash: u64,
    /// Its position on the ring.
    pub position: u32,
    /// The ranking, to the end of the owner's block.
    pub candidates: Vec<Candidate<'a, T>>,
}

/// A node's part in one key's election.
#[derive(Debug)]
#[non_exhaustive]
pub struct Candidate<'a, T = ()> {
    /// The node.
    pub node: Member<'a, T>,
    /// Its block of the ranking, from 0.
    pub block: u32,
    /// The token that it stands with.
    pub token: u32,
    /// That token's score for the key. The highest wins among equal costs.
    pub score: u32,
    /// The score's logarithm over the node's weight. The lowest in a block wins.
    pub cost: f32,
}

/// The iterator of [`Ring::ranking`].
pub struct Ranking<'a, T = ()> {
    ring: &'a Ring<T>,
    order: Order<'a>,
}

impl<'a, T> Iterator for Ranking<'a, T> {
    type Item = Member<'a, T>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        Some(Member::new(self.ring, self.order.next()?.node))
    }
}

impl<T> FusedIterator for Ranking<'_, T> {}

impl<T> fmt::Debug for Ranking<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ranking").finish_non_exhaustive()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    standing: u64,
    token: u32,
    pub node: u32,
}

/// The ranking as node indices.
pub(crate) struct Order<'a> {
    engine: &'a Engine,
    hash: u64,
    /// What is left of the present block, in ring order.
    block: SmallVec<[Entry; 32]>,
    blocks: u32,
    /// The nodes given so far.
    given: NodeSet,
    walk: Option<Peekable<Walk<'a>>>,
}

impl<'a> Order<'a> {
    #[inline]
    pub fn new(engine: &'a Engine, hash: u64) -> Self {
        Self {
            engine,
            hash,
            block: SmallVec::new(),
            blocks: 0,
            given: NodeSet::default(),
            walk: None,
        }
    }

    pub fn next(&mut self) -> Option<Entry> {
        if self.block.is_empty() {
            if self.given.len == self.engine.table().holders {
                return None;
            }
            self.fill_block();
        }
        let (place, &best) = self
            .block
            .iter()
            .enumerate()
            .min_by_key(|(_, entry)| entry.standing)?;
        match self.engine.table().arc {
            // A node may have several tokens in an arc, and ranks by its best.
            Some(_) => self.block.retain(|entry| entry.node != best.node),
            None => drop(self.block.remove(place)),
        }
        self.given.insert(best.node, self.engine.table().node_count);
        Some(best)
    }

    /// Whether a block has just ended with the scan limit used up.
    pub fn has_reached(&self, max_scan: Option<u32>) -> bool {
        self.block.is_empty() && max_scan.is_some_and(|limit| self.given.len >= limit)
    }

    fn fill_block(&mut self) {
        let (table, health) = (self.engine.table(), &self.engine.roster().health);
        let (at, draw) = (position(self.hash), self.hash as u32);
        let entry = |token: Token| {
            let score = election::score(token.position().wrapping_add(draw), draw);
            let cost = election::cost(score, health.factor(token.node()) & !DOWN);
            Entry {
                standing: election::standing(cost, score),
                token: token.position(),
                node: token.node(),
            }
        };
        self.blocks += 1;
        if self.blocks == 1 && table.arc.is_none() {
            return self
                .block
                .extend(table.window(table.find(at), at).map(entry));
        }

        let walk = self.walk.get_or_insert_with(|| table.walk(at).peekable());
        let is_new = |token: &Token| !self.given.contains(token.node());
        let Some(first) = walk.find(is_new) else {
            return;
        };
        self.block.push(entry(first));
        if let Some(arc) = table.arc {
            let distance = |token: &Token| u64::from(token.position().wrapping_sub(at));
            let end = (distance(&first) / arc + 1) * arc;
            let rest = core::iter::from_fn(|| walk.next_if(|token| distance(token) < end));
            return self.block.extend(rest.filter(is_new).map(entry));
        }
        let size = table.width.min((table.holders - self.given.len) as usize);
        while self.block.len() < size
            && let Some(token) = walk.find(is_new)
        {
            if self.block.iter().all(|entry| entry.node != token.node()) {
                self.block.push(entry(token));
            }
        }
    }
}

/// A short list, then a bitmap. Only a long search of a large ring allocates.
#[derive(Default)]
struct NodeSet {
    len: u32,
    few: SmallVec<[u32; Self::FEW]>,
    bitmap: SmallVec<[u64; 128]>,
}

impl NodeSet {
    const FEW: usize = 32;

    #[inline]
    fn contains(&self, node: u32) -> bool {
        match self.bitmap.get(node as usize / 64) {
            Some(word) => word >> (node % 64) & 1 == 1,
            None => self.few.contains(&node),
        }
    }

    /// `node` is not in the set yet.
    #[inline]
    fn insert(&mut self, node: u32, node_count: usize) {
        self.len += 1;
        if self.few.len() < Self::FEW {
            return self.few.push(node);
        }
        let earlier = if self.bitmap.is_empty() {
            &self.few[..]
        } else {
            &[]
        };
        self.bitmap.resize(node_count.div_ceil(64), 0);
        for &node in earlier.iter().chain([&node]) {
            self.bitmap[node as usize / 64] |= 1 << (node % 64);
        }
    }
}

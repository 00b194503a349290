//! A lookup, written once over [`Vector`].

use core::marker::PhantomData;

use super::{UNDECIDED, Vector};
use crate::election::{self, DRAINED};
use crate::health::{Health, mode};
use crate::key::position;
use crate::table::{Format, Table};

/// The keys that go through the batch path together.
pub(crate) const BATCH: usize = 256;

/// A count window of at most eight candidates.
pub(super) const SHORT: u8 = 0;
/// A longer count window.
pub(super) const LONG: u8 = 1;
pub(super) const SPAN: u8 = 2;

/// Loading at `16 - n` gives `n` lanes of zeros and then ones.
static BEYOND: [u32; 32] = {
    let mut lanes = [u32::MAX; 32];
    let mut lane = 0;
    while lane < 16 {
        lanes[lane] = 0;
        lane += 1;
    }
    lanes
};

pub(super) struct Search<'a, V8, V16, const PACKED: bool, const SHAPE: u8> {
    table: &'a Table,
    health: &'a Health,
    format: Format,
    slots: *const u32,
    positions: *const u32,
    vectors: PhantomData<(V8, V16)>,
}

/// The best of some slots.
#[derive(Clone, Copy)]
struct Leader {
    slot: usize,
    standing: u64,
}

impl<'a, V8: Vector, V16: Vector, const PACKED: bool, const SHAPE: u8>
    Search<'a, V8, V16, PACKED, SHAPE>
{
    /// # Safety
    /// The CPU supports both vectors. The table has tokens, is of this format
    /// and shape, and `health` has a factor for each of its nodes.
    #[inline(always)]
    pub unsafe fn new(table: &'a Table, health: &'a Health) -> Self {
        Self {
            table,
            health,
            format: table.format,
            slots: table.slots().as_ptr(),
            positions: table.positions().as_ptr(),
            vectors: PhantomData,
        }
    }

    #[inline(always)]
    pub fn one(&self, hash: u64) -> u32 {
        let at = position(hash);
        // SAFETY: both steps get what the one before gives.
        unsafe { self.owner(hash, self.find(at, self.start(at)), self.health.mode()) }
    }

    /// Each key passes four stages, and each stage works some keys ahead of
    /// the next, so that neither memory nor a long chain of results is waited for.
    #[inline(always)]
    pub fn many(&self, hashes: &[u64], owners: &mut [u32; BATCH]) {
        const INDEX_LEAD: usize = 16;
        const SLOT_LEAD: usize = 16;
        const FIND_LEAD: usize = 4;
        let hashes = &hashes[..hashes.len().min(BATCH)];
        let mode = self.health.mode();
        // Until its owner is known, a key's place in `owners` holds its slot.
        for step in 0..hashes.len() + INDEX_LEAD + SLOT_LEAD + FIND_LEAD {
            if let Some(&hash) = hashes.get(step) {
                let (base, offset) = self.table.index.cells(position(hash));
                prefetch(base);
                prefetch(offset);
            }
            let key = step.wrapping_sub(INDEX_LEAD);
            if let Some(&hash) = hashes.get(key) {
                let start = self.start(position(hash));
                self.prefetch_window(start);
                owners[key] = start as u32;
            }
            let key = key.wrapping_sub(SLOT_LEAD);
            if let Some(&hash) = hashes.get(key) {
                // SAFETY: the stage before stored this key's start.
                owners[key] = unsafe { self.find(position(hash), owners[key] as usize) } as u32;
            }
            let key = key.wrapping_sub(FIND_LEAD);
            if let Some(&hash) = hashes.get(key) {
                // SAFETY: the stage before stored this key's head.
                owners[key] = unsafe { self.owner(hash, owners[key] as usize, mode) };
            }
        }
    }

    /// The first head in the bucket of `at`.
    #[inline(always)]
    fn start(&self, at: u32) -> usize {
        let (base, offset) = self.table.index.cells(at);
        // SAFETY: the index has cells for every position.
        unsafe { *base as usize + usize::from(*offset) }
    }

    #[inline(always)]
    fn prefetch_window(&self, start: usize) {
        let last = if SHAPE == SHORT { 11 } else { 16 };
        for slot in [start, start + last] {
            prefetch(self.slots.wrapping_add(slot));
            if !PACKED {
                prefetch(self.positions.wrapping_add(slot));
            }
        }
    }

    /// A bit for each slot that a search for `at` passes: tails and earlier heads.
    ///
    /// # Safety
    /// `slot` is at most the last head.
    #[inline(always)]
    unsafe fn passed<V: Vector>(&self, slot: usize, at: u32) -> u32 {
        // SAFETY: padding follows the last head.
        let words = unsafe { V::load(self.slots.add(slot)) };
        if PACKED {
            let shift = self.format.shift;
            words
                .sub(words.splat(at << shift))
                .or(words.shl(32 - shift))
                .signs()
        } else {
            // SAFETY: `positions` is as long as `slots`.
            let positions = unsafe { V::load(self.positions.add(slot)) };
            positions.at_least(words.splat(at)).not().or(words).signs()
        }
    }

    /// The head of the first token at or after `at`.
    ///
    /// # Safety
    /// `start` is `self.start(at)`.
    #[inline(always)]
    unsafe fn find(&self, at: u32, start: usize) -> usize {
        if at <= self.table.last_position {
            let mut slot = start;
            for _ in 0..3 {
                // SAFETY: the last head is never passed, as it is not before `at`.
                unsafe {
                    slot += (!self.passed::<V8>(slot, at)).trailing_zeros() as usize;
                    if self.passed::<u32>(slot, at) == 0 {
                        return slot;
                    }
                }
            }
        }
        find_far(self.table, at)
    }

    /// # Safety
    /// `head` is a head of the table.
    #[inline(always)]
    unsafe fn owner(&self, hash: u64, head: usize, mode: u32) -> u32 {
        // SAFETY: the caller vouches for `head`, and every slot's node has a factor.
        unsafe {
            if mode != mode::WEIGHTED {
                let node = self.elect::<false>(hash, head);
                if mode == mode::EVEN || node == UNDECIDED || self.is_live(node) {
                    return node;
                }
            }
            self.elect::<true>(hash, head)
        }
    }

    /// # Safety
    /// `node` is a slot's node.
    #[inline(always)]
    unsafe fn is_live(&self, node: u32) -> bool {
        // SAFETY: every slot's node has a factor.
        unsafe { u32::gather(self.health.factors().as_ptr(), &node, u32::MAX) < DRAINED }
    }

    /// The winner of the window at `head`: by cost among the live candidates if
    /// `WEIGH`, else by score among all.
    ///
    /// # Safety
    /// `head` is a head of the table.
    #[inline(always)]
    unsafe fn elect<const WEIGH: bool>(&self, hash: u64, head: usize) -> u32 {
        let width = self.table.width;
        // SAFETY: a count window lies within the table and padding follows it.
        // The span's loop stops where its padding does.
        unsafe {
            let leader = match SHAPE {
                SHORT => self.lead::<V8, WEIGH>(hash, head, beyond(width)),
                LONG => {
                    let mut leader = self.lead::<V16, WEIGH>(hash, head, beyond(width));
                    for done in (16..width).step_by(16) {
                        let next = self.lead::<V16, WEIGH>(hash, head + done, beyond(width - done));
                        leader = leader.or_better(next);
                    }
                    leader
                }
                _ => {
                    let outside = self.outside_arc(hash, head);
                    let mut outsiders = outside.signs();
                    if outsiders & 1 != 0 {
                        return UNDECIDED;
                    }
                    let mut leader = self.lead::<V16, WEIGH>(hash, head, outside);
                    let mut slot = head;
                    while outsiders == 0 {
                        slot += 16;
                        if slot > self.table.last_head {
                            return UNDECIDED;
                        }
                        let outside = self.outside_arc(hash, slot);
                        outsiders = outside.signs();
                        leader = leader.or_better(self.lead::<V16, WEIGH>(hash, slot, outside));
                    }
                    leader
                }
            };
            if WEIGH && leader.standing >= u64::from(DRAINED) << 32 {
                return UNDECIDED;
            }
            *self.slots.add(leader.slot) & self.format.node_mask
        }
    }

    /// The tokens from `slot` on, plus `offset`. They are at or shortly after `at`.
    ///
    /// # Safety
    /// `V::LANES` slots exist from `slot` on.
    #[inline(always)]
    unsafe fn tokens_plus<V: Vector>(&self, slot: usize, at: u32, offset: u32) -> V {
        // SAFETY: the caller vouches for the slots, and wide tables have their positions.
        let words = unsafe { V::load(if PACKED { self.slots } else { self.positions }.add(slot)) };
        if PACKED {
            let shift = self.format.shift;
            let distances = words.sub(words.splat(at << shift)).shr(shift);
            distances.add(words.splat(at.wrapping_add(offset)))
        } else {
            words.add(words.splat(offset))
        }
    }

    /// # Safety
    /// Sixteen slots exist from `slot` on.
    #[inline(always)]
    unsafe fn outside_arc(&self, hash: u64, slot: usize) -> V16 {
        let at = position(hash);
        let furthest = self.table.arc.map_or(0, |arc| (arc - 1) as u32);
        // SAFETY: the caller vouches for the slots.
        let distances = unsafe { self.tokens_plus::<V16>(slot, at, at.wrapping_neg()) };
        distances.splat(furthest).at_least(distances).not()
    }

    /// The best slot from `slot` on, leaving out the lanes set in `outside`.
    ///
    /// # Safety
    /// `V::LANES` slots exist from `slot` on.
    #[inline(always)]
    unsafe fn lead<V: Vector, const WEIGH: bool>(
        &self,
        hash: u64,
        slot: usize,
        outside: V,
    ) -> Leader {
        let draw = hash as u32;
        // SAFETY: the caller vouches for the slots.
        let scores = election::score(
            unsafe { self.tokens_plus::<V>(slot, position(hash), draw) },
            draw,
        );
        let leader = |lanes: u32, cost: u32, score: u32| Leader {
            slot: slot + lanes.trailing_zeros() as usize,
            standing: election::standing(cost, score),
        };
        if !WEIGH {
            // Lanes outside come last, so one that ties at 0 is not chosen.
            let scores = scores.and(outside.not());
            let best = scores.greatest();
            return leader(scores.equal(best).signs(), 0, best.first());
        }
        let factors = self.health.factors().as_ptr();
        // SAFETY: the caller vouches for the slots, and every slot's node has a factor.
        let factors = unsafe { V::gather(factors, self.slots.add(slot), self.format.node_mask) };
        let costs = election::cost(scores, factors).or(outside);
        let least = costs.least();
        let cheapest = costs.equal(least);
        let lanes = cheapest.signs();
        if SHAPE == SHORT && lanes & lanes.wrapping_sub(1) == 0 {
            return leader(lanes, least.first(), 0);
        }
        let best = scores.and(cheapest).greatest();
        leader(
            scores.equal(best).and(cheapest).signs(),
            least.first(),
            best.first(),
        )
    }
}

impl Leader {
    #[inline(always)]
    fn or_better(self, later: Self) -> Self {
        core::hint::select_unpredictable(later.standing < self.standing, later, self)
    }
}

/// All ones in the lanes from `count` on.
///
/// # Safety
/// The CPU supports `V`.
#[inline(always)]
unsafe fn beyond<V: Vector>(count: usize) -> V {
    // SAFETY: sixteen lanes follow any of the first seventeen.
    unsafe { V::load(BEYOND.as_ptr().add(16_usize.saturating_sub(count))) }
}

#[cold]
#[inline(never)]
fn find_far(table: &Table, at: u32) -> usize {
    table.find(at)
}

#[inline(always)]
fn prefetch<T>(address: *const T) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    // SAFETY: a prefetch never faults.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(address.cast(), _MM_HINT_T0);
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        core::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

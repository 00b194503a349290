//! Eight lanes on x86-64.

use core::arch::{asm, x86_64::*};
use core::sync::atomic::AtomicU32;

use super::vector::{Pair, Vector, operations};

super::entry_points!(["avx2,bmi1,bmi2"], Avx2, Pair<Avx2>);

#[derive(Clone, Copy)]
pub(super) struct Avx2(pub __m256i);

/// Loads an atomic straight into a vector, which the compiler will not do.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn broadcast(factors: *const AtomicU32, node: usize) -> __m256i {
    let lanes;
    // SAFETY: the caller vouches for the address. An aligned four-byte load is
    // atomic on x86, so this does what a relaxed load does.
    unsafe {
        asm!(
            "vpbroadcastd {lanes}, dword ptr [{factors} + 4 * {node}]",
            lanes = lateout(ymm_reg) lanes,
            factors = in(reg) factors,
            node = in(reg) node,
            options(nostack, preserves_flags, readonly),
        );
    }
    lanes
}

macro_rules! reduce {
    ($lanes:expr, $pick:ident) => {{
        let x = $pick($lanes, _mm256_permute2x128_si256($lanes, $lanes, 1));
        let x = $pick(x, _mm256_shuffle_epi32(x, 0b01_00_11_10));
        Self($pick(x, _mm256_shuffle_epi32(x, 0b10_11_00_01)))
    }};
}

macro_rules! float {
    ($operation:ident, $a:expr, $b:expr) => {
        Self(_mm256_castps_si256($operation(
            _mm256_castsi256_ps($a.0),
            _mm256_castsi256_ps($b.0),
        )))
    };
}

impl Vector for Avx2 {
    const LANES: usize = 8;

    #[inline(always)]
    unsafe fn load(from: *const u32) -> Self {
        // SAFETY: the caller vouches for AVX2 and for the words.
        Self(unsafe { _mm256_loadu_si256(from.cast()) })
    }

    /// Eight loads and seven blends beat the gather instruction.
    #[inline(always)]
    unsafe fn gather(factors: *const AtomicU32, slots: *const u32, mask: u32) -> Self {
        macro_rules! two {
            ($lane:literal) => {
                _mm256_blend_epi32(
                    broadcast(factors, (*slots.add($lane) & mask) as usize),
                    broadcast(factors, (*slots.add($lane + 1) & mask) as usize),
                    0b1010_1010,
                )
            };
        }
        // SAFETY: the caller vouches for AVX2, the slots and their factors.
        unsafe {
            let low = _mm256_blend_epi32(two!(0), two!(2), 0b1100_1100);
            let high = _mm256_blend_epi32(two!(4), two!(6), 0b1100_1100);
            Self(_mm256_blend_epi32(low, high, 0b1111_0000))
        }
    }

    operations! {
        splat(self, value: u32) -> Self = Self(_mm256_set1_epi32(value as i32));
        add(self, other: Self) -> Self = Self(_mm256_add_epi32(self.0, other.0));
        sub(self, other: Self) -> Self = Self(_mm256_sub_epi32(self.0, other.0));
        mul(self, other: Self) -> Self = Self(_mm256_mullo_epi32(self.0, other.0));
        and(self, other: Self) -> Self = Self(_mm256_and_si256(self.0, other.0));
        or(self, other: Self) -> Self = Self(_mm256_or_si256(self.0, other.0));
        xor(self, other: Self) -> Self = Self(_mm256_xor_si256(self.0, other.0));
        min(self, other: Self) -> Self = Self(_mm256_min_epu32(self.0, other.0));
        max(self, other: Self) -> Self = Self(_mm256_max_epu32(self.0, other.0));
        equal(self, other: Self) -> Self = Self(_mm256_cmpeq_epi32(self.0, other.0));
        shl(self, bits: u32) -> Self = Self(_mm256_sllv_epi32(self.0, self.splat(bits).0));
        shr(self, bits: u32) -> Self = Self(_mm256_srlv_epi32(self.0, self.splat(bits).0));
        signs(self) -> u32 = _mm256_movemask_ps(_mm256_castsi256_ps(self.0)) as u32;
        least(self) -> Self = reduce!(self.0, _mm256_min_epu32);
        greatest(self) -> Self = reduce!(self.0, _mm256_max_epu32);
        first(self) -> u32 = _mm256_cvtsi256_si32(self.0) as u32;
        to_float(self) -> Self = Self(_mm256_castps_si256(_mm256_cvtepi32_ps(self.0)));
        float_add(self, other: Self) -> Self = float!(_mm256_add_ps, self, other);
        float_mul(self, other: Self) -> Self = float!(_mm256_mul_ps, self, other);
    }
}

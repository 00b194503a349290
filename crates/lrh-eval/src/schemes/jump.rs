//! Jump consistent hashing (Lamping and Veach, 2014). It numbers its buckets from 0, so the
//! members are renumbered in order whenever one leaves.

use crate::random::KeyHash;
use crate::router::Baseline;

pub(crate) struct Jump {
    pub members: Vec<u32>,
    pub hash: KeyHash,
}

#[inline]
fn bucket(mut state: u64, buckets: usize) -> usize {
    let (mut bucket, mut next) = (0, 0);
    while next < buckets as i64 {
        bucket = next;
        state = state
            .wrapping_mul(2_862_933_555_777_941_757)
            .wrapping_add(1);
        let stretch = (1u64 << 31) as f64 / ((state >> 33) + 1) as f64;
        next = ((bucket + 1) as f64 * stretch) as i64;
    }
    bucket as usize
}

impl Baseline for Jump {
    fn look_up(&self, keys: &[u64], mut emit: impl FnMut(u32, u32)) {
        for &key in keys {
            let bucket = bucket(self.hash.of(key), self.members.len());
            emit(self.members[bucket], 0);
        }
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.members[..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_other_implementations() {
        assert_eq!(bucket(1, 1), 0);
        assert_eq!(bucket(42, 57), 43);
        assert_eq!(bucket(0xdead_10cc, 666), 361);
        assert_eq!(bucket(256, 1024), 520);
    }
}

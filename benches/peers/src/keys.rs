//! Keys, made before any timing.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// What one timed sample does.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum Work {
    /// Independent lookups of 16-byte keys.
    Short,
    /// Independent lookups of 64-byte keys.
    Long,
    /// Independent lookups of `u64` keys.
    Number,
    /// Lookups of 16-byte keys, each waiting for the one before.
    Chain,
}

/// One block of random bytes, read as keys of any size.
pub struct Pool(Vec<u64>);

#[derive(Clone, Copy)]
pub enum Keys<'a> {
    /// The length is not a constant, so nobody's hash is specialised for it.
    Bytes {
        all: &'a [u8],
        length: usize,
    },
    Numbers(&'a [u64]),
}

impl Work {
    pub const ALL: [Self; 4] = [Self::Short, Self::Long, Self::Number, Self::Chain];

    fn key_bytes(self) -> usize {
        match self {
            Self::Short | Self::Chain => 16,
            Self::Long => 64,
            Self::Number => 8,
        }
    }
}

impl Pool {
    pub const BYTES: usize = 400_000_000;

    pub fn new() -> Self {
        let mut rng = fastrand::Rng::with_seed(1);
        Self((0..Self::BYTES / 8).map(|_| rng.u64(..)).collect())
    }

    pub fn count(&self, work: Work) -> usize {
        Self::BYTES / work.key_bytes()
    }

    pub fn keys(&self, work: Work) -> Keys<'_> {
        match work {
            Work::Number => Keys::Numbers(&self.0),
            _ => Keys::Bytes {
                all: bytemuck::cast_slice(&self.0),
                length: work.key_bytes(),
            },
        }
    }
}

impl Keys<'_> {
    pub fn part(self, range: Range<usize>) -> Self {
        match self {
            Self::Bytes { all, length } => Self::Bytes {
                all: &all[range.start * length..range.end * length],
                length,
            },
            Self::Numbers(all) => Self::Numbers(&all[range]),
        }
    }
}

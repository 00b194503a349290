//! The other crates, each with its default hash, and the two yardsticks.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use maglev::ConsistentHasher;
use xxhash_rust::xxh3::xxh3_64;

use crate::contender::{Contender, Lookup};
use crate::keys::Work;

pub const VNODES: u32 = 256;
pub const KETAMA_VNODES: u32 = 160;

pub fn address(node: u32) -> SocketAddr {
    SocketAddr::new(Ipv4Addr::from_bits(10 << 24 | node).into(), 11211)
}

pub fn contenders(nodes: u32, ring_bytes: usize) -> Vec<Contender> {
    vec![
        Contender::new("pingora-ketama", move || {
            let buckets: Vec<_> = (0..nodes)
                .map(|node| pingora_ketama::Bucket::new(address(node), 1))
                .collect();
            pingora_ketama::Continuum::new(&buckets)
        }),
        Contender::new("hashring", move || {
            let mut ring = hashring::HashRing::new();
            ring.batch_add(
                (0..nodes)
                    .flat_map(|node| (0..VNODES).map(move |vnode| (node, vnode)))
                    .collect(),
            );
            ring
        }),
        Contender::new("maglev", move || {
            maglev::Maglev::with_capacity(0..nodes, 65_537)
        })
        .unless(nodes > 10_000, "its build takes 0.5 MB a node"),
        Contender::new("anchorhash", move || {
            Anchor(
                anchorhash::Builder::default()
                    .with_resources(0..nodes)
                    .build(nodes as u16),
            )
        })
        .unless(nodes > u16::MAX.into(), "it holds at most 65,535 nodes"),
        Contender::new("jumphash", move || {
            Jump(jumphash::JumpHasher::new_with_keys(1, 2), nodes)
        }),
        Contender::new("fliphash", move || Flip(u64::from(nodes) - 1)),
        Contender::new("mpchash", move || {
            let ring = mpchash::HashRing::new();
            (0..nodes).for_each(|node| ring.add(node));
            ring
        }),
        Contender::new("hrw-hash", move || hrw_hash::HrwNodes::new(0..nodes)),
        Contender::new("paper's plain form", move || {
            lrh_eval::PaperLrh::new(nodes, VNODES, 8, 0)
        })
        .only(&[Work::Number]),
        Contender::new("floor", move || Floor::new(nodes, ring_bytes)).lookups_only(),
    ]
}

/// For crates that take any `Hash` key.
macro_rules! lookup {
    ($type:ty, |$this:ident, $key:ident| $answer:expr) => {
        impl Lookup for $type {
            #[inline]
            fn bytes(&self, $key: &[u8]) -> u32 {
                let $this = self;
                $answer
            }

            #[inline]
            fn number(&self, $key: u64) -> u32 {
                let $this = self;
                $answer
            }
        }
    };
}

struct Jump(jumphash::JumpHasher, u32);

lookup!(hashring::HashRing<(u32, u32)>, |ring, key| ring
    .get(&key)
    .unwrap()
    .0);
lookup!(maglev::Maglev<u32>, |table, key| *table.get(&key).unwrap());
lookup!(Jump, |jump, key| jump.0.slot(&key, jump.1));
lookup!(mpchash::HashRing<u32>, |ring, key| *ring
    .node(&key)
    .unwrap());
lookup!(hrw_hash::HrwNodes<u32>, |nodes, key| *nodes
    .sorted(&key)
    .next()
    .unwrap());

impl Lookup for pingora_ketama::Continuum {
    #[inline]
    fn bytes(&self, key: &[u8]) -> u32 {
        match self.node(key).unwrap().ip() {
            IpAddr::V4(ip) => ip.to_bits() & 0xff_ffff,
            IpAddr::V6(_) => u32::MAX,
        }
    }

    #[inline]
    fn number(&self, key: u64) -> u32 {
        self.bytes(&key.to_le_bytes())
    }
}

/// An anchor is tied to one key type, so this one holds any of ours and hashes as that key does.
enum AnchorKey {
    Short([u8; 16]),
    Long([u8; 64]),
    Number(u64),
}

impl std::hash::Hash for AnchorKey {
    #[inline]
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        match self {
            Self::Short(key) => key.hash(state),
            Self::Long(key) => key.hash(state),
            Self::Number(key) => key.hash(state),
        }
    }
}

struct Anchor(anchorhash::AnchorHash<AnchorKey, u32, std::hash::RandomState>);

impl Lookup for Anchor {
    #[inline]
    fn bytes(&self, key: &[u8]) -> u32 {
        let key = key.try_into().map_or_else(
            |_| AnchorKey::Long(key.try_into().unwrap()),
            AnchorKey::Short,
        );
        *self.0.get_resource(key).unwrap()
    }

    #[inline]
    fn number(&self, key: u64) -> u32 {
        *self.0.get_resource(AnchorKey::Number(key)).unwrap()
    }
}

struct Flip(u64);

impl Lookup for Flip {
    #[inline]
    fn bytes(&self, key: &[u8]) -> u32 {
        // Its own `fliphash_xxh3_64` hashes the key several times; this does so once.
        self.number(xxh3_64(key))
    }

    #[inline]
    fn number(&self, key: u64) -> u32 {
        fliphash::fliphash_64(key, ..=self.0) as u32
    }
}

impl Lookup for lrh_eval::PaperLrh {
    fn bytes(&self, key: &[u8]) -> u32 {
        self.get(xxh3_64(key))
    }

    #[inline]
    fn number(&self, key: u64) -> u32 {
        self.get(key)
    }
}

/// One hash and one read of an array as large as our ring, on pages as large as its.
struct Floor {
    map: memmap2::MmapMut,
    words: u64,
}

impl Floor {
    fn new(nodes: u32, bytes: usize) -> Self {
        let mut map = memmap2::MmapMut::map_anon(bytes.next_multiple_of(4)).unwrap();
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        let words: &mut [u32] = bytemuck::cast_slice_mut(&mut map);
        words
            .iter_mut()
            .zip((0..nodes).cycle())
            .for_each(|(word, node)| *word = node);
        Self {
            words: words.len() as u64,
            map,
        }
    }

    #[inline]
    fn read(&self, hash: u64) -> u32 {
        let at = 4 * (((hash >> 32) * self.words) >> 32) as usize;
        bytemuck::pod_read_unaligned(&self.map[at..at + 4])
    }
}

impl Lookup for Floor {
    #[inline]
    fn bytes(&self, key: &[u8]) -> u32 {
        self.read(xxh3_64(key))
    }

    #[inline]
    fn number(&self, key: u64) -> u32 {
        let x = (key ^ (key >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        self.read((x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb))
    }
}

//! Local Rendezvous Hashing: which node owns this key?
//!
//! ```
//! let ring = lrh::Ring::new(["cache-a", "cache-b", "cache-c"])?;
//! let owner = ring.get("user:42")?.name();
//!
//! ring.set_down(owner, true)?; // Only this node's keys move.
//! assert_ne!(ring.get("user:42")?.name(), owner);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A lookup hashes the key to a position on a **ring** of tokens, takes the
//! **window** of candidates there and holds an **election** among them.
//! Failover, replicas, zones and load caps all read the same per-key
//! **ranking** of nodes. The same nodes and [`Settings`] give the same answer
//! on every machine and in every release.
//!
//! A [`Node`] can have a weight and a zone, and can carry a value of yours:
//!
//! ```
//! use lrh::{Node, Ring};
//!
//! let ring = Ring::new([
//!     Node::new("a").with_zone("east").with_value(7001),
//!     Node::new("b").with_zone("east").with_value(7002),
//!     Node::new("c").with_zone("west").with_weight(2.0).with_value(7003),
//! ])?;
//! let ports: Vec<u16> = ring.spread_replicas(42_u64).take(2).map(|n| *n.value()).collect();
//! assert!(ports.contains(&7003));
//! # Ok::<(), lrh::Error>(())
//! ```
//!
//! | Feature | Adds |
//! |---|---|
//! | `std` (default) | Run-time choice of vector kernel, huge pages, `SharedRing`, `LoadCaps` |
//! | `serde` | `Description`, the stored form of a ring |
//! | `ketama` | Rings that agree with nginx and libmemcached |
//!
//! The algorithm is from Guan, arXiv:2512.23434.

#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod analysis;
#[cfg(feature = "std")]
mod caps;
#[cfg(feature = "serde")]
mod description;
mod election;
mod error;
mod fingerprint;
mod health;
#[allow(unsafe_code)]
mod kernel;
#[cfg(feature = "ketama")]
mod ketama;
mod key;
pub mod limits;
mod lookup;
mod member;
mod membership;
mod node;
mod order;
mod ranking;
mod ring;
mod rollout;
mod roster;
mod settings;
#[cfg(feature = "std")]
mod shared;
mod table;
mod tokens;
mod zones;

pub use analysis::{Share, TuneOptions, Tuned};
#[cfg(feature = "std")]
pub use caps::{Lease, LoadCaps};
#[cfg(feature = "serde")]
pub use description::Description;
pub use error::{Error, LookupError};
pub use fingerprint::Fingerprint;
pub use kernel::Kernel;
pub use key::{Key, Prehashed, Secret};
pub use member::Member;
pub use node::Node;
pub use ranking::{Candidate, Explanation, Ranking};
pub use ring::Ring;
pub use rollout::Rollout;
pub use settings::{Scheme, Settings, Window};
#[cfg(feature = "std")]
pub use shared::SharedRing;

#[cfg(all(doctest, feature = "std"))]
#[doc = include_str!("../../../README.md")]
#[doc = include_str!("../../../docs/library.md")]
struct ManualExamples;

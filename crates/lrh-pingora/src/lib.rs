//! Local Rendezvous Hashing as a [Pingora](https://docs.rs/pingora) backend selection.
//!
//! Write [`Lrh`] where a load balancer says `Consistent`:
//!
//! ```
//! use lrh_pingora::Lrh;
//! use pingora_load_balancing::LoadBalancer;
//!
//! let balancer = LoadBalancer::<Lrh>::try_from_iter(["127.0.0.1:8001", "127.0.0.1:8002"])?;
//! let backend = balancer.select(b"/images/logo.png", 256);
//! assert!(backend.is_some());
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! Other settings go in a [`Config`].

mod config;
mod ranking;
mod selection;

pub use config::Config;
pub use lrh::{Scheme, Secret, Settings, Window};
pub use ranking::Ranking;
pub use selection::Lrh;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/pingora.md")]
struct PingoraPage;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/adopting.md")]
struct AdoptingPage;

//! A ring, with the addresses and health of its nodes.

use std::collections::HashMap;
use std::net::ToSocketAddrs;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use lrh::Ring;
use pingora_core::protocols::l4::socket::SocketAddr;

/// One address of a node. Its health is kept apart from the ring's liveness, so that a passing
/// check never revives a node that the file marks down.
pub struct Endpoint {
    pub address: SocketAddr,
    pub healthy: AtomicBool,
}

pub struct Routes {
    ring: Ring,
    /// The endpoints of each node, by its index. Nodes that are down or drained have none.
    endpoints: Vec<Vec<Arc<Endpoint>>>,
}

impl Routes {
    /// Resolves the live nodes' names. Addresses that `previous` knows keep their health.
    pub fn new(ring: Ring, previous: Option<&Self>) -> Result<Self, String> {
        if ring.live_count() == 0 {
            return Err("the ring has no live node".to_owned());
        }
        let known: HashMap<_, _> = previous
            .into_iter()
            .flat_map(Self::endpoints)
            .map(|endpoint| (&endpoint.address, endpoint))
            .collect();
        let endpoint = |address| match known.get(&address) {
            Some(&endpoint) => Arc::clone(endpoint),
            None => Arc::new(Endpoint {
                address,
                healthy: AtomicBool::new(true),
            }),
        };
        let mut endpoints = vec![Vec::new(); ring.len()];
        for node in ring.nodes().filter(|node| node.is_live()) {
            let addresses = resolve(node.name())
                .map_err(|cause| format!("node {:?} is not an address: {cause}", node.name()))?;
            endpoints[node.index()].extend(addresses.into_iter().map(endpoint));
        }
        Ok(Self { ring, endpoints })
    }

    pub fn ring(&self) -> &Ring {
        &self.ring
    }

    pub fn endpoints(&self) -> impl Iterator<Item = &Arc<Endpoint>> {
        self.endpoints.iter().flatten()
    }

    /// The first healthy address in the key's ranking that has not failed this request.
    pub fn select(&self, key: &[u8], failed: &[SocketAddr]) -> Option<&SocketAddr> {
        self.ring
            .replicas(key)
            .flat_map(|node| &self.endpoints[node.index()])
            .find(|endpoint| endpoint.healthy.load(Relaxed) && !failed.contains(&endpoint.address))
            .map(|endpoint| &endpoint.address)
    }
}

/// Reads a name as nginx reads a server: `unix:PATH`, `HOST:PORT`, or `HOST` for port 80.
fn resolve(name: &str) -> std::io::Result<Vec<SocketAddr>> {
    #[cfg(unix)]
    if let Some(path) = name.strip_prefix("unix:") {
        let address = std::os::unix::net::SocketAddr::from_pathname(path)?;
        if address.as_pathname().is_none() {
            return Err(std::io::Error::other("the path is empty"));
        }
        return Ok(vec![SocketAddr::Unix(address)]);
    }
    let addresses = if name.contains(':') && !name.ends_with(']') {
        name.to_socket_addrs()
    } else {
        format!("{name}:80").to_socket_addrs()
    };
    Ok(addresses?.map(SocketAddr::Inet).collect())
}

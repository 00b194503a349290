//! Picks the node for each request, and the next one when that fails.

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use async_trait::async_trait;
use pingora_core::protocols::l4::socket::SocketAddr;
use pingora_core::upstreams::peer::{HttpPeer, Peer};
use pingora_core::{Error, ErrorSource, ErrorType, Result};
use pingora_proxy::{ProxyHttp, Session};

use crate::key::KeySource;
use crate::routes::Routes;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(1);
/// How long a node may stay silent, or leave a write pending.
const TRANSFER_TIMEOUT: Duration = Duration::from_secs(60);

pub struct Proxy {
    routes: Arc<ArcSwap<Routes>>,
    key: KeySource,
}

/// What one request has been through.
#[derive(Default)]
pub struct Attempts {
    failed: Vec<SocketAddr>,
    /// A node took the request and hung up. This is forgiven once, so that a request that crashes
    /// its node cannot bring down all the others.
    dropped: bool,
}

impl Proxy {
    pub fn new(routes: Arc<ArcSwap<Routes>>, key: KeySource) -> Self {
        Self { routes, key }
    }
}

#[async_trait]
impl ProxyHttp for Proxy {
    type CTX = Attempts;

    fn new_ctx(&self) -> Attempts {
        Attempts::default()
    }

    async fn upstream_peer(
        &self,
        session: &mut Session,
        attempts: &mut Attempts,
    ) -> Result<Box<HttpPeer>> {
        let routes = self.routes.load();
        let key = self.key.key(session.req_header());
        let Some(address) = routes.select(key, &attempts.failed) else {
            return Error::e_explain(ErrorType::HTTPStatus(503), "no node is available");
        };
        // No constructor takes both kinds of address, so the address is set afterwards.
        let mut peer = HttpPeer::new((std::net::Ipv4Addr::LOCALHOST, 0), false, String::new());
        peer._address = address.clone();
        peer.options.connection_timeout = Some(CONNECT_TIMEOUT);
        peer.options.read_timeout = Some(TRANSFER_TIMEOUT);
        peer.options.write_timeout = Some(TRANSFER_TIMEOUT);
        Ok(Box::new(peer))
    }

    /// Nothing was sent yet, so a request of any method may go to the next node.
    fn fail_to_connect(
        &self,
        _session: &mut Session,
        peer: &HttpPeer,
        attempts: &mut Attempts,
        mut error: Box<Error>,
    ) -> Box<Error> {
        attempts.failed.push(peer.address().clone());
        error.set_retry(true);
        error
    }

    fn error_while_proxy(
        &self,
        peer: &HttpPeer,
        session: &mut Session,
        error: Box<Error>,
        attempts: &mut Attempts,
        reused_connection: bool,
    ) -> Box<Error> {
        let mut retry = hung_up(&error) && can_resend(session);
        // A kept-alive connection may just have expired, so then the same node is tried again.
        if retry && !reused_connection {
            retry = !std::mem::replace(&mut attempts.dropped, true);
            attempts.failed.push(peer.address().clone());
        }
        let mut error = error.more_context(format!("node {}", peer.address()));
        error.set_retry(retry);
        error
    }
}

fn hung_up(error: &Error) -> bool {
    use ErrorType::{ConnectionClosed, ReadError, WriteError};
    *error.esource() == ErrorSource::Upstream
        && matches!(error.etype(), ConnectionClosed | ReadError | WriteError)
}

fn can_resend(session: &Session) -> bool {
    session.req_header().method.is_idempotent()
        && session.response_written().is_none()
        && !session.as_ref().retry_buffer_truncated()
}

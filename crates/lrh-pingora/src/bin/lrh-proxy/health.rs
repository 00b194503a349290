//! Health checks of every address in the ring.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use arc_swap::ArcSwap;
use async_trait::async_trait;
use http::uri::PathAndQuery;
use pingora_core::server::ShutdownWatch;
use pingora_core::services::background::BackgroundService;
use pingora_load_balancing::health_check::{HealthCheck, HttpHealthCheck, TcpHealthCheck};
use pingora_load_balancing::{Backend, Extensions};
use tokio::task::JoinSet;

use crate::routes::{Endpoint, Routes};

/// Bounds a whole check. Pingora bounds each read, which lets an endless answer stall all checks.
const CHECK_TIMEOUT: Duration = Duration::from_secs(2);

type Check = Arc<dyn HealthCheck + Send + Sync>;

pub struct HealthChecks {
    routes: Arc<ArcSwap<Routes>>,
    check: Check,
    interval: Duration,
}

impl HealthChecks {
    pub fn new(
        routes: Arc<ArcSwap<Routes>>,
        path: Option<PathAndQuery>,
        interval: Duration,
    ) -> Self {
        let check: Check = match path {
            Some(path) => {
                let mut check = HttpHealthCheck::new("localhost", false);
                check.req.set_uri(path.into());
                Arc::new(check)
            }
            None => Arc::new(TcpHealthCheck::default()),
        };
        Self {
            routes,
            check,
            interval,
        }
    }
}

#[async_trait]
impl BackgroundService for HealthChecks {
    async fn start(&self, shutdown: ShutdownWatch) {
        while !*shutdown.borrow() {
            let routes = self.routes.load_full();
            let checks: JoinSet<()> = routes
                .endpoints()
                .map(|endpoint| update(Arc::clone(endpoint), Arc::clone(&self.check)))
                .collect();
            checks.join_all().await;
            tokio::time::sleep(self.interval).await;
        }
    }
}

async fn update(endpoint: Arc<Endpoint>, check: Check) {
    let backend = Backend {
        addr: endpoint.address.clone(),
        weight: 1,
        ext: Extensions::new(),
    };
    let failure = match tokio::time::timeout(CHECK_TIMEOUT, check.check(&backend)).await {
        Ok(result) => result.err().map(|error| error.to_string()),
        Err(_) => Some("the check timed out".to_owned()),
    };
    match (endpoint.healthy.swap(failure.is_none(), Relaxed), failure) {
        (true, Some(cause)) => log::warn!("{} is unhealthy: {}", backend.addr, cause.trim()),
        (false, None) => log::info!("{} is healthy", backend.addr),
        _ => {}
    }
}

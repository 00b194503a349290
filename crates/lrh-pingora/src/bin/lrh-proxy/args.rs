//! The command line.

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::Parser;
use http::uri::PathAndQuery;
use lrh::{Scheme, Secret};
use lrh_files::LoadOptions;

use crate::key::KeySource;

/// An HTTP proxy that sends each request to the node that owns its key.
#[derive(Parser)]
#[command(name = "lrh-proxy", version)]
pub struct Args {
    /// Ring file or node list, reloaded when it changes. Nodes are named HOST:PORT or unix:PATH
    pub ring: PathBuf,
    /// Address to listen on
    #[arg(long, value_name = "IP:PORT", default_value = "127.0.0.1:8080")]
    pub listen: SocketAddr,
    /// What to hash: path, uri (path and query), header:NAME or cookie:NAME. A request without
    /// that header or cookie is hashed on its path
    #[arg(long, value_name = "SOURCE", default_value = "path")]
    pub key: KeySource,
    /// Check health with a GET of this path, which must answer 200, instead of a connection
    #[arg(long, value_name = "PATH", value_parser = absolute_path)]
    pub health_path: Option<PathAndQuery>,
    /// Time between health checks
    #[arg(long, value_name = "SECONDS", default_value = "1", value_parser = interval)]
    pub health_interval: Duration,
    /// Threads that serve requests
    #[arg(long, value_name = "N", default_value = "1")]
    pub threads: NonZeroUsize,
    /// File with the secret of a keyed ring, 32 hex digits [default: the variable LRH_SECRET]
    #[arg(long, value_name = "FILE")]
    secret_file: Option<PathBuf>,
    /// For a list: lrh, nginx or libmemcached
    #[arg(long)]
    scheme: Option<Scheme>,
    /// For a list: candidates per window
    #[arg(long, value_name = "C")]
    candidates: Option<u32>,
}

impl Args {
    pub fn load_options(&self) -> Result<LoadOptions, String> {
        let mut options = LoadOptions::default();
        options.scheme = self.scheme;
        options.candidates = self.candidates;
        options.secret = self.secret().transpose()?;
        Ok(options)
    }

    fn secret(&self) -> Option<Result<Secret, String>> {
        if let Some(path) = &self.secret_file {
            return Some(lrh_files::read_secret(path).map_err(|error| error.to_string()));
        }
        let secret = std::env::var_os("LRH_SECRET")?
            .to_string_lossy()
            .trim()
            .parse();
        Some(secret.map_err(|error| format!("LRH_SECRET: {error}")))
    }
}

fn absolute_path(text: &str) -> Result<PathAndQuery, &'static str> {
    match text.parse() {
        Ok(path) if text.starts_with('/') => Ok(path),
        _ => Err("expected a path such as /health"),
    }
}

fn interval(text: &str) -> Result<Duration, &'static str> {
    match text.parse() {
        Ok(seconds @ 0.01..=86_400.0) => Ok(Duration::from_secs_f64(seconds)),
        _ => Err("expected a number from 0.01 to 86400"),
    }
}

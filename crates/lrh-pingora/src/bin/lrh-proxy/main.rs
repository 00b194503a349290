//! `lrh-proxy`: an HTTP proxy that sends each request to the node that owns its key.

mod args;
mod health;
mod key;
mod proxy;
mod reload;
mod routes;

use std::net::SocketAddr;
use std::process::ExitCode;
use std::sync::Arc;

use arc_swap::ArcSwap;
use clap::Parser;
use pingora_core::server::configuration::ServerConf;
use pingora_core::server::{RunArgs, Server};
use pingora_core::services::background::background_service;
use tokio::net::TcpSocket;

use crate::args::Args;
use crate::health::HealthChecks;
use crate::proxy::Proxy;
use crate::reload::RingSource;

/// Seconds that running requests get after SIGTERM. Pingora's default is five minutes.
const GRACE_SECONDS: u64 = 5;
/// Connections tried for one request. With Pingora's 16, a wide outage would hide live nodes.
const MAX_TRIES: usize = 256;

fn main() -> ExitCode {
    let args = Args::parse();
    let filter = env_logger::Env::default().default_filter_or("warn,lrh_proxy=info");
    env_logger::init_from_env(filter);
    match serve(args) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn serve(args: Args) -> Result<(), String> {
    let file = RingSource::new(args.ring.clone(), args.load_options()?);
    let routes = Arc::new(ArcSwap::from_pointee(file.load(None)?));
    check_free(args.listen)
        .map_err(|error| format!("cannot listen on {}: {error}", args.listen))?;

    let conf = ServerConf {
        threads: args.threads.get(),
        max_retries: MAX_TRIES,
        grace_period_seconds: Some(GRACE_SECONDS),
        ..ServerConf::default()
    };
    let mut server = Server::new_with_opt_and_conf(None, conf);
    server.bootstrap();

    let proxy = Proxy::new(Arc::clone(&routes), args.key);
    let mut service = pingora_proxy::http_proxy_service(&server.configuration, proxy);
    service.add_tcp(&args.listen.to_string());
    server.add_service(service);
    let checks = HealthChecks::new(Arc::clone(&routes), args.health_path, args.health_interval);
    server.add_service(background_service("health checks", checks));
    std::thread::spawn(move || file.watch(&routes));

    log::info!("listening on {}", args.listen);
    server.run(RunArgs::default());
    Ok(())
}

/// Pingora would retry a taken port for half a minute and then run on without a listener. This
/// socket never listens, so it cannot swallow a client's connection.
fn check_free(address: SocketAddr) -> std::io::Result<()> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)
}

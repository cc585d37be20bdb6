//! What is served: the page, the nodes' status as JSON, and that as Prometheus metrics.

use super::http::{self, Reply, Request};
use anyhow::{Context, Result};
use serde_json::{Value, json};
use std::net::{IpAddr, SocketAddr, TcpListener};

/// The version of the layout of `/status`.
pub(super) const FORMAT: u32 = 1;

/// Asks for one agent's trends, from a step on. The other agents then give only their last event.
#[derive(Clone, Copy)]
pub(crate) struct Detail {
    pub(crate) agent: usize,
    pub(crate) from: u64,
}

impl Detail {
    fn parse(query: &str) -> Option<Self> {
        let value = |key| query.split('&').find_map(|pair| pair.strip_prefix(key)?.strip_prefix('='));
        let from = value("from").map_or(Some(0), |step| step.parse().ok())?;
        Some(Self { agent: value("agent")?.parse().ok()?, from })
    }
}

/// Serves what `nodes` gives until the process ends, and returns the address with its port.
pub(crate) fn serve(
    address: SocketAddr,
    nodes: impl Fn(Option<Detail>) -> Vec<Value> + Send + Sync + 'static,
) -> Result<SocketAddr> {
    let listener = TcpListener::bind(address).with_context(|| format!("cannot listen on {address}"))?;
    let (served, is_private) = (listener.local_addr()?, address.ip().is_loopback());
    if !is_private {
        crate::output::warn([format!(
            "{served} is beyond loopback and asks for no password: whoever reaches it can read the measurements and actions"
        )]);
    }
    let answer = move |Request { path, query, host }: Request<'_>| match path {
        // Another site could point a name of its own at loopback, and read through the user's browser.
        _ if is_private && !host.eq_ignore_ascii_case("localhost") && host.parse::<IpAddr>().is_err() => {
            Reply::refusal("403 Forbidden", "ask for this page by its address, or as localhost")
        }
        "/" => Reply::of("text/html", include_str!("page.html")),
        "/page.css" => Reply::of("text/css", include_str!("page.css")),
        "/page.js" => Reply::of("text/javascript", include_str!("page.js")),
        "/chart.js" => Reply::of("text/javascript", include_str!("chart.js")),
        "/metrics" => Reply::of("text/plain; version=0.0.4", super::metrics::text(&nodes(None))),
        "/status" => match Detail::parse(query) {
            None if !query.is_empty() => {
                Reply::refusal("400 Bad Request", "the query must be agent=NUMBER, and may add &from=STEP")
            }
            detail => {
                Reply::of("application/json", json!({ "format": FORMAT, "nodes": nodes(detail) }).to_string())
            }
        },
        _ => Reply::refusal("404 Not Found", "there are /, /status and /metrics"),
    };
    std::thread::Builder::new()
        .spawn(move || http::run(&listener, answer))
        .context("cannot start a thread")?;
    Ok(served)
}

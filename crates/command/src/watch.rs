//! `dolqr watch`, and the server that `--monitor` starts in a node or a fleet.

mod client;
mod http;
mod metrics;
mod site;

pub(crate) use client::gather;
pub(crate) use site::{Detail, serve};

use crate::output::Output;
use anyhow::Result;
use std::net::{SocketAddr, ToSocketAddrs};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr fleet demo.toml --period 0.01 --monitor 9100 &
  dolqr watch 9100                             Then open the address that it prints
  dolqr watch 10.0.0.10:9100 10.0.0.11:9100    Nodes on several hosts, on one page")]
pub(crate) struct Args {
    /// What `dolqr node` or `dolqr fleet` was given as --monitor: HOST:PORT, or a port of 127.0.0.1
    #[arg(value_name = "ADDRESS", required = true, value_parser = source)]
    sources: Vec<String>,
    /// Where to serve the page, in the same form [default: a free port of 127.0.0.1]
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    listen: Option<SocketAddr>,
}

/// Port 0 of loopback, for which the system picks a free one.
pub(crate) const ANY_PORT: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), 0);

/// `HOST:PORT`, from that, a bare port, or the URL that a node prints.
fn source(text: &str) -> Result<String, String> {
    let text = text.strip_prefix("http://").unwrap_or(text).trim_end_matches('/');
    let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
    let is_host = host.chars().all(|c| c.is_ascii_alphanumeric() || "-._:[]%".contains(c));
    match port.parse::<u16>() {
        Ok(port) if is_host => Ok(format!("{}:{port}", if host.is_empty() { "127.0.0.1" } else { host })),
        _ => Err("give HOST:PORT, or a port of 127.0.0.1 such as 9100".into()),
    }
}

/// An address to listen on.
pub(crate) fn address(text: &str) -> Result<SocketAddr, String> {
    let mut found = source(text)?.to_socket_addrs().map_err(|error| error.to_string())?;
    found.next().ok_or_else(|| "the host has no address".into())
}

pub(crate) fn execute(args: &Args, output: Output) -> Result<()> {
    let sources = args.sources.clone();
    let served = serve(args.listen.unwrap_or(ANY_PORT), move |detail| gather(&sources, detail))?;
    let url = format!("http://{served}/");
    let silent = gather(&args.sources, None).into_iter().filter_map(|node| {
        let (source, cause) = (node["source"].as_str()?, node["error"].as_str()?);
        Some(format!("{source} does not answer yet ({cause}): start its node or fleet with --monitor"))
    });
    crate::output::warn(silent);
    output.print(&serde_json::json!({ "url": url }), || format!("Open {url}\nCtrl-C ends the view.\n"))?;
    loop {
        std::thread::park();
    }
}

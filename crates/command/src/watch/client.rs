//! Asks nodes and fleets for their status.

use super::Detail;
use super::http::{MOST_HEADERS, Timed};
use super::site::FORMAT;
use anyhow::{Context, Result, anyhow, ensure};
use serde_json::{Value, json};
use std::io::{ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(3);
const LONGEST_REPLY: u64 = 1 << 26;
/// How many sources are asked at once.
const LANES: usize = 16;

/// The nodes of all sources, each with its `source`. One that does not answer gives that and an `error`.
pub(crate) fn gather(sources: &[String], detail: Option<Detail>) -> Vec<Value> {
    let ask = |source: &String| {
        let mut nodes = fetch(source, detail).unwrap_or_else(|error| vec![json!({ "error": cause(&error) })]);
        nodes.iter_mut().for_each(|node| node["source"] = source.as_str().into());
        nodes
    };
    std::thread::scope(|scope| {
        let shares = sources.chunks(sources.len().div_ceil(LANES).max(1));
        let lanes =
            Vec::from_iter(shares.map(|share| scope.spawn(|| Vec::from_iter(share.iter().flat_map(ask)))));
        lanes.into_iter().flat_map(|lane| lane.join().unwrap_or_default()).collect()
    })
}

fn cause(error: &anyhow::Error) -> String {
    match error.downcast_ref().map(std::io::Error::kind) {
        Some(ErrorKind::WouldBlock | ErrorKind::TimedOut) => format!("no reply in {} s", PATIENCE.as_secs()),
        Some(ErrorKind::ConnectionRefused) => "nothing listens there".into(),
        _ => error.to_string(),
    }
}

fn fetch(source: &str, detail: Option<Detail>) -> Result<Vec<Value>> {
    let mut connected = Err(anyhow!("the host has no address"));
    for address in source.to_socket_addrs()? {
        connected = connected.or_else(|_| Ok(TcpStream::connect_timeout(&address, PATIENCE)?));
    }
    let (stream, mut bytes) = (connected?, Vec::new());
    let query = detail.map_or(String::new(), |Detail { agent, from }| format!("?agent={agent}&from={from}"));
    let request =
        format!("GET /status{query} HTTP/1.1\r\nHost: {}\r\nConnection: close\r\n\r\n", stream.peer_addr()?);
    let mut timed = Timed(&stream, Instant::now() + PATIENCE);
    timed.write_all(request.as_bytes())?;
    timed.take(LONGEST_REPLY).read_to_end(&mut bytes)?;

    let foreign = "what answers there is not the --monitor of a node or a fleet";
    let Ok(httparse::Status::Complete(start)) =
        httparse::Response::new(&mut [httparse::EMPTY_HEADER; MOST_HEADERS]).parse(&bytes)
    else {
        return Err(anyhow!(foreign));
    };
    let mut status: Value = serde_json::from_slice(&bytes[start..]).context(foreign)?;
    let nodes = status.get_mut("nodes").and_then(Value::as_array_mut).map(std::mem::take);
    let nodes = nodes.filter(|nodes| nodes.iter().all(Value::is_object)).context(foreign)?;
    ensure!(status["format"] == FORMAT, "it runs another release of dolqr, so watch it with that one");
    Ok(nodes)
}

//! Zenoh's configuration. Its defaults would multicast, listen everywhere and admit anybody.

use super::{Tls, key, plain};
use crate::settings::{DEFAULT_TIMEOUT, longest_silence};
use crate::{Error, Result};
use serde_json::{Value, json};
use std::net::IpAddr;
use std::time::Duration;

/// Room for Zenoh's own headers and declarations, on top of the longest frame.
const HEADROOM: usize = 1 << 16;

/// Where a node listens and whom it dials. Of two neighbours, at least one must dial the other.
///
/// An endpoint is `tcp/HOST:PORT`, or `tls/HOST:PORT` with TLS. The protocol may be left out.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Endpoints {
    /// If there is none, the node listens on a free port of 127.0.0.1.
    pub listen: Vec<String>,
    /// They are dialled until they answer, and again whenever a connection breaks.
    pub connect: Vec<String>,
    /// With it, only neighbours' certificates are served, and each speaks only for its own agent.
    pub tls: Option<Tls>,
    /// With TLS, the certificates of these agents are served too, so that they may become neighbours later.
    pub admit: Vec<usize>,
    /// The node's [time-out](crate::Settings::timeout), if not the default. A connection that is silent
    /// for a quarter of it is closed, which makes way for a new one.
    pub timeout: Option<Duration>,
}

impl Endpoints {
    /// A warning for each endpoint that other hosts could reach with no certificate, and one for a
    /// certificate that expires within 30 days.
    pub fn warnings(&self) -> Vec<String> {
        let is_open = |endpoint: &&String| {
            let is_loopback =
                |host: &str| host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
            self.tls.is_none() && host(endpoint).is_some_and(|host| !is_loopback(host))
        };
        let warn = |endpoint| {
            format!(
                "{endpoint} is beyond loopback and has no TLS: whoever reaches it can read this agent's messages and steer its gain"
            )
        };
        self.listening()
            .iter()
            .filter(is_open)
            .map(warn)
            .chain(self.tls.iter().flat_map(Tls::warning))
            .collect()
    }

    fn protocol(&self) -> &'static str {
        if self.tls.is_some() { "tls" } else { "tcp" }
    }

    fn complete(&self, endpoint: &str) -> String {
        if endpoint.contains('/') { endpoint.into() } else { format!("{}/{endpoint}", self.protocol()) }
    }

    pub(super) fn listening(&self) -> Vec<String> {
        let default = self.listen.is_empty().then_some("127.0.0.1:0");
        self.listen
            .iter()
            .map(String::as_str)
            .chain(default)
            .map(|endpoint| self.complete(endpoint))
            .collect()
    }

    pub(super) fn config(&self, agent: usize, neighbors: &[usize], longest: usize) -> Result<zenoh::Config> {
        let (protocol, listen) = (self.protocol(), self.listening());
        let connect: Vec<String> = self.connect.iter().map(|endpoint| self.complete(endpoint)).collect();
        for endpoint in listen.iter().chain(&connect) {
            if !endpoint.starts_with(&format!("{protocol}/")) || host(endpoint).is_none() {
                let with = if self.tls.is_some() { "with" } else { "without" };
                return Err(Error::Refused(format!(
                    "the endpoint {endpoint} must be {protocol}/HOST:PORT, as the node runs {with} certificates"
                )));
            }
        }
        let connect = connect.into_iter().map(dialled).collect::<Result<Vec<_>>>()?;
        let silence = longest_silence(self.timeout.unwrap_or(DEFAULT_TIMEOUT));
        let mut config = json!({
            "mode": "peer",
            "listen": { "endpoints": listen },
            "connect": { "endpoints": connect, "retry": { "period_init_ms": 50, "period_max_ms": 500 } },
            "scouting": { "multicast": { "enabled": false }, "gossip": { "enabled": false } },
            "open": { "return_conditions": { "connect_scouted": false, "declares": false } },
            "transport": { "link": {
                "protocols": [protocol],
                "tx": {
                    // A listener refuses a neighbour's new connection until the old one's lease is over.
                    "lease": silence.as_millis().clamp(250, 10_000),
                    // Only a whole batch renews the lease, so one must cross a slow link in a quarter of a frame's time.
                    "batch_size": (longest / 4).clamp(4096, u16::MAX.into()),
                    // Each frame takes a batch, and the default of two loses frames on a busy host.
                    "queue": { "size": { "data": 16 } },
                },
                "rx": { "max_message_size": longest + HEADROOM },
            } },
        });
        if let Some(tls) = &self.tls {
            config["transport"]["link"]["tls"] = tls.config()?;
            config["access_control"] = access_control(agent, neighbors);
        }
        zenoh::Config::from_json5(&config.to_string())
            .map_err(|error| Error::Refused(format!("Zenoh refuses these endpoints: {}", plain(&error))))
    }
}

/// The host of `PROTOCOL/HOST:PORT`, which Zenoh's `?metadata` and `#options` may follow.
fn host(endpoint: &str) -> Option<&str> {
    let (host, port) = endpoint.split_once('/')?.1.split(['?', '#']).next()?.rsplit_once(':')?;
    (port.parse::<u16>().is_ok() && !host.is_empty()).then(|| host.trim_matches(['[', ']']))
}

/// The endpoint as Zenoh must get it, which checks the certificate against all that comes before the
/// port. So an IPv6 address loses its brackets.
fn dialled(endpoint: String) -> Result<String> {
    if !endpoint.starts_with("tls/[") {
        return Ok(endpoint);
    }
    if host(&endpoint).is_none_or(|host| host.parse::<IpAddr>().is_err()) {
        return Err(Error::Refused(format!(
            "the endpoint {endpoint} must have an IPv6 address with no zone, as a certificate cannot name one"
        )));
    }
    Ok(endpoint.replacen(['[', ']'], "", 2))
}

/// Denies everything but the exchange of frames with each neighbour, under that neighbour's own number.
fn access_control(agent: usize, neighbors: &[usize]) -> Value {
    let (mut rules, mut subjects, mut policies) = (Vec::new(), Vec::new(), Vec::new());
    for &neighbor in neighbors {
        let name = format!("agent-{neighbor}");
        let allowed = [
            ("ingress", "put", key(agent, neighbor)),
            ("ingress", "declare_subscriber", key(neighbor, "*")),
            ("egress", "put", key(neighbor, agent)),
            ("egress", "declare_subscriber", key(agent, "*")),
        ];
        let ids = allowed.map(|(flow, message, key)| {
            let id = format!("{name} {flow} {message}");
            rules.push(
                json!({ "id": id, "permission": "allow", "flows": [flow], "messages": [message], "key_exprs": [key] }),
            );
            id
        });
        subjects.push(json!({ "id": name, "cert_common_names": [name] }));
        policies.push(json!({ "rules": ids, "subjects": [name] }));
    }
    json!({ "enabled": true, "default_permission": "deny", "rules": rules, "subjects": subjects, "policies": policies })
}

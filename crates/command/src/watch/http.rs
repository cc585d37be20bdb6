//! As much of HTTP/1.1 as reading needs: one `GET` for each connection, within limits of size and time.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Browsers send every cookie of the host, whichever port set it.
const LONGEST_REQUEST: usize = 1 << 16;
pub(super) const MOST_HEADERS: usize = 64;
const MOST_CONNECTIONS: usize = 24;
/// For a whole request, and again for its reply.
const PATIENCE: Duration = Duration::from_secs(5);
/// The page may load its own script, style and data, and nothing else.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub(super) struct Request<'a> {
    pub(super) path: &'a str,
    pub(super) query: &'a str,
    /// The name by which the caller knows this server, without the port.
    pub(super) host: &'a str,
}

pub(super) struct Reply {
    status: &'static str,
    kind: &'static str,
    body: String,
}

impl Reply {
    pub(super) fn of(kind: &'static str, body: impl Into<String>) -> Self {
        Self { status: "200 OK", kind, body: body.into() }
    }

    pub(super) fn refusal(status: &'static str, cause: &str) -> Self {
        Self { status, kind: "text/plain", body: format!("{cause}\n") }
    }
}

/// A connection whose reads and writes all end by one deadline, however slowly the other side trickles.
pub(super) struct Timed<'a>(pub(super) &'a TcpStream, pub(super) Instant);

impl Timed<'_> {
    fn left(&self) -> io::Result<Option<Duration>> {
        let left = self.1.saturating_duration_since(Instant::now());
        if left.is_zero() { Err(ErrorKind::TimedOut.into()) } else { Ok(Some(left)) }
    }
}

impl Read for Timed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.set_read_timeout(self.left()?)?;
        self.0.read(buffer)
    }
}

impl Write for Timed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.set_write_timeout(self.left()?)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Answers each caller on a thread of its own, and hangs up on those beyond a limit.
pub(super) fn run(listener: &TcpListener, answer: impl Fn(Request<'_>) -> Reply + Send + Sync + 'static) {
    let answer = Arc::new(answer);
    for stream in listener.incoming() {
        match stream {
            Ok(stream) if Arc::strong_count(&answer) <= MOST_CONNECTIONS => {
                let answer = Arc::clone(&answer);
                // A caller that has gone, or that cannot have a thread, is nobody's loss but its own.
                let _ = std::thread::Builder::new().spawn(move || converse(&stream, &*answer));
            }
            Ok(_) => {}
            // The process is out of descriptors, which trying again at once would not mend.
            Err(_) => std::thread::sleep(Duration::from_millis(100)),
        }
    }
}

fn converse(stream: &TcpStream, answer: &impl Fn(Request<'_>) -> Reply) -> io::Result<()> {
    let (mut input, mut bytes, mut chunk) = (Timed(stream, Instant::now() + PATIENCE), Vec::new(), [0; 4096]);
    let (reply, wants_body) = loop {
        match input.read(&mut chunk)? {
            0 => return Ok(()),
            count => bytes.extend(&chunk[..count]),
        }
        let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
        let mut head = httparse::Request::new(&mut headers);
        match head.parse(&bytes) {
            Ok(httparse::Status::Partial) if bytes.len() < LONGEST_REQUEST => {}
            Ok(httparse::Status::Complete(_)) => break (route(&head, answer), head.method != Some("HEAD")),
            _ => {
                break (
                    Reply::refusal("400 Bad Request", "this is not an HTTP request, or is too long"),
                    true,
                );
            }
        }
    };
    let Reply { status, kind, body } = reply;
    let text = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {kind}; charset=utf-8\r\nContent-Length: {}\r\nAllow: GET, HEAD\r\n\
         Cache-Control: no-store\r\nConnection: close\r\nContent-Security-Policy: {POLICY}\r\n\
         X-Content-Type-Options: nosniff\r\n\r\n{}",
        body.len(),
        if wants_body { &body } else { "" }
    );
    Timed(stream, Instant::now() + PATIENCE).write_all(text.as_bytes())
}

fn route(head: &httparse::Request<'_, '_>, answer: &impl Fn(Request<'_>) -> Reply) -> Reply {
    if !matches!(head.method, Some("GET" | "HEAD")) {
        return Reply::refusal("405 Method Not Allowed", "this server only reads");
    }
    let target = head.path.unwrap_or("/");
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let host = head.headers.iter().find(|header| header.name.eq_ignore_ascii_case("host"));
    let host = String::from_utf8_lossy(host.map_or(b"localhost", |header| header.value));
    let name =
        host.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).map_or(&*host, |(name, _)| name);
    answer(Request { path, query, host: name.trim_matches(['[', ']']) })
}

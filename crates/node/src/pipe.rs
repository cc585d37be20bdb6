//! JSON lines in, and exactly one line out for each.

use crate::{Error, Result};
use serde_json::{Value, json};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Instant;

/// Lines that may be read ahead. After that the writer blocks.
const READ_AHEAD: usize = 16;

pub(crate) struct Input {
    pub(crate) read_at: Instant,
    pub(crate) text: std::result::Result<Vec<u8>, String>,
}

/// A thread reads, so that the node can answer its neighbours while the writer is quiet.
pub(crate) fn read_lines(
    input: impl Read + Send + 'static,
    longest: usize,
) -> Result<Receiver<io::Result<Input>>> {
    let (sender, receiver) = sync_channel(READ_AHEAD);
    let mut input = BufReader::new(input);
    let mut next = move || loop {
        let mut text = Vec::new();
        if input.by_ref().take(longest as u64 + 1).read_until(b'\n', &mut text)? == 0 {
            return Ok(None);
        }
        let fits = text.len() <= longest || text.ends_with(b"\n");
        if !fits {
            input.skip_until(b'\n')?;
        }
        if !fits || !text.trim_ascii().is_empty() {
            let text = if fits { Ok(text) } else { Err("the line is too long".into()) };
            return Ok(Some(Input { read_at: Instant::now(), text }));
        }
    };
    let forward = move || std::iter::from_fn(|| next().transpose()).try_for_each(|line| sender.send(line));
    std::thread::Builder::new().spawn(forward).map_err(Error::io("a new thread"))?;
    Ok(receiver)
}

/// False if the reader has closed its end.
pub(crate) fn reply(output: &mut dyn Write, step: u64, key: &str, value: Value) -> Result<bool> {
    let line = format!("{}\n", json!({ "step": step, key: value }));
    match output.write_all(line.as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(false),
        written => written.map(|()| true).map_err(Error::io("the reply")),
    }
}

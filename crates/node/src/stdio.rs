//! A plant that is another program. It writes JSON lines, and each gets exactly one line in reply.

use crate::driver::{Driver, Start};
use crate::line::Line;
use crate::{Error, Link, Notice, Report, Result, Settings};
use dolqr_core::Cost;
use dolqr_scenario::Design;
use serde_json::{Value, json};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Instant;

/// Lines that may be read ahead. After that the plant's writes block.
const READ_AHEAD: usize = 16;

struct Input {
    read_at: Instant,
    /// `None` if the line is too long.
    text: Option<Vec<u8>>,
}

/// Runs one agent on the plant behind `input` and `output`, until the horizon or the end of `input`.
///
/// `docs/fleet.md` describes the lines.
pub fn run_stdio(
    design: &Design,
    settings: &Settings,
    link: &dyn Link,
    input: impl Read + Send + 'static,
    output: impl Write,
    mut notify: impl FnMut(Notice),
) -> Result<Report> {
    let mut start = Start::find(design, design.fingerprint(), settings)?;
    // The plant ran on while the node was down.
    start.state.agent.interrupt();
    let (d, k) = design.shape();
    let lines = read_lines(input, (1 << 16) + 64 * (d * d + 2 * k * k))?;
    let driver = Driver::new(design, start, settings, link, &mut notify)?;
    let mut session = Session {
        driver,
        output,
        horizon: design.horizon(),
        cost: None,
        target: None,
        acted: false,
        tells_applied_late: false,
        refused: 0,
        gone: false,
    };
    while !session.is_over() {
        match lines.recv_timeout(session.driver.leeway()) {
            Ok(input) => session.serve(input.map_err(Error::io("the plant's lines"))?)?,
            Err(RecvTimeoutError::Timeout) => session.driver.exchange(),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    session.end_step()?;
    session.driver.save(None);
    Ok(Report { refused_lines: session.refused, ..session.driver.leave() })
}

/// A thread reads, so that the node can answer its neighbours while the plant is quiet.
fn read_lines(input: impl Read + Send + 'static, longest: usize) -> Result<Receiver<io::Result<Input>>> {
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
            return Ok(Some(Input { read_at: Instant::now(), text: fits.then_some(text) }));
        }
    };
    let forward = move || std::iter::from_fn(|| next().transpose()).try_for_each(|line| sender.send(line));
    std::thread::Builder::new().spawn(forward).map_err(Error::io("a new thread"))?;
    Ok(receiver)
}

struct Session<'a, W> {
    driver: Driver<'a>,
    output: W,
    horizon: u64,
    /// The last cost that the plant gave, which holds until it gives another.
    cost: Option<Cost>,
    /// The last target that it gave.
    target: Option<Vec<f64>>,
    /// Whether the current step has had its action.
    acted: bool,
    /// Whether the plant tells what it applied with its next state. Only a state then ends a step.
    tells_applied_late: bool,
    refused: u64,
    /// Whether the plant has closed its end of `output`.
    gone: bool,
}

impl<W: Write> Session<'_, W> {
    fn is_over(&self) -> bool {
        self.gone || self.driver.node.round() >= self.horizon
    }

    fn serve(&mut self, input: Input) -> Result<()> {
        let shape = self.driver.node.agent().shape();
        let text = input.text.ok_or_else(|| "the line is too long".to_owned());
        match text.and_then(|text| Line::parse(&text, shape, self.cost.as_ref())) {
            Err(cause) => self.refuse(&cause),
            Ok(mut line) => match line.state.take() {
                Some(state) => self.begin_step(state.as_deref(), line, input.read_at),
                None => self.take_note(line),
            },
        }
    }

    /// A line with a state, which is `None` if it was not measured. What it says of the new step counts only if the state is accepted.
    fn begin_step(&mut self, state: Option<&[f64]>, line: Line, read_at: Instant) -> Result<()> {
        if let Some(action) = &line.applied {
            self.tells_applied_late = true;
            match self.driver.node.applied(action) {
                // That step is over, so all that can be done is to learn nothing from it.
                Err(dolqr_agent::Error::OutOfTurn(_)) => self.driver.node.interrupt(),
                Err(error) => return self.refuse(&error.to_string()),
                Ok(()) => {}
            }
        }
        self.end_step()?;
        if self.is_over() {
            return Ok(());
        }
        if line.reset {
            self.driver.node.interrupt();
        }
        // An agent cannot take back a move of its target, so the state is tried first.
        let moved = line.target.filter(|target| self.target.as_ref() != Some(target));
        let moved = moved.filter(|_| state.is_none_or(|state| self.driver.node.agent().would_accept(state)));
        match self.aim(moved).and_then(|()| self.act(state)) {
            Err(error @ dolqr_agent::Error::Controller(_)) => return Err(error.into()),
            Err(error) => return self.refuse(&error.to_string()),
            Ok(action) => {
                self.acted = true;
                self.reply("action", action)?;
            }
        }
        self.driver.latency.add(read_at.elapsed());
        self.reveal(line.cost)
    }

    fn act(&mut self, state: Option<&[f64]>) -> dolqr_agent::Result<Value> {
        match state {
            Some(state) => self.driver.node.act(state).map(Value::from),
            None => self.driver.node.miss().map(Value::from),
        }
    }

    /// A line without a state.
    fn take_note(&mut self, line: Line) -> Result<()> {
        if line.applied.is_some() && !self.acted {
            return self.refuse("applied must follow an action, before or with the cost that ends its step");
        }
        let told = line.applied.iter().try_for_each(|action| self.driver.node.applied(action));
        let log = |[states, inputs]: &[_; 2]| self.driver.node.learn_from(states, inputs);
        let told = told.and_then(|()| line.log.iter().try_for_each(log));
        if let Err(error) = told.and_then(|()| self.aim(line.target)) {
            return self.refuse(&error.to_string());
        }
        if line.reset {
            self.driver.node.interrupt();
        }
        self.reply("ok", true.into())?;
        self.reveal(line.cost)
    }

    fn aim(&mut self, target: Option<Vec<f64>>) -> dolqr_agent::Result<()> {
        let Some(target) = target else { return Ok(()) };
        self.driver.node.aim(&target).map(|()| self.target = Some(target))
    }

    fn reveal(&mut self, cost: Option<Cost>) -> Result<()> {
        let Some(cost) = cost else { return Ok(()) };
        self.cost = Some(cost);
        if self.tells_applied_late { Ok(()) } else { self.end_step() }
    }

    fn refuse(&mut self, cause: &str) -> Result<()> {
        // The line may have been a state, and the plant may move on without an action from here.
        self.driver.node.interrupt();
        self.refused += 1;
        self.reply("error", cause.into())
    }

    fn reply(&mut self, key: &str, value: Value) -> Result<()> {
        let line = format!("{}\n", json!({ "step": self.driver.node.round(), key: value }));
        match self.output.write_all(line.as_bytes()).and_then(|()| self.output.flush()) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => self.gone = true,
            written => written.map_err(Error::io("the reply to the plant"))?,
        }
        Ok(())
    }

    /// Ends the current step, if it has had its action.
    fn end_step(&mut self) -> Result<()> {
        if std::mem::take(&mut self.acted) {
            self.cost.iter().try_for_each(|cost| self.driver.node.observe(cost))?;
            self.driver.update()?;
            self.driver.save_if_due(|| None);
        }
        Ok(())
    }
}

//! A plant that is another program. It writes JSON lines, and each gets exactly one line in reply.

use crate::driver::{Driver, Start};
use crate::line::{self, Line};
use crate::order::Order;
use crate::pipe::{self, Input};
use crate::{Error, Link, Notice, Report, Result, Settings};
use dolqr_agent::Mode;
use dolqr_core::{Cost, Objective, Part};
use dolqr_scenario::Design;
use serde_json::Value;
use std::io::{Read, Write};
use std::sync::mpsc::RecvTimeoutError;
use std::time::Instant;

/// A line has room for every forecast with this many rows, and this many bytes a number.
const FORECAST: usize = 1000 * 24;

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
    let blank = start.state.agent.blank_objective();
    let forecasts = FORECAST * Part::ALL.iter().map(|part| blank.width(*part)).sum::<usize>();
    let lines = pipe::read_lines(input, (1 << 16) + 64 * (d * d + 2 * k * k) + forecasts)?;
    let driver = Driver::new(design, start, settings, link, &mut notify)?;
    let mut session = Session {
        driver,
        output,
        horizon: design.horizon(),
        cost: None,
        target: None,
        early: None,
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

struct Session<'a, W> {
    driver: Driver<'a>,
    output: W,
    horizon: u64,
    /// The last cost that the plant gave, which holds until it gives another.
    cost: Option<Cost>,
    /// The last target that it gave.
    target: Option<Vec<f64>>,
    /// Forecasts that came while a step was open. They count from the next one, so the agent gets them when that has ended.
    early: Option<Objective>,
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
        let value = match input.text.and_then(|text| line::json(&text)) {
            Ok(value) => value,
            Err(cause) => return self.refuse(&cause),
        };
        if let Some(order) = Order::parse(&value) {
            let outcome = order.and_then(|order| order.obey(&mut self.driver));
            self.keep_orders();
            return match outcome {
                Ok((key, answer)) => self.reply(key, answer),
                Err(cause) => self.decline(&cause),
            };
        }
        match Line::parse(&value, self.driver.node.agent(), self.cost.as_ref()) {
            Err(cause) if line::is_advice(&value) => self.decline(&cause),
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
            match self.driver.applied(action) {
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
        let has_news = moved.is_some() || line.expect.is_some() || line.mode.is_some();
        let counts = has_news && state.is_none_or(|state| self.driver.node.agent().would_accept(state));
        let told = if counts { self.advise(line.mode, moved, line.expect) } else { Ok(()) };
        match told.and_then(|()| self.driver.act(state)) {
            Err(error @ dolqr_agent::Error::Controller(_)) => return Err(error.into()),
            Err(error) => return self.refuse(&error.to_string()),
            Ok(()) => {
                self.acted = true;
                self.reply("action", self.driver.action[..].into())?;
            }
        }
        self.driver.latency.add(read_at.elapsed());
        self.reveal(line.cost)
    }

    /// A line without a state.
    fn take_note(&mut self, line: Line) -> Result<()> {
        if line.applied.is_some() && !self.acted {
            return self.refuse("applied must follow an action, before or with the cost that ends its step");
        }
        let is_advice = line.applied.is_none() && line.log.is_none() && line.cost.is_none() && !line.reset;
        let told = line.applied.iter().try_for_each(|action| self.driver.applied(action));
        let log = |[states, inputs]: &[_; 2]| self.driver.node.learn_from(states, inputs);
        let told = told.and_then(|()| line.log.iter().try_for_each(log));
        if let Err(error) = told.and_then(|()| self.advise(line.mode, line.target, line.expect)) {
            return if is_advice {
                self.decline(&error.to_string())
            } else {
                self.refuse(&error.to_string())
            };
        }
        self.keep_orders();
        if line.reset {
            self.driver.node.interrupt();
        }
        self.reply("ok", true.into())?;
        self.reveal(line.cost)
    }

    /// Gives the agent all of these, or none.
    fn advise(
        &mut self,
        mode: Option<Mode>,
        target: Option<Vec<f64>>,
        news: Option<Objective>,
    ) -> dolqr_agent::Result<()> {
        let node = &self.driver.node;
        if let Some(news) = &news {
            let mut tried =
                node.agent().objective().cloned().unwrap_or_else(|| node.agent().blank_objective());
            if self.acted {
                tried.advance();
            }
            let mut all = self.early.clone().unwrap_or_else(|| node.agent().blank_objective());
            all.update(news).and_then(|()| tried.update(&all))?;
        }
        mode.into_iter().try_for_each(|mode| self.driver.set_mode(mode))?;
        if let Some(target) = target {
            self.driver.node.aim(&target)?;
            self.early.iter_mut().for_each(|early| early.clear(Part::Target));
            self.target = Some(target);
        }
        let Some(news) = news else { return Ok(()) };
        self.target.take_if(|_| news.has(Part::Target));
        match &mut self.early {
            Some(early) => early.update(&news)?,
            None if self.acted => self.early = Some(news),
            None => self.driver.node.expect(&news)?,
        }
        Ok(())
    }

    /// Saves what an operator has changed, unless the end of an open step will.
    fn keep_orders(&mut self) {
        if !self.acted && self.driver.must_save {
            self.driver.save(None);
        }
    }

    fn reveal(&mut self, cost: Option<Cost>) -> Result<()> {
        let Some(cost) = cost else { return Ok(()) };
        self.cost = Some(cost);
        if self.tells_applied_late { Ok(()) } else { self.end_step() }
    }

    fn refuse(&mut self, cause: &str) -> Result<()> {
        // The line may have been a state, and the plant may move on without an action from here.
        self.driver.node.interrupt();
        self.decline(cause)
    }

    /// For a line that was surely not a part of a step.
    fn decline(&mut self, cause: &str) -> Result<()> {
        self.refused += 1;
        self.reply("error", cause.into())
    }

    fn reply(&mut self, key: &str, value: Value) -> Result<()> {
        self.gone |= !pipe::reply(&mut self.output, self.driver.node.round(), key, value)?;
        Ok(())
    }

    /// Ends the current step, if it has had its action.
    fn end_step(&mut self) -> Result<()> {
        if std::mem::take(&mut self.acted) {
            self.cost.iter().try_for_each(|cost| self.driver.node.observe(cost))?;
            self.driver.update()?;
            self.early.take().iter().try_for_each(|news| self.driver.node.expect(news))?;
            self.driver.save_if_due(|| None);
        }
        Ok(())
    }
}

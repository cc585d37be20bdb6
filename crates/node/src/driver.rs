//! Gives a [`Node`] a clock, a link and a state file, for either kind of plant.

use crate::latency::Histogram;
use crate::recorder::Recorder;
use crate::state::{Header, Owner, Saver, State};
use crate::{LawRows, Link, Node, Notice, Report, Result, Settings};
use dolqr_core::matrix::to_rows;
use dolqr_runner::SavedWorld;
use dolqr_scenario::Design;
use std::time::{Duration, Instant, SystemTime};

const REPORT_FORMAT: u32 = 1;
/// Stands for "until something happens".
const LONG: Duration = Duration::from_secs(3600);

/// Where a node starts from: its state file if there is one, and otherwise the beginning.
pub(crate) struct Start {
    pub(crate) state: State,
    pub(crate) resumed: bool,
}

impl Start {
    pub(crate) fn find(design: &Design, fingerprint: &str, settings: &Settings) -> Result<Self> {
        let Settings { agent, trial, .. } = *settings;
        let fresh = settings.first_agent(design)?;
        let owner = Owner { agent, run: settings.run.clone(), trial, scenario: fingerprint.into() };
        let saved =
            settings.state_file.as_ref().map(|path| State::read(path, &owner, &fresh)).transpose()?.flatten();
        let resumed = saved.is_some();
        let mut state = match saved {
            Some(mut state) => state.agent.attach(fresh).map(|()| state)?,
            None => State { header: Header { owner, incarnation: 0, world: None }, agent: fresh },
        };
        let time_of_day = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64;
        state.header.incarnation = time_of_day.max(state.header.incarnation.saturating_add(1));
        Ok(Self { state, resumed })
    }
}

pub(crate) struct Driver<'a> {
    pub(crate) node: Node,
    pub(crate) latency: Histogram,
    /// The last action that the agent chose.
    pub(crate) action: Vec<f64>,
    /// Whether the state has changed in a way that a restart must not undo.
    pub(crate) must_save: bool,
    pub(crate) link: &'a dyn Link,
    settings: &'a Settings,
    recorder: Recorder,
    notify: &'a mut dyn FnMut(Notice),
    origin: Instant,
    owner: Owner,
    incarnation: u64,
    resumed_at: Option<u64>,
    saver: Option<Saver>,
    saved_at: Duration,
    failed_saves: u64,
    /// When the first and the latest round ended.
    busy: Option<[Duration; 2]>,
}

impl<'a> Driver<'a> {
    pub(crate) fn new(
        design: &Design,
        Start { state, resumed }: Start,
        settings: &'a Settings,
        link: &'a dyn Link,
        notify: &'a mut dyn FnMut(Notice),
    ) -> Result<Self> {
        let incarnation = state.header.incarnation;
        let node = Node::new(design, state.agent, settings, incarnation, Duration::ZERO)?;
        node.agent().contacts().try_for_each(|neighbor| link.admit(neighbor))?;
        let resumed_at = resumed.then(|| node.round());
        resumed_at.map(Notice::Resumed).into_iter().for_each(&mut *notify);
        let (owner, header) = (state.header.owner.clone(), state.header);
        let start_saver = |path| Saver::start(path, &State { header, agent: node.agent().clone() });
        Ok(Self {
            saver: settings.state_file.as_deref().map(start_saver).transpose()?,
            resumed_at,
            recorder: Recorder::new(node.agent(), settings, design.algorithm().to_string(), incarnation),
            action: vec![0.0; design.shape().1],
            must_save: false,
            node,
            latency: Histogram::default(),
            settings,
            link,
            notify,
            origin: Instant::now(),
            owner,
            incarnation,
            saved_at: Duration::ZERO,
            failed_saves: 0,
            busy: None,
        })
    }

    pub(crate) fn now(&self) -> Duration {
        self.origin.elapsed()
    }

    /// How long the node can do without [`exchange`](Self::exchange).
    pub(crate) fn leeway(&self) -> Duration {
        let deadline = self.node.deadline().into_iter().chain(self.recorder.due()).min();
        deadline.map_or(LONG, |deadline| deadline.saturating_sub(self.now()))
    }

    /// Sets `action`. Without a measurement it is a step that has none.
    pub(crate) fn act(&mut self, measurement: Option<&[f64]>) -> dolqr_agent::Result<()> {
        self.action.copy_from_slice(match measurement {
            Some(measurement) => self.node.act(measurement)?,
            None => self.node.miss()?,
        });
        self.recorder.acted(self.node.agent(), measurement, &self.action);
        Ok(())
    }

    pub(crate) fn applied(&mut self, action: &[f64]) -> dolqr_agent::Result<()> {
        self.node.applied(action).map(|()| self.recorder.applied(action))
    }

    pub(crate) fn set_mode(&mut self, mode: dolqr_agent::Mode) -> dolqr_agent::Result<()> {
        let is_new = mode != self.node.agent().mode();
        self.node.set_mode(mode).map(|()| self.must_save |= is_new)
    }

    /// What a [`Monitor`](crate::Monitor) would show, without the trends.
    pub(crate) fn status(&self) -> serde_json::Value {
        let margins = crate::monitor::margins(&self.node.agent().snapshot());
        self.recorder.summary(&self.node, self.failed_saves).with_margins(margins)
    }

    /// Takes in what has come, and sends what is due.
    pub(crate) fn exchange(&mut self) {
        self.listen(Duration::ZERO);
        self.speak();
    }

    fn listen(&mut self, wait: Duration) {
        let frames = self.link.receive(wait);
        let now = self.now();
        frames.iter().for_each(|(from, frame)| self.node.receive(now, *from, frame));
        self.node.notices().for_each(&mut self.notify);
    }

    fn speak(&mut self) {
        let now = self.now();
        let frames = self.node.transmit(now);
        if !frames.is_empty() {
            self.link.send(frames);
        }
        if self.recorder.due().is_some_and(|due| due <= now) {
            self.recorder.publish(now, &self.node, self.failed_saves);
        }
    }

    /// Ends the step, which in lock-step waits for the neighbours.
    pub(crate) fn update(&mut self) -> Result<()> {
        self.recorder.end_step();
        let mut wait = Duration::ZERO;
        loop {
            self.listen(wait);
            let updated = self.node.try_update(self.now());
            // A loss is told before the next frame can undo it.
            self.node.notices().for_each(&mut self.notify);
            // Even after a failure, which the neighbours should hear of.
            self.speak();
            if updated? {
                let now = self.now();
                self.busy.get_or_insert([now; 2])[1] = now;
                return Ok(());
            }
            let until_loss = self.node.next_loss().map_or(LONG, |due| due.saturating_sub(self.now()));
            wait = self.leeway().min(until_loss);
        }
    }

    /// Call it between steps.
    pub(crate) fn save_if_due(&mut self, world: impl FnOnce() -> Option<SavedWorld>) {
        if self.saver.is_some() && (self.must_save || self.now() - self.saved_at >= self.settings.save_every)
        {
            self.save(world());
            self.count_failed_saves();
        }
    }

    /// Call it between steps.
    pub(crate) fn save(&mut self, world: Option<SavedWorld>) {
        let Some(saver) = &self.saver else { return };
        let header = Header { owner: self.owner.clone(), incarnation: self.incarnation, world };
        saver.save(State { header, agent: self.node.agent().clone() });
        (self.saved_at, self.must_save) = (self.now(), false);
    }

    fn count_failed_saves(&mut self) {
        for error in self.saver.iter().flat_map(Saver::failures) {
            if self.failed_saves == 0 {
                (self.notify)(Notice::NotSaved(error));
            }
            self.failed_saves += 1;
        }
    }

    /// Stays for as long as a neighbour needs it, and then gives its account.
    pub(crate) fn leave(&mut self) -> Report {
        let mut wait = Duration::ZERO;
        loop {
            self.listen(wait);
            let free = self.node.try_leave(self.now());
            self.speak();
            if free {
                break;
            }
            wait = self.leeway();
        }
        self.saver.iter_mut().for_each(Saver::flush);
        self.count_failed_saves();
        self.recorder.publish(self.now(), &self.node, self.failed_saves);
        self.report()
    }

    fn report(&mut self) -> Report {
        let (agent, mut traffic) = (self.node.agent(), *self.node.traffic());
        traffic.dropped.overflowed = self.link.overflowed();
        let (rounds, neighbors) = (self.node.round() - self.resumed_at.unwrap_or(0), self.node.attendance());
        for neighbor in neighbors.iter().filter(|neighbor| neighbor.heard == 0 && rounds > 0) {
            (self.notify)(Notice::NeverHeard(neighbor.agent));
        }
        let busy = self.busy.map(|[first, last]| (last - first).as_secs_f64()).filter(|time| *time > 0.0);
        Report {
            format: REPORT_FORMAT,
            agent: self.settings.agent,
            mode: self.settings.mode,
            resumed_at: self.resumed_at,
            phase: agent.phase(),
            record: *agent.record(),
            gain: to_rows(agent.gain()),
            model: agent.model().map(|model| to_rows(&model.stacked())),
            law: LawRows::of(agent.law()),
            model_offset: agent.offset().map(<[f64]>::to_vec),
            diverged: false,
            actions: self.latency.count(),
            late_actions: 0,
            refused_lines: 0,
            failed_saves: self.failed_saves,
            rounds_per_second: busy.map(|time| (rounds - 1) as f64 / time),
            bytes_per_round: (rounds > 0).then(|| traffic.bytes_sent as f64 / rounds as f64),
            state_to_action: self.latency.summary(),
            traffic,
            neighbors,
        }
    }
}

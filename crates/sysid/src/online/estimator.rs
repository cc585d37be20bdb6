//! The data that describe an agent's plant as it is now, and the model that they give.

use super::evidence::{DECISIVE, STRONG};
use super::moments::effective;
use super::{Fit, History, Layout, Level, Model, Nominal, Pool, Regression, Structure, Track, order, prior};
use dolqr_core::dense::add_scaled;
use dolqr_core::scratch::Scratch;
use dolqr_core::{Matrix, Stream};

/// What a review has found, if more than new samples.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Finding {
    /// The load has shifted.
    Shift,
    /// The plant changed, about this many steps ago.
    Change(u64),
    /// The pool has started again, as the plant is unlike the others or changed later than was thought.
    Restart,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Estimator {
    /// One for each plant that the agent drives.
    pub tracks: Vec<Track>,
    pub pool: Pool,
    /// What the user gave, and the pool from before a change. Each counts as far as the present data agree.
    pub given: Option<Regression>,
    pub former: Option<Regression>,
    /// A user's model, until the first samples have given what it lacks.
    pub nominal: Option<Nominal>,
    pub model: Option<Model>,
    /// Screens measurements until there is a model.
    pub stand_in: Option<Model>,
    /// The steps at which the pool last started again, and a long dead time was last looked for.
    pub restarted_at: usize,
    pub searched_at: usize,
    /// Whether a measurement has called for a review since the last.
    pub is_alarmed: bool,
}

impl Estimator {
    /// No data yet. `probes` must be independent between agents.
    pub fn new(states: usize, inputs: usize, probes: Stream) -> Self {
        let pool = Pool::new(states, inputs, probes);
        let tracks = vec![Track::new(pool.moments.layout)];
        Self {
            tracks,
            pool,
            given: None,
            former: None,
            nominal: None,
            model: None,
            stand_in: None,
            restarted_at: 0,
            searched_at: 0,
            is_alarmed: false,
        }
    }

    pub fn add_plant(&mut self) {
        self.tracks.push(Track::new(self.pool.moments.layout));
    }

    /// See [`Track::measure`].
    pub fn measure(&mut self, plant: usize, measured: Option<&[f64]>, follows: bool) -> bool {
        let alarms =
            self.tracks[plant].measure(measured, follows, self.model.as_ref().or(self.stand_in.as_ref()));
        self.is_alarmed |= alarms;
        alarms
    }

    /// Keeps a step for a law to act on, and makes no sample of it.
    pub fn watch(&mut self, plant: usize, measured: Option<&[f64]>, follows: bool) {
        let track = &mut self.tracks[plant];
        track.measure(measured, follows, self.model.as_ref().filter(|_| measured.is_none()));
        track.history.mark_mut(track.history.steps - 1).is_sample = false;
    }

    /// Starts again with another number of inputs, as measured signals are further inputs. False if it has been given data.
    pub fn resize(&mut self, inputs: usize) -> bool {
        if self.given.is_some() || self.nominal.is_some() {
            return false;
        }
        let new = Self::new(self.pool.moments.layout.states, inputs, self.pool.probes.clone());
        let tracks = self
            .tracks
            .iter()
            .map(|old| Track { is_centered: old.is_centered, ..new.tracks[0].clone() })
            .collect();
        *self = Self { tracks, model: self.model.as_ref().map(|model| model.with_inputs(inputs)), ..new };
        true
    }

    /// Tests the `sums` of the neighbour in this `slot`, which have this `reach`, and whose model has this `structure`.
    /// True if they may be averaged with the pool, once that has the same reach.
    pub fn vet(
        &mut self,
        slot: usize,
        sums: &[f64],
        (reach, structure): (usize, Structure),
        agents: usize,
    ) -> bool {
        let (layout, pool, track) = (self.pool.layout_at(reach), &mut self.pool, &self.tracks[0]);
        // A newcomer may not have found the order yet, and fits of too low an order differ with the gain that was played.
        let is_senior = pool.is_dwarfed_by(sums[0]) && !pool.has_restarted;
        let gathered;
        let own = match pool.own.as_ref().filter(|_| !is_senior) {
            Some(own) => Some(own),
            None => {
                let level = &mut Level::new(layout.with(structure));
                gathered = Fit::of(track.gather(track.recent(), true, level));
                gathered.as_ref().filter(|own| own.data.suffices() || !is_senior)
            }
        };
        let Some(own) = own else { return false };
        let theirs = effective(sums, layout, agents as f64, own.data.layout.structure).0;
        // To pass over one message costs little, but a refusal empties the pool.
        if !own.data.suffices() && (pool.refused[slot] || own.is_outrun_by(&theirs)) {
            return false;
        }
        let evidence = own.objection(theirs);
        pool.refused[slot] = evidence > if pool.refused[slot] { STRONG } else { DECISIVE };
        if evidence > STRONG {
            return false;
        }
        pool.has_inherited |= is_senior && reach == pool.reach;
        true
    }

    /// Whether sums that were [vetted](Self::vet) fit the pool.
    pub fn takes(&self, sums: &[f64]) -> bool {
        sums.len() == self.pool.moments.sums.len() && self.pool.spans_like(sums[0])
    }

    /// Takes out what neighbours gave before one was refused, if the agent still has all its own samples.
    pub fn purge(&mut self) {
        if self.tracks[0].start >= self.tracks[0].history.oldest() {
            // A neighbour that is refused again and again must not make the agent send ever more.
            let age = self.pool.age;
            self.refill(self.pool.reach);
            self.pool.age = age;
        }
    }

    /// Takes an unbroken log, with a column for each step, as a prior. It is screened as the agent's own data are.
    pub fn read_log(&mut self, states: &Matrix, inputs: &Matrix) {
        let (d, k) = (states.nrows(), inputs.nrows());
        let (mut reader, mut due) = (Self::new(d, k, self.pool.probes.clone()), 0);
        let mut actions = inputs.as_slice().chunks_exact(k);
        for (step, state) in states.as_slice().chunks_exact(d).enumerate() {
            reader.measure(0, Some(state), true);
            actions.next().into_iter().for_each(|action| reader.tracks[0].apply(action));
            if step >= due || step + 1 == states.ncols() {
                reader.review(1);
                due = step + (step / 4).min(History::CAPACITY / 4);
            }
        }
        self.extend(reader.pool.reach);
        self.give(reader.pool.data(1, reader.pool.moments.layout.structure).0);
    }

    /// Takes a user's model, whose regressors are those of this `structure`. One with past steps counts only with its noise and its spread.
    pub fn assume(&mut self, nominal: Nominal, structure: Structure) {
        if structure == Structure::PLAIN {
            self.nominal = Some(nominal);
        } else if let (Some(noise), Some(spread)) = (&nominal.noise, &nominal.spread) {
            self.extend(self.pool.reach_for(structure));
            self.give(nominal.data_with(Scratch::of(noise), Scratch::of(spread), structure));
        }
    }

    /// Adds to what the user has given.
    pub fn give(&mut self, data: Regression) {
        let reach = self.pool.moments.layout.structure;
        self.given =
            Some(self.given.iter().fold(data.with(reach), |all, given| all.plus(1.0, &given.with(reach))));
    }

    /// Pools the new samples and refits the model, after setting aside any data that no longer describe the plant.
    pub fn review(&mut self, agents: usize) -> Option<Finding> {
        let mut finding = None;
        self.is_alarmed = false;
        if let Some(model) = &self.model {
            self.tracks
                .iter_mut()
                .for_each(|track| finding = track.find_shift(model).then_some(Finding::Shift).or(finding));
            let layout = model.layout;
            finding = finding.or_else(|| self.find_change(agents, layout));
        }
        let withheld =
            self.pool.add_evenly(agents, |pool| self.tracks.iter_mut().for_each(|track| track.flush(pool)));
        if let Some(data) = self
            .nominal
            .as_ref()
            .and_then(|nominal| nominal.data(&self.pool.data(agents, Structure::PLAIN).0))
        {
            self.nominal = None;
            self.give(data);
        }
        let is_sound = self.refit(agents);
        add_scaled(&mut self.pool.moments.sums, 1.0, withheld.as_slice());
        let reach = self.needed_reach(agents).max(self.pool.reach);
        // Only a neighbour's faulty sums are unsound, and the agent's own samples replace them.
        if reach > self.pool.reach || !is_sound {
            if is_sound {
                self.extend(reach)
            } else {
                self.refill(reach)
            }
            self.refit(agents);
        }
        if let Some(model) = self.model.as_ref().or(self.stand_in.as_ref()) {
            for track in self.tracks.iter_mut().filter(|track| track.level.samples > 0.0) {
                track.constant = model.constant(&track.level).0;
                track.bias.fill(0.0);
            }
        }
        finding
    }

    /// False if the pool is no scatter of any samples.
    fn refit(&mut self, agents: usize) -> bool {
        let current = self.model.as_ref().map_or(Structure::PLAIN, |model| model.layout.structure);
        let (present, level) = self.pool.data(agents, self.pool.moments.layout.structure);
        let priors = || [&self.given, &self.former].into_iter().flatten();
        // A prior is weighed on the structure that is in use, and then again on the one that it has helped to choose.
        let with_priors = |weighed_on: Structure, wanted: Structure| {
            priors().next()?;
            let mut agreed = present.with(weighed_on);
            Some(priors().fold(present.with(wanted), |all, data| {
                let share = prior::Share::of(&data.with(weighed_on), &agreed);
                agreed = share.add(agreed.clone(), &data.with(weighed_on));
                share.add(all, &data.with(wanted))
            }))
        };
        let whole = with_priors(current, present.layout.structure);
        let structure = order::select(whole.as_ref().unwrap_or(&present), current, STRONG).unwrap_or(current);
        let data = with_priors(structure, structure).unwrap_or_else(|| present.with(structure));
        match Model::fit(&data) {
            Some(model) if level.samples == 0.0 || model.constant(&level).1 => {
                (self.model, self.stand_in) = (Some(model), None)
            }
            // With no constant, the distance of the data from zero tells of the slow modes too.
            Some(model) => {
                let level = Level { layout: data.layout, mean: level.mean_for(data.layout), ..level };
                (self.model, self.stand_in) =
                    (Model::fit(&data.plus_level(1.0, &level)).or(Some(model)), None);
            }
            None if present.with(structure).into_residuals().is_none() => return false,
            None if self.model.is_none() => self.stand_in = Model::random_walk(&present),
            None => {}
        }
        true
    }

    /// Samples reach further back once the model uses all that they hold, or the agent's own show a longer dead time.
    fn needed_reach(&mut self, agents: usize) -> usize {
        let Some(model) = &self.model else { return 0 };
        let (track, longest) = (&self.tracks[0], self.pool.layout_at(Layout::LONGEST_REACH));
        let (mut used, recent) = (model.layout.structure, track.recent());
        if self.pool.reach_for(used) > self.pool.reach {
            // A longer reach is for good, and the neighbours follow, so it takes more evidence than the model does.
            let data = self.pool.data(agents, self.pool.moments.layout.structure).0;
            used = order::select(&data, used, DECISIVE).unwrap_or(Structure::PLAIN);
        }
        if agents > 1 && self.pool.reach_for(used) > self.pool.reach {
            // The pool overstates what only its newest samples show, as averaging has not yet made those as light as the rest.
            let own = track.gather(recent.clone(), false, &mut Level::new(self.pool.moments.layout));
            used = order::select(&own, used, STRONG).unwrap_or(Structure::PLAIN);
        }
        let is_due = recent.end >= self.searched_at + (recent.len() / 3).max(longest.structure.actions / 2);
        // Under a slow load, a dead time that was found may be only the shadow of one that the samples cannot hold.
        let is_suspect = || {
            model.layout.structure.delay > 0 || !(0..longest.inputs).all(|input| model.shows_effect(input))
        };
        if is_due && self.pool.reach < Layout::LONGEST_REACH && is_suspect() {
            self.searched_at = recent.end;
            // A lag that is long beside the record fits its slow drift by chance.
            let actions = longest.structure.actions.min(recent.len() / 3);
            let mut level = Level::new(longest.with(Structure {
                actions: actions.max(used.past_actions() + 1),
                delay: 0,
                ..used
            }));
            let found = order::needed_actions(&track.gather(recent, false, &mut level), used.measurements);
            if let Some(actions) = found.filter(|actions| *actions > used.past_actions()) {
                used = Structure { delay: 0, actions, ..used };
            }
        }
        self.pool.reach_for(used)
    }

    /// Makes the samples again, if this reach is longer.
    pub fn extend(&mut self, reach: usize) {
        if reach > self.pool.reach {
            if self.tracks[0].start < self.tracks[0].history.oldest() {
                self.set_aside(1);
            }
            // The same samples must be averaged again, but that is less urgent than it was at first.
            let age = self.pool.age / 4;
            self.refill(reach);
            self.pool.age = age;
        }
    }

    /// Makes the pool a prior, unless the one that it would replace holds more.
    fn set_aside(&mut self, agents: usize) {
        let former = self.pool.data(agents, self.pool.moments.layout.structure).0;
        self.former = self.former.take().filter(|older| older.samples > former.samples).or(Some(former));
    }

    /// Starts the pool again from the agent's own recent samples.
    fn refill(&mut self, reach: usize) {
        self.pool.clear(reach);
        self.tracks.iter_mut().for_each(|track| track.rewind(track.start, self.pool.moments.layout));
        self.tracks.iter_mut().for_each(|track| track.flush(&mut self.pool));
    }

    /// Compares the pool with the agent's own latest samples, over spans that double, and keeps those that conflict with it most.
    /// The shortest is a burst of outliers, if there is one.
    fn find_change(&mut self, agents: usize, layout: Layout) -> Option<Finding> {
        let (pooled, longest) =
            (Fit::of(self.pool.data(agents, layout.structure).0), self.tracks[0].recent().len());
        let (mut own, mut worst) = (Regression::empty(layout), (DECISIVE, None));
        let (mut level, mut span) = (Level::new(layout), 0);
        let (burst, mut fit) = (self.tracks[0].burst(), None);
        while span < longest {
            let wider = if span < burst { burst } else { (2 * span).max(layout.length() + 3) }.min(longest);
            for track in &self.tracks {
                let back = |span: usize| track.history.steps.saturating_sub(span).max(track.recent().start);
                if self.tracks.len() > 1 {
                    // Many short records, each centred on its own mean, would all err alike (Nickell, 1981).
                    level =
                        Level { layout, mean: track.level.mean_for(layout), samples: track.level.samples };
                }
                own = own.plus(1.0, &track.gather(back(wider)..back(span), true, &mut level));
            }
            span = wider;
            let is_tested = own.suffices() || span == burst;
            fit = (is_tested || span == longest).then(|| Fit::of(own.clone())).flatten();
            let pair = fit.as_ref().zip(pooled.as_ref()).filter(|_| is_tested);
            let evidence = pair.and_then(|(own, pooled)| own.conflict(pooled)).unwrap_or(0.0);
            worst = if evidence > worst.0 { (evidence, Some(span)) } else { worst };
        }
        self.pool.own = fit.filter(|_| agents > 1);
        let span = worst.1?;
        self.set_aside(agents);
        let (start, now) = (self.tracks[0].history.steps - span, self.tracks[0].history.steps);
        let is_new = start > self.restarted_at.max(self.tracks[0].start) && span < longest;
        for track in &mut self.tracks {
            track.is_centered |= span == longest;
            track.start = track.history.steps.saturating_sub(span).max(track.start);
            track
                .recent()
                .for_each(|step| track.history.mark_mut(step).is_shift &= span > 4 * layout.length());
        }
        (self.restarted_at, self.pool.has_restarted, self.pool.own) = (now, true, None);
        self.refill(self.pool.reach);
        Some(if is_new { Finding::Change(span as u64) } else { Finding::Restart })
    }
}

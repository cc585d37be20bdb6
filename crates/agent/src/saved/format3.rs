//! Format 3: everything that a saved agent holds.
//!
//! A learner and a guard each have two parts. Later releases must migrate what is `learned`, so a change
//! to that needs a new format. What is `working` only lets the same release go on identically. A change
//! to that needs only a new tag in [`Tagged`], and an agent that lacks it starts those fields [`afresh`].

use super::form::{Parted, Stored, form, parted};
use super::{afresh, valid};
use crate::adaptive::{
    Excitation, Feedback, Learner, MeanCost, Planning, Schedule as Reviews, Sharing, Stack, Trend,
};
use crate::algorithm::Algorithm;
use crate::controller::{Hosted, Seen};
use crate::event::Journal;
use crate::fixed::Fixed;
use crate::fleet::Membership;
use crate::guard::{Baseline, Cap, Divergence, Dwell, Excursion, Ledger, Mode};
use crate::mode::Transfer;
use crate::paper::{Paper, Stage};
use crate::setup::Setup;
use crate::station::Station;
use crate::{Agent, Guard, Phase, Record, Result, Schedule};
use dolqr_consensus::Descent;
use dolqr_core::scratch::Scratch;
use dolqr_core::{
    Actuators, Compensator, Cost, Dynamics, Limits, Matrix, Neighborhood, Objective, Playback, Purpose, Seed,
    Stream,
};
use dolqr_sysid::online::{
    Estimator, Fit, History, Layout, Level, Mark, Model, Moments as Sums, Nominal, Pool, Regression,
    Structure, Track,
};
use dolqr_sysid::{Exploration, Extra, Moments};
use serde::{Deserialize, Serialize};

/// The working fields, under a name that changes whenever they do. Any other name is skipped unread.
#[derive(Serialize, Deserialize)]
struct Tagged<W> {
    #[serde(rename = "fifth")]
    fields: Option<W>,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(crate) struct Parts<T: Parted> {
    learned: T::Learned,
    working: Option<Tagged<T::Working>>,
}

impl<T: Parted> Parts<T> {
    fn of(whole: &T) -> Self {
        let (learned, working) = whole.split();
        Self { learned, working: Some(Tagged { fields: Some(working) }) }
    }

    /// Fills a `new` one, and says whether its working fields are still to be started.
    fn fill(self, mut new: T) -> (T, bool) {
        let working = self.working.and_then(|tagged| tagged.fields);
        let is_new = working.is_none();
        new.fill(self.learned, working);
        (new, is_new)
    }
}

parted!(Learner as LearnerLearned, LearnerWorking {
    learned {
        "fallback" => fallback: Compensator,
        "target" => target: Vec<f64>,
        "told" => is_told: bool,
        "weights" => cost: Cost,
        "law" => feedback: Feedback,
        "offset" => has_offset: bool,
        "phase" => phase: Phase,
        #[serde(default)] "sharing" => sharing: Sharing,
        #[serde(default)] "planning" => planning: Planning,
        #[serde(default)] "gain_margin" => gain_margin: Option<f64>,
    }
    parts {
        "data" => estimator: Estimator,
        "mean_cost" => costs: MeanCost,
        "excitation" => excitation: Excitation,
    }
    working { has_fallback: bool, optimum: Feedback, discount: f64, schedule: Reviews }
});

parted!(Estimator as EstimatorLearned, EstimatorWorking {
    learned {
        "given" => given: Option<Regression>,
        "former" => former: Option<Regression>,
        "nominal" => nominal: Option<Nominal>,
        "model" => model: Option<Model>,
        #[serde(default)] "alarmed" => is_alarmed: bool,
    }
    parts { "plants" => tracks: Vec<Track>, "pool" => pool: Pool }
    working { stand_in: Option<Model>, restarted_at: usize, searched_at: usize }
});

parted!(Track as TrackLearned, TrackWorking {
    learned {
        "history" => history: History,
        "level" => level: Level,
        "centered" => is_centered: bool,
        "start" => start: usize,
        "pooled" => pooled: usize,
        "constant" => constant: Scratch,
    }
    parts {}
    working { bias: Scratch, loudness: f64, outliers: u32 }
});

parted!(Pool as PoolLearned, PoolWorking {
    learned {
        "reach" => reach: usize,
        "moments" => moments: Sums,
        "probes" => probes: Stream,
        "contributed" => contributed: f64,
        #[serde(default)] "age" => age: u64,
        #[serde(default)] "inherited" => has_inherited: bool,
    }
    parts {}
    working { has_restarted: bool, refused: Vec<bool>, own: Option<Fit> }
});

parted!(MeanCost as MeanCostLearned, MeanCostWorking {
    learned { "shared" => shared: Vec<f64>, "count" => count: f64 }
    parts {}
    working { seen: f64, trends: Vec<Trend>, states: usize, inputs: usize }
});

parted!(Excitation as ExcitationLearned, ExcitationWorking {
    learned {
        "factor" => factor: Scratch,
        "scale" => scale: Vec<f64>,
        "limit" => limit: Vec<f64>,
        "effort" => effort: Vec<f64>,
        "cost" => cost: f64,
    }
    parts {}
    working { boldness: f64, played: f64 }
});

parted!(Guard as GuardLearned, GuardWorking {
    learned {
        "fallback" => fallback: Compensator,
        "fallback_state" => fallback_state: Vec<f64>,
        "limits" => limits: Option<Limits>,
        "rescue" => may_rescue: bool,
        "fleet" => serves_fleet: bool,
        "target" => target: Vec<f64>,
        "measurement" => measurement: Vec<f64>,
        "fresh" => is_fresh: bool,
        "reset" => was_reset: bool,
        "backup" => backup: Vec<f64>,
        "command" => command: Vec<f64>,
        "applied" => applied: Vec<f64>,
        "cost" => cost: Cost,
        "steps" => steps: u64,
        "mode" => mode: Mode,
        "baseline" => baseline: Baseline,
    }
    parts { "cap" => cap: Cap, "dwell" => dwell: Dwell }
    working { turn: u64, ledger: Ledger, divergence: Divergence, grace: f64 }
});

parted!(Cap as CapLearned, CapWorking {
    learned { "ceiling" => ceiling: Vec<f64>, "harmless" => harmless: Vec<f64> }
    parts {}
    working { now: Vec<f64> }
});

parted!(Dwell as DwellLearned, DwellWorking {
    learned { "opening" => opening: Baseline, "largest_move" => largest_move: f64 }
    parts {}
    working { length: u64, planned: u64, charge: Option<f64>, age: u64, earlier: Baseline, later: Baseline, is_routine: bool, first_cost: f64, is_provisional: bool, batches: Vec<f64>, weights: Cost }
});

form!(Baseline as BaselineForm {
    "sums" => sums: Vec<Scratch>,
    #[serde(default)] "bill" => bill: f64,
    #[serde(default)] "penalty" => penalty: f64,
    "steps" => steps: f64,
});

form!(Ledger as LedgerForm { "by_cost" => by_cost: Excursion, "by_error" => by_error: Excursion, "sigma" => sigma: f64, "quiet" => quiet: f64 });

form!(Excursion as ExcursionForm { "excess" => excess: f64, "steps" => steps: f64, "saved" => saved: f64, "arrears" => arrears: f64 });

form!(Divergence as DivergenceForm {
    "cost" => cost: f64,
    "waited" => waited: u64,
    "rungs" => rungs: u64,
    "last" => last: u64,
    "before" => before: u64,
});

form!(Reviews as ReviewsForm {
    "reviewed" => reviewed: u64,
    "due" => due: u64,
    "upset" => upset: u64,
    "origin" => origin: u64,
    "information" => information: Option<f64>,
});

form!(Trend as TrendForm {
    "mean" => mean: f64,
    "drift" => drift: f64,
    "variance" => variance: f64,
    "designed" => designed: f64,
});

form!(Feedback as FeedbackForm {
    "stack" => stack: Stack,
    "gain" => gain: Scratch,
    "bias" => bias: Scratch,
    "newest" => newest: Scratch,
});

form!(Stack as StackForm {
    "states" => states: usize,
    "inputs" => inputs: usize,
    "measurements" => measurements: usize,
    "past_actions" => past_actions: usize,
    "order" => order: usize,
});

form!(Layout as LayoutForm {
    "states" => states: usize,
    "inputs" => inputs: usize,
    "structure" => structure: Structure,
});

form!(Structure as StructureForm {
    "measurements" => measurements: usize,
    "delay" => delay: usize,
    "actions" => actions: usize,
});

form!(Sums as SumsForm { "layout" => layout: Layout, "sums" => sums: Vec<f64> });

form!(Regression as RegressionForm {
    "layout" => layout: Layout,
    "scatter" => scatter: Scratch,
    "samples" => samples: f64,
});

form!(Fit as FitForm { "data" => data: Regression, "residuals" => residuals: Scratch });

form!(Level as LevelForm { "layout" => layout: Layout, "mean" => mean: Scratch, "samples" => samples: f64 });

form!(Model as ModelForm {
    "layout" => layout: Layout,
    "coefficients" => coefficients: Scratch,
    "noise" => noise: Scratch,
    "noise_factor" => noise_factor: Scratch,
    "covariance" => covariance: Scratch,
    "samples" => samples: f64,
});

form!(Nominal as NominalForm {
    "coefficients" => coefficients: Matrix,
    "weight" => weight: f64,
    "noise" => noise: Option<Matrix>,
    "spread" => spread: Option<Matrix>,
});

form!(History as HistoryForm {
    "states" => states: usize,
    "inputs" => inputs: usize,
    "values" => values: Vec<f64>,
    "marks" => marks: Vec<Mark>,
    "steps" => steps: usize,
});

// A saved history has each step at its number modulo this.
const _: () = assert!(History::CAPACITY == 2048);

/// The run in the low byte, and a bit for each flag above it.
impl Stored for Mark {
    type Form = u16;

    fn store(&self) -> u16 {
        let Self { run, is_sample, is_shift, is_missed, is_wild } = *self;
        let flags = [is_sample, is_shift, is_missed, is_wild]
            .into_iter()
            .rfold(0, |bits, flag| bits << 1 | u8::from(flag));
        u16::from_le_bytes([run, flags])
    }

    fn load(form: u16) -> Self {
        let [run, flags] = form.to_le_bytes();
        let [is_sample, is_shift, is_missed, is_wild] = [1, 2, 4, 8].map(|bit| flags & bit != 0);
        Self { run, is_sample, is_shift, is_missed, is_wild }
    }
}

form!(Setup as SetupForm {
    "fallback" => fallback: Option<Compensator>,
    "limits" => limits: Option<Limits>,
    "input_scale" => input_scale: Option<Vec<f64>>,
    "excitation" => excitation: Option<Vec<f64>>,
    "rescue" => rescue: bool,
    #[serde(default)] "plan_steps" => plan_steps: Option<usize>,
    #[serde(default)] "signals" => signals: usize,
    #[serde(default)] "gain_margin" => gain_margin: Option<f64>,
    #[serde(default)] "dt" => sample_time: Option<f64>,
});

#[derive(Serialize, Deserialize)]
pub(super) struct AgentForm {
    algorithm: AlgorithmForm,
    neighborhood: Neighborhood,
    stations: Vec<StationForm>,
    cost: Cost,
    observed: bool,
    record: Record,
    target: Vec<f64>,
    setup: SetupForm,
    objective: Option<Box<Objective>>,
    #[serde(default)]
    mode: crate::Mode,
    journal: Option<Journal>,
    #[serde(default)]
    membership: Membership,
}

impl AgentForm {
    /// Fails if the agent runs a user's controller that cannot be saved.
    pub(super) fn of(agent: &Agent) -> Result<Self> {
        Ok(Self {
            algorithm: AlgorithmForm::of(&*agent.algorithm)?,
            neighborhood: agent.neighborhood.clone(),
            stations: agent.stations.iter().map(StationForm::of).collect(),
            cost: agent.cost.clone(),
            observed: agent.observed,
            record: agent.record,
            target: agent.target.clone(),
            setup: agent.setup.store(),
            objective: agent.objective.clone(),
            mode: agent.mode,
            journal: Some(agent.journal.clone()),
            membership: agent.membership.clone(),
        })
    }

    pub(super) fn load(self) -> Result<Agent> {
        let Self {
            algorithm,
            neighborhood,
            stations,
            cost,
            observed,
            record,
            target,
            setup,
            objective,
            mode,
            journal,
            membership,
        } = self;
        let shape = valid::Shape::of(&cost)?;
        let algorithm = algorithm.load(shape, &cost, &record)?;
        let stations = stations.into_iter().map(|station| station.load(shape)).collect::<Result<_>>()?;
        Ok(Agent {
            algorithm,
            neighborhood,
            stations,
            cost,
            observed,
            record,
            setup: Setup::load(setup),
            target,
            objective,
            mode,
            journal: journal.unwrap_or_else(|| Journal::after(&record)),
            membership,
        })
    }
}

#[derive(Serialize, Deserialize)]
struct StationForm {
    history: Vec<f64>,
    acted: bool,
    chained: bool,
    missed: bool,
    after_gap: bool,
    limited: bool,
    stream: Stream,
    peaks: Vec<f64>,
    measurements: u64,
    glitches: u32,
    guard: Option<Parts<Guard>>,
    actuators: Option<Actuators>,
    #[serde(default)]
    transfer: Transfer,
}

impl StationForm {
    fn of(station: &Station) -> Self {
        let Station { acted, chained, missed, after_gap, limited, measurements, glitches, .. } = *station;
        let (history, stream, peaks) =
            (station.history.store(), station.stream.clone(), station.peaks.clone());
        let guard = station.guard.as_deref().map(Parts::of);
        Self {
            history,
            acted,
            chained,
            missed,
            after_gap,
            limited,
            stream,
            peaks,
            measurements,
            glitches,
            guard,
            actuators: station.actuators.clone(),
            transfer: station.transfer.clone(),
        }
    }

    fn load(self, shape: valid::Shape) -> Result<Station> {
        let Self {
            history,
            acted,
            chained,
            missed,
            after_gap,
            limited,
            stream,
            peaks,
            measurements,
            glitches,
            guard,
            actuators,
            transfer,
        } = self;
        let load = |parts: Parts<Guard>| -> Result<Box<Guard>> {
            let (mut guard, is_new) = parts.fill(Guard::new(&Matrix::zeros(shape.k, shape.d))?);
            if is_new {
                shape.guard(&guard).map(|()| afresh::guard(&mut guard))?;
            }
            Ok(guard.into())
        };
        let (states, guard) = (shape.d, guard.map(load).transpose()?);
        Ok(Station {
            history,
            states,
            acted,
            chained,
            missed,
            after_gap,
            guard,
            actuators,
            transfer,
            stream,
            limited,
            peaks,
            measurements,
            glitches,
        })
    }
}

#[derive(Serialize, Deserialize)]
enum AlgorithmForm {
    Paper(Box<PaperForm>),
    Adaptive(Box<Parts<Learner>>),
    Fixed { fallback: Box<Compensator>, loops: Vec<Playback> },
    Controller { saved: Vec<u8>, seen: Box<Seen> },
}

impl AlgorithmForm {
    fn of(algorithm: &dyn Algorithm) -> Result<Self> {
        Ok(if let Some(paper) = algorithm.downcast::<Paper>() {
            Self::Paper(paper.store().into())
        } else if let Some(learner) = algorithm.downcast::<Learner>() {
            Self::Adaptive(Parts::of(learner).into())
        } else if let Some(Fixed { fallback, loops }) = algorithm.downcast() {
            Self::Fixed { fallback: fallback.clone().into(), loops: loops.clone() }
        } else {
            let hosted =
                algorithm.downcast::<Hosted>().ok_or_else(|| super::refuse("runs an unknown algorithm"))?;
            // Under a guard, the controller's own action need not be finite.
            let mut seen = Box::new(hosted.seen.clone());
            seen.action = seen.action.store();
            Self::Controller { saved: hosted.take_snapshot()?, seen }
        })
    }

    fn load(self, shape: valid::Shape, cost: &Cost, record: &Record) -> Result<Box<dyn Algorithm>> {
        Ok(match self {
            Self::Paper(paper) => Box::new(Paper::load(*paper)),
            Self::Adaptive(parts) => {
                let idle = Compensator::gain(&Matrix::zeros(shape.k, shape.d));
                let new = Learner::new(&idle, None, Seed::new(0, 0, 0).stream(Purpose::Internal));
                let (mut learner, is_new) = parts.fill(new);
                if is_new {
                    shape
                        .cost("mean cost", &learner.cost)
                        .map(|()| afresh::learner(&mut learner, cost, record))?;
                }
                Box::new(learner)
            }
            Self::Fixed { fallback, loops } => Box::new(Fixed { fallback: *fallback, loops }),
            Self::Controller { saved, seen } => Box::new(Hosted::detached(Ok(saved), *seen)),
        })
    }
}

// Formats 1 and 2 have this form too.
form!(Paper as PaperForm {
    "stage" => stage: Stage,
    "exploration" => exploration: Exploration,
    "schedule" => schedule: Schedule,
});

#[derive(Serialize, Deserialize)]
pub(crate) enum StageForm {
    Exploring(Moments),
    Identifying(Box<Extra>),
    Learning(Box<Descent>),
    Stranded(Option<Dynamics>),
}

impl Stored for Stage {
    type Form = StageForm;

    fn store(&self) -> Self::Form {
        match self {
            Self::Exploring(moments) => StageForm::Exploring(moments.clone()),
            Self::Identifying(extra) => StageForm::Identifying(extra.clone()),
            Self::Learning(descent) => StageForm::Learning(descent.clone().into()),
            Self::Stranded(model) => StageForm::Stranded(model.clone()),
        }
    }

    fn load(form: Self::Form) -> Self {
        match form {
            StageForm::Exploring(moments) => Self::Exploring(moments),
            StageForm::Identifying(extra) => Self::Identifying(extra),
            StageForm::Learning(descent) => Self::Learning(*descent),
            StageForm::Stranded(model) => Self::Stranded(model),
        }
    }
}

//! Format 2: everything that a saved agent holds.

use super::form::{Stored, form};
use crate::adaptive::{Adaptive, Excitation, Feedback, Loop, MeanCost, Search, Source, Timing, Trace, Watch};
use crate::algorithm::Algorithm;
use crate::controller::{Hosted, Seen};
use crate::fixed::Fixed;
use crate::guard::{Brake, Claim, Departure, Spread, Stay, Yardstick};
use crate::paper::{Paper, Stage};
use crate::setup::Setup;
use crate::station::Station;
use crate::{Agent, Guard, Phase, Record, Result, Schedule};
use dolqr_consensus::Descent;
use dolqr_core::scratch::Scratch;
use dolqr_core::{Compensator, Cost, Dynamics, Limits, Matrix, Neighborhood, Playback, Stream};
use dolqr_sysid::online::{Diary, Evidence, Gossip, History, Layout, Model, Nominal, Prior, Structure, Sums};
use dolqr_sysid::{Exploration, Extra, Moments};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(crate) struct AgentForm {
    brain: AlgorithmForm,
    neighborhood: Neighborhood,
    stations: Vec<StationForm>,
    cost: Cost,
    observed: bool,
    record: Record,
    limits: Option<Limits>,
    target: Vec<f64>,
    /// Release 0.2.0 had none.
    #[serde(default)]
    setup: Option<SetupForm>,
}

#[derive(Serialize, Deserialize)]
struct SetupForm {
    fallback: Option<Compensator>,
    input_scale: Option<Vec<f64>>,
    excitation: Option<Vec<f64>>,
    rescue: bool,
}

impl AgentForm {
    /// Fails if the agent runs a user's controller that cannot be saved.
    pub(super) fn of(agent: &Agent) -> Result<Self> {
        let Setup { fallback, limits, input_scale, excitation, rescue } = agent.setup.clone();
        Ok(Self {
            brain: agent.algorithm.save()?,
            neighborhood: agent.neighborhood.clone(),
            stations: agent.stations.store(),
            cost: agent.cost.clone(),
            observed: agent.observed,
            record: agent.record,
            limits,
            target: agent.target.clone(),
            setup: Some(SetupForm { fallback, input_scale, excitation, rescue }),
        })
    }

    pub(super) fn load(self) -> Agent {
        let Self { brain, neighborhood, stations, cost, observed, record, limits, target, setup } = self;
        let (algorithm, stations) = (brain.load(), Stored::load(stations));
        let setup = match setup {
            Some(SetupForm { fallback, input_scale, excitation, rescue }) => {
                Setup { fallback, limits, input_scale, excitation, rescue }
            }
            None => Setup { limits, ..implied_setup(&*algorithm) },
        };
        Agent { algorithm, neighborhood, stations, cost, observed, record, setup, target }
    }
}

/// Earlier releases kept `K0` only in the algorithm.
pub(super) fn implied_setup(algorithm: &dyn Algorithm) -> Setup {
    let gain = match (algorithm.downcast::<Paper>(), algorithm.downcast::<Adaptive>()) {
        (Some(paper), _) => Some(&paper.exploration.gain),
        (_, Some(adaptive)) => {
            let is_seeking = adaptive.excitation.is_some() && adaptive.loops[0].guard.is_none();
            (!is_seeking).then_some(&adaptive.initial_gain)
        }
        _ => Some(algorithm.gain()),
    };
    Setup::new(gain.map(Compensator::gain))
}

form!(Station as StationForm {
    "history" => history: Vec<f64>,
    "states" => states: usize,
    "acted" => acted: bool,
    "chained" => chained: bool,
    "limited" => limited: bool,
    "stream" => stream: Stream,
    "peaks" => peaks: Vec<f64>,
    "measurements" => measurements: u64,
    "glitches" => glitches: u32,
    #[serde(default)] "missed" => missed: bool,
    #[serde(default)] "after_gap" => after_gap: bool,
    #[serde(default)] "guard" => guard: Option<Box<Guard>>,
});

form!(Paper as PaperForm {
    "stage" => stage: Stage,
    "exploration" => exploration: Exploration,
    "schedule" => schedule: Schedule,
});

form!(Adaptive as AdaptiveForm {
    "layout" => layout: Layout,
    "initial_gain" => initial_gain: Matrix,
    "target" => target: Vec<f64>,
    "source" => source: Source,
    "search" => search: Search,
    "costs" => costs: MeanCost,
    "feedback" => feedback: Feedback,
    "excitation" => excitation: Option<Excitation>,
    "loops" => loops: Vec<Loop>,
    "phase" => phase: Phase,
    "timing" => timing: Timing,
} then { plan: None });

form!(MeanCost as MeanCostForm {
    "shared" => shared: Vec<f64>,
    "count" => count: f64,
    "mean" => mean: Cost,
    #[serde(default)] "restarts" => restarts: f64,
    #[serde(default)] "watch" => watch: Watch,
});

form!(#[derive(Default)] Watch as WatchForm {
    "traces" => traces: Vec<Trace>,
    "seen" => seen: f64,
});

form!(Trace as TraceForm {
    "last" => last: f64,
    "quick" => quick: f64,
    "slow" => slow: f64,
    "jitter" => jitter: f64,
    "stray" => stray: f64,
    "planned" => planned: f64,
});

form!(Feedback as FeedbackForm {
    "structure" => structure: Structure,
    "gain" => gain: Scratch,
    "bias" => bias: Scratch,
    "newest" => newest: Scratch,
});

form!(Excitation as ExcitationForm {
    "factor" => factor: Matrix,
    "first" => first: Vec<f64>,
    "recent_cost" => recent_cost: f64,
    "played" => played: u64,
});

form!(Loop as LoopForm {
    "history" => history: History,
    "guard" => guard: Option<Guard>,
});

form!(Timing as TimingForm {
    "due" => due: u64,
    "changed_at" => changed_at: u64,
    "moved_at" => moved_at: Option<u64>,
    #[serde(default)] "hurried_until" => hurried_until: u64,
});

form!(Guard as GuardForm {
    "initial_gain" => initial_gain: Matrix,
    "gain" => gain: Matrix,
    "target" => target: Vec<f64>,
    "cost" => cost: Cost,
    "bill" => bill: Cost,
    "steps" => steps: u64,
    "turns" => turns: u64,
    "spent" => spent: f64,
    "yardstick" => yardstick: Yardstick,
    "far" => far: f64,
    "excursion" => excursion: f64,
    "departure" => departure: Departure,
    "excuses" => excuses: u32,
    "was_reset" => was_reset: bool,
    #[serde(default)] "kick" => kick: f64,
    "stay" => stay: Stay,
    "patience" => patience: f64,
    #[serde(default)] "claim" => claim: Claim,
    #[serde(default)] "excited" => is_excited: bool,
    "brake" => brake: Brake,
});

form!(#[derive(Default)] Claim as ClaimForm {
    "cost" => cost: f64,
    "sure" => is_sure: bool,
});

form!(Departure as DepartureForm {
    "difference" => difference: f64,
    "initial" => initial: f64,
});

form!(Yardstick as YardstickForm {
    "spread" => spread: Spread,
    "weight" => weight: f64,
    "climbing" => climbing: bool,
    "rise" => rise: f64,
});

form!(Spread as SpreadForm {
    "error" => error: Scratch,
    "action" => action: Scratch,
});

form!(Stay as StayForm {
    "is_on" => is_on: bool,
    "blameless" => blameless: bool,
    #[serde(default)] "kicked" => was_kicked: bool,
    "side" => side: Vec<f64>,
    "crossed" => crossed: bool,
    "age" => age: u64,
    "block" => block: Spread,
    "last_block" => last_block: Spread,
    "older_block" => older_block: Spread,
    "entry" => entry: f64,
    "latest" => latest: f64,
    "strikes" => strikes: u32,
    "ended_at" => ended_at: u64,
});

form!(Brake as BrakeForm {
    "mark" => mark: f64,
    "direction" => direction: Vec<f64>,
    "waited" => waited: u32,
    "reversed" => reversed: bool,
    "peak" => peak: f64,
    "swings" => swings: u32,
    "seen" => seen: u32,
});

form!(Evidence as EvidenceForm {
    "layout" => layout: Layout,
    "pool" => pool: Gossip,
    "diary" => diary: Diary,
    "suspects" => suspects: Sums,
    "last_error" => last_error: Scratch,
    "alarmed" => alarmed: bool,
    "prior" => prior: Option<Prior>,
    #[serde(default)] "nominal" => nominal: Option<Nominal>,
    "model" => model: Option<Model>,
    "refusals" => refusals: u64,
    "hearing" => hearing: f64,
    "trust" => trust: f64,
    "signs" => signs: Stream,
});

form!(Layout as LayoutForm {
    "states" => states: usize,
    "inputs" => inputs: usize,
    "reach" => reach: Structure,
});

form!(Structure as StructureForm {
    "past_measurements" => past_measurements: usize,
    "past_actions" => past_actions: usize,
    "constant" => constant: bool,
});

form!(History as HistoryForm {
    "open" => open: Vec<f64>,
    "closed" => closed: Vec<f64>,
    "unbroken" => unbroken: usize,
});

form!(Gossip as GossipForm {
    "current" => current: Sums,
    "previous" => previous: Sums,
    "disturbed_for" => disturbed_for: u32,
});

form!(Diary as DiaryForm {
    "pages" => pages: Vec<Sums>,
});

form!(Prior as PriorForm {
    "sums" => sums: Sums,
    "structure" => structure: Structure,
    "strengths" => strengths: Vec<f64>,
    "weight" => weight: f64,
});

form!(Nominal as NominalForm {
    "coefficients" => coefficients: Matrix,
    "weight" => weight: f64,
    "noise" => noise: Option<Matrix>,
    "spread" => spread: Option<Matrix>,
});

form!(Model as ModelForm {
    "structure" => structure: Structure,
    "coefficients" => coefficients: Scratch,
    "noise" => noise: Scratch,
    "noise_factor" => noise_factor: Scratch,
    "doubt" => doubt: Scratch,
    "mean" => mean: Scratch,
    "variance" => variance: Scratch,
    "samples" => samples: f64,
});

impl Stored for Sums {
    type Form = Vec<f64>;

    fn store(&self) -> Self::Form {
        self.0.clone()
    }

    fn load(form: Self::Form) -> Self {
        Self(form)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) enum AlgorithmForm {
    Paper(Box<PaperForm>),
    Adaptive(Box<AdaptiveForm>),
    Fixed(Matrix),
    /// `fixed`, on a fallback with state.
    Compensated {
        fallback: Box<Compensator>,
        loops: Vec<Playback>,
    },
    Controller {
        saved: Vec<u8>,
        seen: Box<Seen>,
    },
}

impl From<&Paper> for AlgorithmForm {
    fn from(paper: &Paper) -> Self {
        Self::Paper(paper.store().into())
    }
}

impl From<&Adaptive> for AlgorithmForm {
    fn from(adaptive: &Adaptive) -> Self {
        Self::Adaptive(adaptive.store().into())
    }
}

impl From<&Fixed> for AlgorithmForm {
    fn from(Fixed { fallback, loops }: &Fixed) -> Self {
        match fallback.order() {
            0 => Self::Fixed(fallback.d().clone()),
            _ => Self::Compensated { fallback: fallback.clone().into(), loops: loops.clone() },
        }
    }
}

impl AlgorithmForm {
    pub(super) fn load(self) -> Box<dyn Algorithm> {
        match self {
            Self::Paper(paper) => Box::new(Paper::load(*paper)),
            Self::Adaptive(adaptive) => Box::new(Adaptive::load(*adaptive)),
            Self::Fixed(gain) => Box::new(Fixed::new(Compensator::gain(&gain))),
            Self::Compensated { fallback, loops } => Box::new(Fixed { fallback: *fallback, loops }),
            Self::Controller { saved, seen } => Box::new(Hosted::detached(Ok(saved), *seen)),
        }
    }
}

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

#[derive(Serialize, Deserialize)]
pub(crate) enum SourceForm {
    Data(Box<EvidenceForm>),
    Told(Box<ModelForm>),
}

impl Stored for Source {
    type Form = SourceForm;

    fn store(&self) -> Self::Form {
        match self {
            Self::Data(evidence) => SourceForm::Data(evidence.store().into()),
            Self::Told(model) => SourceForm::Told(model.store().into()),
        }
    }

    fn load(form: Self::Form) -> Self {
        match form {
            SourceForm::Data(evidence) => Self::Data(Evidence::load(*evidence)),
            SourceForm::Told(model) => Self::Told(Model::load(*model)),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) enum SearchForm {
    Descent,
    Newton,
}

impl Stored for Search {
    type Form = SearchForm;

    fn store(&self) -> Self::Form {
        match self {
            Self::Descent(_) => SearchForm::Descent,
            Self::Newton => SearchForm::Newton,
        }
    }

    fn load(form: Self::Form) -> Self {
        match form {
            SearchForm::Descent => Self::Descent(None),
            SearchForm::Newton => Self::Newton,
        }
    }
}

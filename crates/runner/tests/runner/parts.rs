//! A user's own controllers, plants, costs and comparators.

use dolqr_agent::Method;
use dolqr_core::{Cost, Limits, Matrix, Stream};
use dolqr_runner::*;
use dolqr_scenario::{Algorithm, Draft};
use serde_json::{Value, json};
use std::sync::{Arc, Mutex};

pub(crate) fn draft(changes: &Value) -> Draft {
    let base = json!({
        "horizon": 300, "trials": 3,
        "plant": { "A": [[0.9, 0.2], [0.0, 0.7]], "B": [[0.0], [1.0]] },
        "network": { "agents": 4, "drop_rate": 0.2 },
        "costs": { "kind": "scaled" }, "controller": { "K0": [[-0.1, -0.2]] },
    });
    let mut draft = Draft::from_value(base, "");
    changes.as_object().unwrap().iter().for_each(|(key, value)| draft.set(key, value.clone()).unwrap());
    draft
}

/// One agent with one state and one input, and no `A` or `B`.
pub(crate) fn scalar() -> Value {
    json!({ "plant": { "states": 1, "inputs": 1 }, "network": { "agents": 1 }, "costs": { "kind": "constant" }, "controller.K0": 0 })
}

pub(crate) fn try_run(changes: &Value, parts: &Parts, options: &Options) -> Result<Results> {
    Experiment::new(&draft(changes), parts)?.run(options, |_| true)
}

fn simulate(changes: &Value, parts: &Parts) -> Results {
    try_run(changes, parts, &Options::default()).unwrap()
}

/// A factory of this name and version.
pub(crate) struct Named<F>(pub(crate) &'static str, pub(crate) Option<&'static str>, pub(crate) F);

impl<F: Fn(Context) -> Fallible<Box<dyn Controller>> + Send + Sync> ControllerFactory for Named<F> {
    fn name(&self) -> &str {
        self.0
    }

    fn version(&self) -> Option<&str> {
        self.1
    }

    fn make(&self, context: Context) -> Fallible<Box<dyn Controller>> {
        self.2(context)
    }
}

pub(crate) fn mine<C: Controller + 'static>(make: impl Fn(Context) -> C + Send + Sync + 'static) -> Parts {
    Parts::default()
        .controller(Named("mine", None, move |context| Ok(Box::new(make(context)) as Box<dyn Controller>)))
}

pub(crate) struct Holds(pub(crate) Matrix);

impl Controller for Holds {
    fn act(&mut self, state: &[f64], action: &mut [f64]) -> Fallible<()> {
        dolqr_core::dense::apply(action, &self.0, state);
        Ok(())
    }
}

#[derive(Default)]
pub(crate) struct Setting {
    pub(crate) plant: Option<fn(Site) -> Box<dyn System>>,
    pub(crate) costs: Option<fn(Site) -> Box<dyn CostProcess>>,
    pub(crate) comparator: Option<fn(Site) -> Box<dyn Comparator>>,
}

impl Environment for Setting {
    fn name(&self) -> &str {
        "rig"
    }

    fn plant(&self, site: Site) -> Fallible<Option<Box<dyn System>>> {
        Ok(self.plant.map(|make| make(site)))
    }

    fn costs(&self, site: Site) -> Fallible<Option<Box<dyn CostProcess>>> {
        Ok(self.costs.map(|make| make(site)))
    }

    fn comparator(&self, site: Site) -> Fallible<Option<Box<dyn Comparator>>> {
        Ok(self.comparator.map(|make| make(site)))
    }
}

struct Bent(Stream);

impl System for Bent {
    fn step(&mut self, state: &mut [f64], action: &mut [f64]) -> Fallible<Episode> {
        state[0] = 0.9 * state[0].sin() + action[0] + 0.1 * self.0.normal();
        Ok(Episode::Continues)
    }
}

pub(crate) fn bent() -> Setting {
    Setting { plant: Some(|site| Box::new(Bent(site.rng))), ..Setting::default() }
}

#[test]
fn a_controller_that_plays_k0_has_the_costs_of_fixed() {
    let own = simulate(&json!({}), &mine(|context| Holds(context.initial_gain)));
    let fixed = simulate(&json!({}), &Parts::default().algorithm(Algorithm::Fixed));
    assert_eq!(
        (&own.curves.agent_regret, &own.curves.trial_cost),
        (&fixed.curves.agent_regret, &fixed.curves.trial_cost)
    );
    assert!(
        own.curves.gains.is_empty() && own.curves.consensus_error.iter().all(|point| point.mean.is_none())
    );

    let (stored, plain) = (serde_json::to_value(&own).unwrap(), serde_json::to_value(&fixed).unwrap());
    assert_eq!([&stored["summary"]["algorithm"], &stored["header"]["algorithm"]], ["mine"; 2]);
    assert!(plain["summary"]["algorithm"] == "fixed" && plain["summary"].get("custom").is_none());
    assert_eq!(serde_json::from_value::<Results>(stored).unwrap(), own);
    let scenario = draft(&json!({ "controller.algorithm": "fixed" })).resolve().unwrap();
    assert_eq!(run(&scenario, &Options::default(), |_| true).unwrap(), fixed);
}

#[test]
fn adaptive_through_the_controller_trait_is_adaptive_in_a_batch() {
    let wrapped = Parts::default()
        .controller(Named("wrapped", None, |context: Context| context.builtin(&Method::Adaptive)));
    let changes = json!({ "network.agents": 40, "trials": 1 });
    let (single, mut batched) = (simulate(&changes, &wrapped), simulate(&changes, &Parts::default()));
    // A user's packets are not turned into bytes here.
    batched.curves.trial_figures.remove("message_bytes").unwrap();
    assert_eq!(single.curves, batched.curves);
    assert_eq!(single.summary.final_gains, batched.summary.final_gains);
}

#[test]
fn the_scenario_s_plant_as_a_system_is_the_fused_one() {
    let law = Setting {
        comparator: Some(|_| Box::new(Matrix::from_row_slice(1, 2, &[-0.3, -0.5]))),
        ..Setting::default()
    };
    let general = simulate(&json!({}), &Parts::default().environment(law));
    let fused = simulate(&json!({ "benchmark.K": [-0.3, -0.5] }), &Parts::default());
    assert_eq!(
        (&general.curves.trial_cost, &general.curves.estimate_error),
        (&fused.curves.trial_cost, &fused.curves.estimate_error)
    );
    assert!((general.summary.cost_ratio.unwrap() / fused.summary.cost_ratio.unwrap() - 1.0).abs() < 1e-12);
    assert_eq!(general.summary.benchmark_gain, fused.summary.benchmark_gain);
}

#[test]
fn a_user_s_plant_has_regret_only_against_a_given_law() {
    let on = |algorithm, changes: &Value| {
        simulate(changes, &Parts::default().algorithm(algorithm).environment(bent()))
    };
    let mut changes = scalar();
    changes["horizon"] = 3000.into();
    let (fixed, adaptive) = (on(Algorithm::Fixed, &changes), on(Algorithm::Adaptive, &changes));
    assert!(adaptive.summary.lacks_benchmark() && adaptive.summary.average_regret.mean.is_none());
    assert!(adaptive.summary.average_cost.unwrap() < 0.8 * fixed.summary.average_cost.unwrap());

    // The twin meets the same noise, so the law has no regret against itself.
    changes["benchmark.K"] = 0.into();
    let judged = on(Algorithm::Fixed, &changes);
    assert_eq!(
        (judged.curves.trial_regret, judged.curves.trial_cost),
        (vec![Some(0.0); 3], fixed.curves.trial_cost)
    );
}

#[test]
fn the_best_gain_in_hindsight_is_fitted_to_a_user_s_costs() {
    struct Alternating;
    impl CostProcess for Alternating {
        fn draw(&mut self, step: u64) -> Fallible<Cost> {
            Ok(Cost::new(Matrix::identity(1, 1), Matrix::identity(1, 1) * [0.5, 1.5][step as usize % 2])?)
        }
    }
    let costs = Setting { costs: Some(|_| Box::new(Alternating)), ..Setting::default() };
    let changes = json!({ "plant": { "A": 1, "B": 1 }, "costs": null, "controller.K0": -0.5 });
    let gain = simulate(&changes, &Parts::default().environment(costs)).summary.benchmark_gain[0][0];
    assert!((gain + (5f64.sqrt() - 1.0) / 2.0).abs() < 1e-10, "{gain}");
}

#[test]
fn limits_applied_actions_measurements_and_resets_reach_the_controller_in_order() {
    struct Tank;
    impl System for Tank {
        fn reset(&mut self, state: &mut [f64]) -> Fallible<()> {
            state[0] = 1.0;
            Ok(())
        }
        fn step(&mut self, state: &mut [f64], action: &mut [f64]) -> Fallible<Episode> {
            action[0] /= 2.0;
            state[0] += action[0];
            Ok(if state[0] >= 3.0 { Episode::Ends } else { Episode::Continues })
        }
        fn measure(&mut self, measurement: &mut [f64]) -> Fallible<()> {
            measurement[0] *= 10.0;
            Ok(())
        }
        fn limits(&self) -> Option<Limits> {
            Limits::new(vec![0.0], vec![2.0]).ok()
        }
    }
    struct Diary(Arc<Mutex<Vec<String>>>);
    impl Diary {
        fn write(&self, entry: String) -> Fallible<()> {
            self.0.lock().unwrap().push(entry);
            Ok(())
        }
    }
    impl Controller for Diary {
        fn act(&mut self, state: &[f64], action: &mut [f64]) -> Fallible<()> {
            action[0] = 5.0;
            self.write(format!("act {}", state[0]))
        }
        fn applied(&mut self, action: &[f64]) -> Fallible<()> {
            self.write(format!("applied {}", action[0]))
        }
        fn update(&mut self, _: &[Received<'_>]) -> Fallible<()> {
            self.write("update".into())
        }
        fn interrupt(&mut self) -> Fallible<()> {
            self.write("interrupt".into())
        }
    }
    let (diary, mut changes) = (Arc::<Mutex<Vec<String>>>::default(), scalar());
    (changes["horizon"], changes["trials"]) = (3.into(), 1.into());
    let pages = Arc::clone(&diary);
    let parts = mine(move |context| {
        assert_eq!(context.limits.unwrap().max(), [2.0]);
        Diary(Arc::clone(&pages))
    });
    let tank = Setting { plant: Some(|_| Box::new(Tank)), ..Setting::default() };
    let cost = simulate(&changes, &parts.environment(tank)).summary.average_cost;
    let expected =
        "act 10, applied 1, update, act 20, applied 1, update, interrupt, act 10, applied 1, update";
    assert_eq!(diary.lock().unwrap().join(", "), expected);
    assert_eq!(cost, Some((2.0 + 5.0 + 2.0) / 3.0), "the true state and the applied action are charged");
}

#[test]
fn names_and_versions_decide_what_is_resumed() {
    let folder = tempfile::tempdir().unwrap();
    let parts = |name, version| {
        let make = |context: Context| Ok(Box::new(Holds(context.initial_gain)) as Box<dyn Controller>);
        Parts::default().controller(Named(name, version, make)).environment(bent())
    };
    let mut options = Options::default();
    (options.folder, options.shard) = (Some(folder.path().into()), "2/2".parse().ok());
    try_run(&scalar(), &parts("mine", Some("1")), &options).unwrap();
    (options.resume, options.shard) = (true, None);
    for (other, key) in [
        (parts("mine", Some("2")), "algorithm_version differs"),
        (parts("yours", Some("1")), "algorithm differs"),
    ] {
        assert!(try_run(&scalar(), &other, &options).unwrap_err().to_string().contains(key));
    }
    let resumed = try_run(&scalar(), &parts("mine", Some("1")), &options).unwrap();
    assert_eq!(resumed, simulate(&scalar(), &parts("mine", Some("1"))));
    assert_eq!(load(&[folder.path()]).unwrap(), resumed);
    for name in ["adaptive", "", "../mine", "a/b"] {
        assert!(
            Experiment::new(&draft(&scalar()), &parts(name, None)).is_err_and(|error| error.is_bad_input())
        );
    }
}

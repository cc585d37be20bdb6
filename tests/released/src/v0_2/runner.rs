//! What 0.2.0 added to `dolqr-runner`.

use crate::AutoTraits;
use dolqr_agent::{Agent, Fallback, Law, Method, Record};
use dolqr_core::{Cost, Dynamics, Limits, Matrix, Neighborhood, Stream};
use dolqr_runner::{
    Comparator, Context, Controller, ControllerFactory, CostProcess, Curves, Divergence, Environment,
    Episode, Error, Estimate, Experiment, Fault, Findings, Guarded, Header, Options, Packet, Parts, Progress,
    Received, Result, Results, Role, Sight, Simulation, Site, Summary, System, Trial,
};
use dolqr_scenario::{Algorithm, Design, Draft, Scenario};
use dolqr_sdp::{Cause, Fallible, ProjectorFactory};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::any::Any;
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};

fn comparator_trait() {
    struct Outside;
    impl Comparator for Outside {
        fn act(&mut self, _: &Sight<'_>, _: &mut [f64]) -> Fallible<()> {
            unreachable!()
        }
    }
    implements!(Matrix: Comparator);
    implements!(dyn Comparator: Comparator, Send, Sync);
    let _: fn(&mut Outside, &Sight<'_>, &mut [f64]) -> Fallible<()> = <Outside as Comparator>::act;
    let _: fn(&mut Outside, &[f64]) -> Fallible<()> = <Outside as Comparator>::applied;
    let _: fn(&mut Outside) -> Fallible<()> = <Outside as Comparator>::interrupt;
    let _: fn(&Outside) -> Option<&Matrix> = <Outside as Comparator>::gain;
}

fn context_type() {
    implements!(Context: AutoTraits, Clone, Debug);
    let _: fn(Context) -> Matrix = |it| it.initial_gain;
    let _: fn(Context) -> bool = |it| it.has_initial_gain;
    let _: fn(Context) -> Option<Vec<f64>> = |it| it.input_scale;
    let _: fn(Context) -> usize = |it| it.states;
    let _: fn(Context) -> usize = |it| it.inputs;
    let _: fn(Context) -> Neighborhood = |it| it.neighborhood;
    let _: fn(Context) -> u64 = |it| it.horizon;
    let _: fn(Context) -> Stream = |it| it.rng;
    let _: fn(Context) -> Option<Limits> = |it| it.limits;
    let _: fn(&Context, &Method) -> Fallible<Box<dyn Controller>> = Context::builtin;
}

fn controller_trait() {
    struct Outside;
    impl Controller for Outside {
        fn act(&mut self, _: &[f64], _: &mut [f64]) -> Fallible<()> {
            unreachable!()
        }
    }
    implements!(dyn Controller: Controller, Send, Sync);
    let _: fn(&mut Outside, &[f64]) -> Fallible<()> = <Outside as Controller>::aim;
    let _: fn(&mut Outside) -> Fallible<Option<Packet>> = <Outside as Controller>::message;
    let _: fn(&mut Outside, &[f64], &mut [f64]) -> Fallible<()> = <Outside as Controller>::act;
    let _: fn(&mut Outside, &[f64]) -> Fallible<()> = <Outside as Controller>::applied;
    let _: fn(&mut Outside, &Cost) -> Fallible<()> = <Outside as Controller>::observe;
    let _: fn(&mut Outside, &[Received<'_>]) -> Fallible<()> = <Outside as Controller>::update;
    let _: fn(&mut Outside) -> Fallible<()> = <Outside as Controller>::interrupt;
    let _: fn(&Outside) -> Fallible<Option<Matrix>> = <Outside as Controller>::gain;
    let _: fn(&Outside) -> Option<Law> = <Outside as Controller>::law;
    let _: fn(&Outside) -> Fallible<Option<Dynamics>> = <Outside as Controller>::model;
    let _: fn(&Outside) -> Record = <Outside as Controller>::record;
}

fn controller_factory_trait() {
    struct Outside;
    impl ControllerFactory for Outside {
        fn name(&self) -> &str {
            unreachable!()
        }
        fn make(&self, _: Context) -> Fallible<Box<dyn Controller>> {
            unreachable!()
        }
    }
    implements!(dyn ControllerFactory: ControllerFactory, Send, Sync);
    let _: fn(&Outside) -> &str = <Outside as ControllerFactory>::name;
    let _: fn(&Outside) -> Option<&str> = <Outside as ControllerFactory>::version;
    let _: fn(&Outside, Context) -> Fallible<Box<dyn Controller>> = <Outside as ControllerFactory>::make;
}

fn cost_process_trait() {
    struct Outside;
    impl CostProcess for Outside {
        fn draw(&mut self, _: u64) -> Fallible<Cost> {
            unreachable!()
        }
    }
    implements!(dyn CostProcess: CostProcess, Send, Sync);
    let _: fn(&mut Outside, u64) -> Fallible<Cost> = <Outside as CostProcess>::draw;
}

fn curves_type() {
    let _: fn(Curves) -> Vec<Estimate> = |it| it.agent_initial_gain_cost;
    let _: fn(Curves) -> Vec<Option<f64>> = |it| it.trial_cost;
}

fn environment_trait() {
    struct Outside;
    impl Environment for Outside {
        fn name(&self) -> &str {
            unreachable!()
        }
    }
    implements!(dyn Environment: Environment, Send, Sync);
    let _: fn(&Outside) -> &str = <Outside as Environment>::name;
    let _: fn(&Outside) -> Option<&str> = <Outside as Environment>::version;
    let _: fn(&Outside, Site) -> Fallible<Option<Box<dyn System>>> = <Outside as Environment>::plant;
    let _: fn(&Outside, Site) -> Fallible<Option<Box<dyn CostProcess>>> = <Outside as Environment>::costs;
    let _: fn(&Outside, Site) -> Fallible<Option<Box<dyn Comparator>>> = <Outside as Environment>::comparator;
}

fn episode_type() {
    implements!(Episode: AutoTraits, Clone, Copy, Debug, Eq, PartialEq);
    const _: () = assert!(Episode::Continues as isize == 0);
    const _: () = assert!(Episode::Ends as isize == 1);
}

fn error_type() {
    implements!(Error: From<dolqr_scenario::Error>);
    let _: fn(dolqr_scenario::Error) -> Error = Error::Scenario;
    let _: fn(Box<Fault>) -> Error = Error::User;
    let _: fn(Error) -> Option<String> =
        |it| if let Error::NotConverging { name, .. } = it { Some(name) } else { None };
}

fn experiment_type() {
    implements!(Experiment: Clone, Debug, Send, Sync, Unpin);
    let _: fn(&Draft, &Parts) -> Result<Experiment> = Experiment::new;
    let _: fn(&Experiment) -> &Design = Experiment::design;
    let _: fn(&Experiment) -> Header = Experiment::header;
    fn _run(it: &Experiment, options: &Options, observe: impl FnMut(Progress) -> bool) -> Result<Results> {
        Experiment::run(it, options, observe)
    }
}

fn fault_type() {
    implements!(Fault: AutoTraits, Debug, Display, std::error::Error);
    let _: fn(Fault) -> Role = |it| it.role;
    let _: fn(Fault) -> String = |it| it.name;
    let _: fn(Fault) -> usize = |it| it.trial;
    let _: fn(Fault) -> usize = |it| it.agent;
    let _: fn(Fault) -> u64 = |it| it.step;
    let _: fn(Fault) -> Cause = |it| it.cause;
    let _: fn(Fault) -> Option<Results> = |it| it.finished;
}

fn findings_type() {
    implements!(Findings: AutoTraits, Clone, Copy, Debug, Default, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Findings) -> u64 = |it| it.agents;
    let _: fn(Findings) -> u64 = |it| it.actions;
    let _: fn(Findings) -> u64 = |it| it.agents_with_memory;
    let _: fn(Findings) -> usize = |it| it.past_measurements;
    let _: fn(Findings) -> usize = |it| it.past_actions;
    let _: fn(Findings) -> u64 = |it| it.agents_with_offset;
    let _: fn(Findings) -> u64 = |it| it.agents_with_changes;
    let _: fn(Findings) -> u64 = |it| it.changes;
    let _: fn(Findings) -> Option<u64> = |it| it.last_change;
    let _: fn(Findings) -> u64 = |it| it.actions_at_limits;
    let _: fn(Findings) -> u64 = |it| it.agents_with_trust;
    let _: fn(Findings) -> Option<f64> = |it| it.trust;
    let _: fn(Findings) -> u64 = |it| it.guard_trips;
    let _: fn(Findings) -> u64 = |it| it.guarded_actions;
}

fn guarded_type() {
    implements!(Guarded<dolqr_rivals::Rival>: AutoTraits, Clone, Debug);
    fn _is_a_factory<F: ControllerFactory>(it: Guarded<F>) -> impl ControllerFactory {
        it
    }
    fn _new<F: ControllerFactory>(factory: F) -> Guarded<F> {
        Guarded::new(factory)
    }
}

fn header_type() {
    let _: fn(&Header) -> &str = Header::algorithm_name;
}

fn parts_type() {
    implements!(Parts: Clone, Debug, Default, Send, Sync, Unpin);
    let _: fn(Parts, Algorithm) -> Parts = Parts::algorithm;
    fn _controller(it: Parts, factory: impl ControllerFactory + 'static) -> Parts {
        Parts::controller(it, factory)
    }
    fn _environment(it: Parts, environment: impl Environment + 'static) -> Parts {
        Parts::environment(it, environment)
    }
    fn _backend(it: Parts, factory: impl ProjectorFactory + 'static) -> Parts {
        Parts::backend(it, factory)
    }
}

fn received_type() {
    implements!(Received<'static>: Clone, Copy, Debug, Send, Sync, Unpin);
    let _: fn(Received<'static>) -> usize = |it| it.agent;
    let _: fn(Received<'static>) -> f64 = |it| it.weight;
    fn _new<'a>(agent: usize, weight: f64, content: &'a (dyn Any + Send + Sync)) -> Received<'a> {
        Received::new(agent, weight, content)
    }
    fn _content<'a, T: Any>(it: &Received<'a>) -> Option<&'a T> {
        Received::content::<T>(it)
    }
}

fn role_type() {
    implements!(Role: AutoTraits, Clone, Copy, Debug, Eq, PartialEq);
    const _: () = assert!(Role::Controller as isize == 0);
    const _: () = assert!(Role::Plant as isize == 1);
    const _: () = assert!(Role::Costs as isize == 2);
    const _: () = assert!(Role::Comparator as isize == 3);
    const _: () = assert!(Role::Backend as isize == 4);
}

fn sight_type() {
    implements!(Sight<'static>: AutoTraits, Clone, Copy, Debug);
    let _: fn(Sight<'static>) -> u64 = |it| it.step;
    let _: fn(Sight<'static>) -> &'static [f64] = |it| it.measurement;
    let _: fn(Sight<'static>) -> &'static [f64] = |it| it.state;
    let _: fn(Sight<'static>) -> Option<&'static Dynamics> = |it| it.dynamics;
    let _: fn(Sight<'static>) -> &'static Cost = |it| it.cost;
}

fn simulation_type() {
    implements!(Simulation<'static>: Send, Unpin);
    fn _new<'a>(scenario: &'a Scenario, trial: usize) -> Result<Simulation<'a>> {
        Simulation::new(scenario, trial)
    }
    fn _agents<'s, 'a>(it: &'s Simulation<'a>) -> &'s [Agent] {
        Simulation::agents(it)
    }
    fn _steps<'a>(it: &Simulation<'a>) -> u64 {
        Simulation::steps(it)
    }
    fn _step<'a>(it: &mut Simulation<'a>) -> Result<bool> {
        Simulation::step(it)
    }
    fn _finish<'a>(it: Simulation<'a>) -> Result<Trial> {
        Simulation::finish(it)
    }
}

fn site_type() {
    implements!(Site: AutoTraits, Clone, Debug);
    let _: fn(Site) -> usize = |it| it.agent;
    let _: fn(Site) -> usize = |it| it.agents;
    let _: fn(Site) -> usize = |it| it.trial;
    let _: fn(Site) -> usize = |it| it.states;
    let _: fn(Site) -> usize = |it| it.inputs;
    let _: fn(Site) -> u64 = |it| it.horizon;
    let _: fn(Site) -> Matrix = |it| it.noise;
    let _: fn(Site) -> Stream = |it| it.rng;
}

fn summary_type() {
    let _: fn(Summary) -> Option<f64> = |it| it.initial_gain_average_cost;
    let _: fn(Summary) -> Option<f64> = |it| it.initial_gain_cost_ratio;
    let _: fn(Summary) -> Vec<Divergence> = |it| it.benchmark_diverged;
    let _: fn(Summary) -> BTreeMap<Fallback, u64> = |it| it.fallback_counts;
    let _: fn(Summary) -> Findings = |it| it.findings;
    let _: fn(Summary) -> usize = |it| it.unstable_agents;
    let _: fn(&Summary) -> &str = Summary::algorithm_name;
    let _: fn(&Summary) -> &str = Summary::backend_name;
    let _: fn(&Summary) -> Option<&str> = Summary::environment_name;
}

fn system_trait() {
    struct Outside;
    impl System for Outside {
        fn step(&mut self, _: &mut [f64], _: &mut [f64]) -> Fallible<Episode> {
            unreachable!()
        }
    }
    implements!(dyn System: System, Send, Sync);
    let _: fn(&mut Outside, &mut [f64]) -> Fallible<()> = <Outside as System>::reset;
    let _: fn(&mut Outside, &mut [f64], &mut [f64]) -> Fallible<Episode> = <Outside as System>::step;
    let _: fn(&mut Outside, &mut [f64]) -> Fallible<()> = <Outside as System>::measure;
    let _: fn(&Outside) -> Option<Limits> = <Outside as System>::limits;
    let _: fn(&Outside) -> Option<&Dynamics> = <Outside as System>::dynamics;
}

fn free_items() {
    let _: fn(dolqr_runner::Cause) -> Cause = |it| it;
    let _: fn(dolqr_runner::Fallible<u8>) -> Fallible<u8> = |it| it;
    let _: fn(Packet) -> Box<dyn Any + Send + Sync> = |it| it;
    fn _compare(
        draft: &Draft,
        entrants: &[Parts],
        options: &Options,
        observe: impl FnMut(Progress) -> bool,
    ) -> Result<Vec<Results>> {
        dolqr_runner::compare(draft, entrants, options, observe)
    }
}

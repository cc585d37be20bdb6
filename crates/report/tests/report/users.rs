use crate::{file, text_of};
use dolqr_report::{comparison_files, comparison_text, run_files, summary_text};
use dolqr_runner::{
    Context, Controller, ControllerFactory, Environment, Episode, Fallible, Parts, Site, System,
};
use dolqr_scenario::{Algorithm, Draft};

/// A plant that drifts upwards, and a controller with no gain that pushes it back.
struct Drift;

impl Environment for Drift {
    fn name(&self) -> &str {
        "<drift>"
    }

    fn plant(&self, site: Site) -> Fallible<Option<Box<dyn System>>> {
        Ok(Some(Box::new(Drifting(site))))
    }
}

struct Drifting(Site);

impl System for Drifting {
    fn step(&mut self, state: &mut [f64], action: &mut [f64]) -> Fallible<Episode> {
        state[0] = 0.8 * state[0].tanh() + action[0] + 1.0 + 0.1 * self.0.rng.normal();
        Ok(Episode::Continues)
    }
}

impl ControllerFactory for Drift {
    fn name(&self) -> &str {
        "push"
    }

    fn make(&self, _: Context) -> Fallible<Box<dyn Controller>> {
        Ok(Box::new(Drift))
    }
}

impl Controller for Drift {
    fn act(&mut self, _: &[f64], action: &mut [f64]) -> Fallible<()> {
        action[0] = -1.0;
        Ok(())
    }
}

#[test]
fn runs_without_a_benchmark_or_a_gain_are_compared_by_cost() {
    let text = "horizon = 200\ntrials = 3\nplant = { states = 1, inputs = 1 }\nnetwork = { agents = 2 }\n\
                costs = { kind = \"constant\" }\ncontroller = { K0 = 0 }";
    let drift = Parts::default().environment(Drift);
    let entrants = [drift.clone().algorithm(Algorithm::Fixed), drift.controller(Drift)];
    let draft = Draft::parse(text, "drift.toml").unwrap();
    let runs = dolqr_runner::compare(&draft, &entrants, &Default::default(), |_| true).unwrap();
    let table = comparison_text(&runs);
    assert!(table.contains("cost per step") && table.contains("fixed loses to push."), "{table}");
    let page = text_of(file(&comparison_files(&runs), "report.html"));
    assert!(page.contains("There is no benchmark") && !page.contains("Every trial diverged"));

    let summary = summary_text(&runs[1]);
    assert!(summary.starts_with("push: ") && summary.contains("<drift>") && !summary.contains("regret"));
    let page = text_of(file(&run_files(&runs[1]), "report.html"));
    assert!(page.contains("reports no gain") && !page.contains("play the same gain"));
}

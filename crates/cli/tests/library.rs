//! A program that has only the prelude.

use dolqr::prelude::*;

const SCENARIO: &str = "
    horizon = 300
    trials = 3
    plant = { A = 0.9, B = 1 }
    network = { agents = 2 }
    costs = { kind = 'scaled' }
    controller = { K0 = -0.1 }";

struct Gain(f64);

impl Controller for Gain {
    fn act(&mut self, state: &[f64], action: &mut [f64]) -> Fallible<()> {
        action[0] = self.0 * state[0];
        Ok(())
    }
}

impl ControllerFactory for Gain {
    fn name(&self) -> &str {
        "gain"
    }

    fn make(&self, _context: Context) -> Fallible<Box<dyn Controller>> {
        Ok(Box::new(Self(self.0)))
    }
}

fn costs(runs: &[Results]) -> Vec<f64> {
    runs.iter().map(|run| run.summary.average_cost.unwrap()).collect()
}

#[test]
fn labelled_controllers_are_compared_saved_and_opened_again() -> Fallible<()> {
    let (draft, folder) = (Draft::parse(SCENARIO, "test.toml")?, tempfile::tempdir()?);
    let entrants = [
        Parts::default().controller(Gain(-0.5)).label("firm"),
        Parts::default().label("as K0").controller(Gain(-0.1)),
        Parts::default().algorithm(Algorithm::Fixed),
        Parts::default().algorithm(Algorithm::Fixed).set("controller.K0", -0.5).label("a firm K0"),
    ];
    let mut options = Options::default();
    options.folder = Some(folder.path().into());
    let runs = compare(&draft, &entrants, &options, |_| true)?;
    let [firm, soft, held, firmly_held] = costs(&runs)[..] else { panic!("four ran") };
    assert!((soft / held - 1.0).abs() < 1e-12 && (firm / firmly_held - 1.0).abs() < 1e-12 && firm < soft);

    write_comparison(folder.path(), &runs)?;
    let opened = load_comparison(folder.path())?;
    assert_eq!(
        Vec::from_iter(opened.iter().map(|run| run.summary.name())),
        ["firm", "as K0", "fixed", "a firm K0"]
    );
    assert_eq!(opened, runs);
    Ok(())
}

#[test]
fn a_rival_takes_its_settings_from_a_call_as_from_the_scenario() -> Fallible<()> {
    let draft = Draft::parse(SCENARIO, "test.toml")?;
    let written = Draft::parse(&format!("{SCENARIO}\nrivals.thompson.spread = 2"), "test.toml")?;
    let usual = Rival::new("thompson", &draft)?;
    assert!(usual.clone().with("spred", 2.0).is_err() && usual.clone().with("spread", f64::NAN).is_err());
    let rivals = [usual.clone(), usual.with("spread", 2.0)?, Rival::new("thompson", &written)?];
    let entrants = rivals.map(|rival| Parts::default().controller(rival));
    let costs = costs(&compare(&draft, &entrants, &Options::default(), |_| true)?);
    assert!(costs[0] != costs[1] && costs[1] == costs[2], "{costs:?}");
    Ok(())
}

//! Laws from the logs of generated process loops, judged on the true plants.

mod loops;

use dolqr_tuning::{Brief, tune};
use loops::Loop;

/// `DOLQR_SEEDS=101..161` asks for others than the `usual`.
fn seeds(usual: &[u64]) -> Vec<u64> {
    let Ok(given) = std::env::var("DOLQR_SEEDS") else { return usual.into() };
    let bounds =
        |part: &str| part.split_once("..").map(|(first, end)| [first, end].map(|at| at.parse().unwrap()));
    given
        .split(',')
        .flat_map(|part| {
            bounds(part).map_or_else(|| vec![part.parse().unwrap()], |[first, end]| (first..end).collect())
        })
        .collect()
}

/// On the logs of 7, 37 and 76, the model that predicts best is biased by the feedback.
#[test]
fn no_law_from_a_log_is_unstable_on_the_true_plant() {
    let (seeds, mut margins, mut errors) = (seeds(&[5, 7, 9, 37, 76]), Vec::new(), Vec::new());
    let mut brief = Brief::default();
    for seed in &seeds {
        let drawn = Loop::draw(*seed);
        let (logs, span) = drawn.log();
        (brief.input_min, brief.input_max) = (vec![-span], vec![span]);
        match tune(&logs, &brief) {
            Ok(tuned) => {
                let (law, rows) = (tuned.snapshot.law().unwrap(), tuned.rows_per_step);
                let truth = law.margins(&drawn.sampled(rows)).unwrap();
                let error = drawn.step_error(law, rows) / drawn.step_error(&drawn.present, 1);
                println!(
                    "seed {seed}, {}: {rows} rows a step, a gain margin of {:.2} for {:.2}, {error:.2} times the PI's error, {} warnings",
                    drawn.name,
                    truth.gain_up,
                    tuned.margins.gain_up,
                    tuned.warnings.len()
                );
                margins.push(if truth.stable { truth.gain_up } else { 0.0 });
                errors.push(error);
            }
            Err(error) => {
                println!("seed {seed}, {}: {error}", drawn.name);
                assert!(error.to_string().contains("cannot determine the model"));
            }
        }
    }
    [&mut margins, &mut errors].into_iter().for_each(|figures| figures.sort_by(f64::total_cmp));
    let (laws, thin) = (margins.len(), margins.iter().filter(|margin| **margin < 1.7).count());
    println!(
        "{laws} laws from {} logs. The least true gain margin is {:.2}, and {thin} are under 1.7. The error over the PI's: median {:.2}, worst {:.2}",
        seeds.len(),
        margins[0],
        errors[laws / 2],
        errors[laws - 1]
    );
    assert!(margins[0] > 1.0);
    // To refuse every log, or to do nothing, would be safe too.
    assert!(4 * laws >= 3 * seeds.len() && errors[laws / 2] < 2.0);
}

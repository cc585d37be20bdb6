use crate::*;
use serde_json::Value;

fn cases(folder: &str) -> Vec<(String, Value)> {
    let folder = std::path::Path::new(&std::env::var("DOLQR_DATA").unwrap()).join(folder);
    let mut paths: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    assert!(paths.len() > 20);
    let read = |path: &std::path::PathBuf| serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    paths.iter().map(|path| (path.file_stem().unwrap().to_string_lossy().into_owned(), read(path))).collect()
}

fn get(case: &Value, key: &str) -> Matrix {
    let rows: Vec<Vec<f64>> = serde_json::from_value(case[key].clone()).unwrap();
    Matrix::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn every_backend_matches_the_reference_projections() {
    let mut faults = Vec::new();
    for (name, case) in cases("projections") {
        let dynamics = Dynamics::new(get(&case, "A"), get(&case, "B")).unwrap();
        assert!(
            (least_trace(&dynamics, &get(&case, "W")) / case["least_trace"].as_f64().unwrap() - 1.0).abs()
                < 1e-9
        );
        let set = FeasibleSet::new(dynamics, &get(&case, "W"), case["nu"].as_f64().unwrap());
        if name.ends_with("empty") {
            assert!(matches!(set, Err(Error::Empty { .. })));
            continue;
        }
        let (set, expected) = (set.unwrap(), get(&case, "Sigma"));
        let ill_conditioned = !["paper", "dean", "scalar"].iter().any(|easy| name.starts_with(easy));
        for path in Path::all() {
            let mut problem = Problem::new(set.clone());
            problem.set_point(&get(&case, "Y")).unwrap();
            let outcome = path.projector(&set).project(&mut problem);
            let error = (problem.solution() - &expected).norm() / expected.norm();
            println!("{name} {path:?}: error {error:.1e}, {outcome:?}");
            let excused = path.0 == Backend::Dykstra
                && ill_conditioned
                && matches!(outcome, Err(Error::NotConverged { iterations: 20_000, .. }));
            if !excused && (outcome.is_err() || error > path.accuracy()) {
                faults.push((name.clone(), path, error));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:?}");
}

#[cfg(feature = "newton")]
#[test]
#[ignore = "needs DOLQR_DATA"]
fn newton_converges_from_far_points_on_published_plants() {
    let (mut stream, mut faults) = (stream(7), Vec::new());
    for (name, case) in cases("plants").into_iter().filter(|(_, case)| case.get("K0").is_some()) {
        let dynamics = Dynamics::new(get(&case, "A"), get(&case, "B")).unwrap();
        let (d, k) = (dynamics.states(), dynamics.inputs());
        let (noise, mut most) = (Matrix::identity(d, d), 0);
        let least = least_trace(&dynamics, &noise);
        for room in [1.001, 1.5, 1e3] {
            let set = FeasibleSet::new(dynamics.clone(), &noise, room * least).unwrap();
            for size in [1e-3, 0.1, 1.0, 100.0] {
                let mut problem = Problem::new(set.clone());
                problem.set_point(&(random_symmetric(d + k, &mut stream) * size * least)).unwrap();
                match Backend::Newton.projector(d, k).unwrap().project(&mut problem) {
                    Ok(report) => most = most.max(report.iterations),
                    Err(error) => faults.push(format!("{name}, room {room}, size {size}: {error}")),
                }
            }
        }
        println!("{name}: at most {most} iterations");
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn riccati_matches_every_published_plant() {
    for (name, case) in cases("plants") {
        let dynamics = Dynamics::new(get(&case, "A"), get(&case, "B")).unwrap();
        let found =
            dolqr_core::lqr(&dynamics, &dolqr_core::Cost::new(get(&case, "Q"), get(&case, "R")).unwrap());
        if case.get("P").is_none() {
            assert_eq!(found, Err(dolqr_core::Error::NotStabilizable));
            continue;
        }
        let error = (found.expect(&name).value - get(&case, "P")).norm() / get(&case, "P").norm();
        println!("{name}: {error:.1e}");
        let hard = name.starts_with("darex_2_05") || name.starts_with("controlgym_ac7");
        assert!(error < if hard { 1e-6 } else { 1e-8 }, "{name}: {error:e}");
    }
}

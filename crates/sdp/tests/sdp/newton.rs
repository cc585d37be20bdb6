use crate::*;

/// The answers of 13 agents over a few steps, projected in batches of this size.
fn fleet(simd: Simd, (d, k): (usize, usize), batch: usize) -> Vec<Matrix> {
    let mut stream = stream(4);
    let sets: Vec<_> = (0..13)
        .map(|i| random_set(d, k, 0.1 + 0.08 * f64::from(i), [1.1, 30.0][i as usize % 2], &mut stream))
        .collect();
    let mut projector = Path(Backend::Newton, Some(simd)).projector(&sets[0]);
    let mut problems: Vec<_> = sets.into_iter().map(Problem::new).collect();
    let mut answers = Vec::new();
    for step in 0..6 {
        for (agent, problem) in problems.iter_mut().enumerate() {
            let jolt =
                random_symmetric(d + k, &mut stream) * if (agent + step) % 5 == 0 { 1.0 } else { 0.02 };
            problem.set_point(&(gradient_step(problem.solution(), 1.0, &mut stream) + jolt)).unwrap();
        }
        problems.chunks_mut(batch).for_each(|chunk| projector.project_all(&mut chunk.iter_mut()));
        answers.extend(
            problems.iter().map(|problem| problem.outcome().map(|_| problem.solution().clone()).unwrap()),
        );
    }
    answers
}

/// The point of a gradient step from `sigma`, with a random diagonal cost.
fn gradient_step(sigma: &Matrix, size: f64, stream: &mut Stream) -> Matrix {
    sigma - sigma.map_with_location(|i, j, _| if i == j { size * stream.uniform() } else { 0.0 })
}

#[test]
fn answers_do_not_depend_on_the_batch_or_the_instruction_set() {
    for shape in [(1, 1), (2, 1), (3, 3), (4, 1), (4, 2), (2, 3), (7, 3), (5, 5)] {
        let twin = fleet(Simd::Portable, shape, 1);
        let mut fused = None;
        for simd in Simd::available() {
            let alone = fleet(simd, shape, 1);
            assert!(alone == fleet(simd, shape, 13) && alone == fleet(simd, shape, 3), "{simd:?} {shape:?}");
            assert!(
                alone.iter().zip(&twin).all(|(a, b)| (a - b).norm() < 1e-8 * b.norm()),
                "{simd:?} {shape:?}"
            );
            assert!(simd == Simd::Portable || *fused.get_or_insert(alone.clone()) == alone);
        }
    }
}

#[test]
fn warm_gradient_steps_take_few_iterations_at_every_size() {
    for (d, k) in [(3, 3), (4, 1), (8, 4), (20, 3), (14, 10)] {
        for radius in [0.2, 0.99] {
            let mut stream = stream(5);
            let set = random_set(d, k, radius, 100.0, &mut stream);
            let (mut projector, mut problem) = (Backend::Newton.projector(d, k).unwrap(), Problem::new(set));
            projector.project(&mut problem).unwrap();
            let mut iterations = 0;
            for _ in 0..20 {
                problem.set_point(&gradient_step(problem.solution(), 0.3, &mut stream)).unwrap();
                iterations += projector.project(&mut problem).unwrap().iterations;
            }
            assert!(iterations <= 20 * 10, "{iterations} at {d} x {k}, radius {radius}");
        }
    }
}

/// A point and its projection, in which `rank` inputs are excited with this variance.
fn point_with_answer(
    set: &FeasibleSet,
    (rank, variance): (usize, f64),
    far: f64,
    stream: &mut Stream,
) -> (Matrix, Matrix) {
    // Y = Sigma - S - (adjoint of the constraint)(L) projects on Sigma if S is PSD and S Sigma = 0.
    let (d, k) = set.dynamics().b().shape();
    let (model, n) = (set.dynamics().stacked(), d + k);
    let excited = Matrix::from_fn(k, k, |i, j| variance * f64::from(i == j && i < rank));
    let forcing = set.noise() + set.dynamics().b() * &excited * set.dynamics().b().transpose();
    let mut sigma = Matrix::zeros(n, n);
    sigma.view_mut((0, 0), (d, d)).copy_from(&dolqr_core::lyapunov(set.dynamics().a(), &forcing).unwrap());
    sigma.view_mut((d, d), (k, k)).copy_from(&excited);
    let slack = Matrix::from_fn(n, n, |i, j| f64::from(i == j && i >= d + rank));
    let (multiplier, states) = (random_symmetric(d, stream), Matrix::identity(d, n));
    let adjoint = states.tr_mul(&multiplier) * &states - model.tr_mul(&multiplier) * &model;
    (&sigma - (slack + adjoint) * far, sigma)
}

#[test]
fn points_built_from_the_optimality_conditions_come_back_at_any_size_and_rank() {
    let mut stream = stream(6);
    for (d, k) in [(1, 2), (3, 3), (4, 2), (6, 2), (6, 6), (11, 4), (18, 3), (13, 9)] {
        for (radius, rank, far) in
            [(0.3, 0, 1.0), (0.3, 1, 1.0), (0.995, 0, 0.1), (0.995, 1, 0.1), (0.9, 0, 30.0), (0.9, 1, 30.0)]
        {
            let set = random_set(d, k, radius, 1e6, &mut stream);
            let (point, sigma) = point_with_answer(&set, (rank, 1.0), far, &mut stream);
            let found =
                project(&mut *Backend::Newton.projector(d, k).unwrap(), &mut Problem::new(set), &point);
            assert!((found - &sigma).norm() < 1e-8 * sigma.norm(), "{d} x {k}, radius {radius}, rank {rank}");
        }
    }
}

#[test]
fn cold_starts_far_from_a_well_damped_set_take_few_iterations() {
    let mut stream = stream(7);
    for (d, k) in [(3, 3), (6, 6), (8, 8), (10, 4)] {
        let set = random_set(d, k, 0.2, 100.0, &mut stream);
        let (mut projector, mut problem) = (Backend::Newton.projector(d, k).unwrap(), Problem::new(set));
        let (mut iterations, mut off_face) = (0, 0);
        for _ in 0..20 {
            let noise = random_symmetric(d + k, &mut stream);
            problem.forget();
            problem.set_point(&(&noise * (3.0 / noise.norm()))).unwrap();
            iterations += projector.project(&mut problem).unwrap().iterations;
            off_face += u32::from(problem.policy().covariance().trace() > 0.0);
        }
        assert!(iterations <= 20 * 12 && off_face > 0, "{iterations} and {off_face} at {d} x {k}");
    }
}

#[test]
fn an_answer_just_off_the_face_costs_at_most_two_more_steps() {
    // The face's multiplier is then nearly the dual's answer.
    for (d, k) in [(2, 2), (3, 3), (4, 2)] {
        let iterations = |variance| {
            let mut stream = stream(8);
            let set = random_set(d, k, 0.7, 1e6, &mut stream);
            let (point, _) = point_with_answer(&set, (1, variance), 1.0, &mut stream);
            let mut problem = Problem::new(set);
            problem.set_point(&point).unwrap();
            Backend::Newton.projector(d, k).unwrap().project(&mut problem).unwrap().iterations
        };
        // A negative variance gives a point whose answer is just on the face.
        let (on, off) = (iterations(-1e-6), iterations(1e-6));
        assert!(off <= on + 2, "{off} against {on} at {d} x {k}");
    }
}

#[test]
fn on_a_well_damped_plant_far_points_need_no_hessian_and_the_dual_only_off_the_face() {
    let mut stream = stream(9);
    for d in [5, 6, 8, 11] {
        let identity = Matrix::identity(d, d);
        let dynamics = dolqr_core::Dynamics::new(&identity * 0.2, &identity * 0.3).unwrap();
        let set = FeasibleSet::new(dynamics, &identity, 1e3).unwrap();
        let (mut newton, mut on_face, mut cheap) = (Backend::Newton.projector(d, d).unwrap(), 0, 0);
        for _ in 0..40 {
            let noise = Matrix::from_fn(2 * d, 2 * d, |_, _| 0.4 * stream.normal() / (d as f64).sqrt());
            let mut problem = Problem::new(set.clone());
            project(
                &mut *newton,
                &mut problem,
                &(&noise + noise.transpose() - Matrix::identity(2 * d, 2 * d)),
            );
            on_face += u32::from(problem.policy().covariance().trace() == 0.0);
            let warm = &serde_json::to_value(&problem).unwrap()["warm"];
            let is_unused = |key: &str| warm[key].as_array().unwrap().iter().all(|value| *value == 0.0);
            cheap += u32::from(is_unused("gram") && is_unused("dual"));
        }
        assert!(on_face >= 20 && 10 * cheap >= 9 * on_face, "{cheap} of {on_face} at {d}");
    }
}

/// Steps on plants near `0.2 I`, some of them too slow for sweeps, with jolts. Gives the answers and their iterations.
fn damped_fleet(simd: Simd, (d, k): (usize, usize), batch: usize, jolt: f64) -> (Vec<Matrix>, Vec<u32>) {
    let (mut stream, identity) = (stream(10), Matrix::identity(d, d));
    let mut problems = Vec::from_iter((0..7).map(|agent| {
        let a = &identity * [0.2, 0.15, 0.6][agent % 3] + random(d, d, &mut stream) * (0.01 / d as f64);
        let dynamics = Dynamics::new(a, Matrix::identity(d, k) * 0.3).unwrap();
        let uneven = Matrix::from_fn(d, d, |i, j| f64::from(i == j && agent == 4) * i as f64);
        Problem::new(FeasibleSet::new(dynamics, &(&identity + uneven), 1e3).unwrap())
    }));
    let mut projector = Path(Backend::Newton, Some(simd)).projector(problems[0].set());
    let (mut answers, mut iterations) = (Vec::new(), Vec::new());
    for _ in 0..12 {
        for problem in &mut problems {
            let noise = random_symmetric(d + k, &mut stream) * (jolt * stream.uniform().powi(4));
            problem.set_point(&(gradient_step(problem.solution(), 3.0, &mut stream) + noise)).unwrap();
        }
        problems.chunks_mut(batch).for_each(|chunk| projector.project_all(&mut chunk.iter_mut()));
        for problem in &problems {
            iterations.push(problem.outcome().unwrap().iterations);
            answers.push(problem.solution().clone());
            // A cold start sums whole series.
            let mut settings = Settings::default();
            settings.tolerance = Some(1e-12);
            let mut tight = Backend::Newton.projector_with(d, k, &settings).unwrap();
            let exact = project(&mut *tight, &mut Problem::new(problem.set().clone()), problem.point());
            assert!((problem.solution() - &exact).norm() < 1.1e-9 * exact.norm(), "{simd:?} {d} x {k}");
        }
    }
    (answers, iterations)
}

#[test]
fn warm_steps_on_very_well_damped_plants_keep_their_accuracy_in_any_batch() {
    for shape in [(2, 1), (3, 3), (4, 2), (6, 6), (12, 9)] {
        for simd in Simd::available() {
            assert!(
                damped_fleet(simd, shape, 1, 1.0) == damped_fleet(simd, shape, 7, 1.0),
                "{simd:?} {shape:?}"
            );
        }
    }
}

#[test]
fn on_the_papers_plant_most_warm_steps_take_four_evaluations() {
    let iterations = damped_fleet(Simd::available()[0], (3, 3), 7, 0.0).1;
    let warm = Vec::from_iter(iterations.chunks(7).skip(1).flat_map(|step| [step[0], step[3], step[6]]));
    assert!(3 * warm.iter().filter(|count| **count <= 4).count() >= 2 * warm.len(), "{warm:?}");
}

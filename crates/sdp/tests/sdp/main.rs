//! One conformance suite over every backend in the build and every SIMD path of this processor.

mod conformance;
mod eigen;
#[cfg(feature = "newton")]
mod newton;
mod reference;

use dolqr_core::{Dynamics, Matrix, Purpose, Seed, Stream, matrix};
use dolqr_sdp::{Backend, Error, FeasibleSet, Problem, Projector, Settings, Simd};

#[derive(Debug, Clone, Copy)]
struct Path(Backend, Option<Simd>);

impl Path {
    fn all() -> Vec<Self> {
        let paths = |backend| match backend {
            Backend::Newton => Simd::available().into_iter().map(|simd| Self(backend, Some(simd))).collect(),
            _ => vec![Self(backend, None)],
        };
        Backend::compiled().into_iter().flat_map(paths).collect()
    }

    fn projector(self, set: &FeasibleSet) -> Box<dyn Projector> {
        let mut settings = Settings::default();
        settings.simd = self.1;
        self.0.projector_with(set.dynamics().states(), set.dynamics().inputs(), &settings).unwrap()
    }

    fn accuracy(self) -> f64 {
        if self.0 == Backend::Newton { 1e-8 } else { 1e-6 }
    }
}

fn stream(seed: u64) -> Stream {
    Seed::new(seed, 0, 0).stream(Purpose::Internal)
}

fn random(rows: usize, columns: usize, stream: &mut Stream) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| stream.normal())
}

fn random_symmetric(size: usize, stream: &mut Stream) -> Matrix {
    let entries = random(size, size, stream);
    (&entries + entries.transpose()) * 0.5
}

fn least_trace(dynamics: &Dynamics, noise: &Matrix) -> f64 {
    match FeasibleSet::new(dynamics.clone(), noise, -1.0) {
        Err(Error::Empty { least_trace, .. }) => least_trace,
        other => panic!("{other:?}"),
    }
}

/// A set on a plant of this spectral radius, whose trace bound is `room` times the least.
fn random_set(d: usize, k: usize, radius: f64, room: f64, stream: &mut Stream) -> FeasibleSet {
    let a = random(d, d, stream);
    let dynamics =
        Dynamics::new(&a * (radius / matrix::spectral_radius(&a)), random(d, k, stream) / (d as f64).sqrt())
            .unwrap();
    let root = random(d, d, stream);
    let noise = &root * root.transpose() / d as f64 + Matrix::identity(d, d);
    FeasibleSet::new(dynamics.clone(), &noise, room * least_trace(&dynamics, &noise)).unwrap()
}

fn project(projector: &mut dyn Projector, problem: &mut Problem, point: &Matrix) -> Matrix {
    problem.set_point(point).unwrap();
    projector.project(problem).unwrap();
    problem.solution().clone()
}

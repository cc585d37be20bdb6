//! The default backend: Broyden's and Newton's methods on the face of rank `d`, then Newton's on the dual if they fail.

mod face;
mod general;
mod jacobian;
mod kernels;
mod lanes;
mod product;
mod shape;

use crate::problem::Status;
use crate::{Problem, Projector, Settings, Simd};
use face::{Face, FaceSolver};
use general::General;
use lanes::{Lanes, MAX_WIDTH, Plain};
use shape::{Fixed, Free};

/// Up to this `d + k`, problems share SIMD vectors. Above it, each has faer's products to itself.
const LARGEST_IN_LANES: usize = 19;
const _: () = assert!(
    LARGEST_IN_LANES.pow(2) / 4 <= crate::problem::DENSE_UNKNOWNS,
    "lanes have no conjugate gradients"
);

pub(crate) struct Newton {
    shape: (usize, usize),
    /// Narrowest first. All give the same bits, so a batch takes the narrowest that holds it.
    faces: Vec<Box<dyn FaceSolver>>,
    /// Large workspaces are made only if they come to be needed.
    general: Option<General>,
    tolerance: f64,
    iteration_limit: u32,
}

impl Newton {
    pub(crate) fn new(shape: (usize, usize), settings: &Settings) -> Self {
        let tolerance = settings.tolerance.unwrap_or(1e-9);
        let iteration_limit = settings.iteration_limit.unwrap_or(500);
        let limits = (tolerance, iteration_limit);
        let small = shape.0 + shape.1 <= LARGEST_IN_LANES;
        let mut faces = Vec::new();
        let simd = settings.simd.unwrap_or_else(|| Simd::available()[0]);
        #[cfg(target_arch = "x86_64")]
        if small && simd != Simd::Portable {
            use lanes::{Fused, Vector};
            use pulp::x86::{V3, V4};
            faces.extend(V3::try_new().map(|cpu| unrolled(Fused::zero(cpu), shape, limits)));
            faces.extend(V3::try_new().map(|cpu| unrolled(Vector::zero(cpu), shape, limits)));
            faces.extend(
                V4::try_new()
                    .filter(|_| simd == Simd::Avx512)
                    .map(|cpu| unrolled(Vector::zero(cpu), shape, limits)),
            );
        }
        if faces.is_empty() {
            faces.push(Box::new(Face::new(Plain([0.0]), Free(shape), limits)));
            if small {
                faces.push(Box::new(Face::new(Plain([0.0; 4]), Free(shape), limits)));
            }
        }
        Self { shape, faces, general: small.then(|| General::new(shape)), tolerance, iteration_limit }
    }

    fn solve_on_face(&mut self, batch: &mut [Option<&mut Problem>]) {
        if let Some(face) = self.faces.iter_mut().find(|face| face.width() >= batch.len()) {
            face.solve(batch);
        }
        for problem in batch.iter_mut().filter_map(Option::take) {
            if let Status::Failed(_, spent) = problem.status {
                self.solve_in_general(problem, spent.iterations);
            }
        }
    }

    fn solve_in_general(&mut self, problem: &mut Problem, spent: u32) {
        let general = self.general.get_or_insert_with(|| General::new(self.shape));
        general.solve(problem, self.tolerance, spent, self.iteration_limit);
    }
}

/// A solver whose loops are unrolled at compile time, if the shape is a common small one.
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
fn unrolled<T: Lanes>(zero: T, shape: (usize, usize), limits: (f64, u32)) -> Box<dyn FaceSolver> {
    match shape {
        (1, 1) => Box::new(Face::new(zero, Fixed::<1, 1>, limits)),
        (2, 1) => Box::new(Face::new(zero, Fixed::<2, 1>, limits)),
        (3, 3) => Box::new(Face::new(zero, Fixed::<3, 3>, limits)),
        (4, 1) => Box::new(Face::new(zero, Fixed::<4, 1>, limits)),
        (4, 2) => Box::new(Face::new(zero, Fixed::<4, 2>, limits)),
        _ => Box::new(Face::new(zero, Free(shape), limits)),
    }
}

impl Projector for Newton {
    fn project_all(&mut self, problems: &mut dyn Iterator<Item = &mut Problem>) {
        let width = self.faces.last().map_or(1, |face| face.width());
        let mut batch: [Option<&mut Problem>; MAX_WIDTH] = Default::default();
        let mut filled = 0;
        for problem in problems {
            if !problem.admit(self.shape) {
                continue;
            }
            if problem.warm.off_face {
                self.solve_in_general(problem, 0);
                continue;
            }
            batch[filled] = Some(problem);
            filled += 1;
            if filled == width {
                self.solve_on_face(&mut batch[..std::mem::take(&mut filled)]);
            }
        }
        if filled > 0 {
            self.solve_on_face(&mut batch[..filled]);
        }
    }
}

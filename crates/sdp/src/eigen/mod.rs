mod small;

use dolqr_core::Matrix;
use dolqr_core::dense::{view, view_mut};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd;
use faer::{ColMut, Par};

/// Up to this size, [`small`] takes less time than faer.
const LARGEST_SMALL: usize = 32;

/// A symmetric eigensolver, with its memory.
pub(crate) struct Eigen {
    /// Ascending.
    pub(crate) values: Vec<f64>,
    pub(crate) vectors: Matrix,
    memory: MemBuffer,
    small: Option<small::Small>,
}

impl Eigen {
    pub(crate) fn new(size: usize) -> Self {
        let needs = evd::self_adjoint_evd_scratch::<f64>(
            size,
            evd::ComputeEigenvectors::Yes,
            Par::Seq,
            Default::default(),
        );
        Self {
            values: vec![0.0; size],
            vectors: Matrix::zeros(size, size),
            memory: MemBuffer::new(needs),
            small: (size <= LARGEST_SMALL).then(|| small::Small::new(size)),
        }
    }

    #[must_use]
    pub(crate) fn decompose(&mut self, matrix: &Matrix) -> bool {
        if let Some(small) = &mut self.small
            && small.decompose(matrix.as_slice(), &mut self.values, self.vectors.as_mut_slice())
        {
            return true;
        }
        let values = ColMut::from_slice_mut(&mut self.values).as_diagonal_mut();
        let (vectors, stack) = (Some(view_mut(&mut self.vectors)), MemStack::new(&mut self.memory));
        matrix.norm_squared().is_finite()
            && evd::self_adjoint_evd(view(matrix), values, vectors, Par::Seq, stack, Default::default())
                .is_ok()
    }
}

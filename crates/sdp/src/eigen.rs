use dolqr_core::Matrix;
use dolqr_core::dense::{view, view_mut};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd;
use faer::{ColMut, Par};

/// faer's symmetric eigensolver, with its memory.
pub(crate) struct Eigen {
    /// Ascending.
    pub(crate) values: Vec<f64>,
    pub(crate) vectors: Matrix,
    memory: MemBuffer,
}

impl Eigen {
    pub(crate) fn new(size: usize) -> Self {
        let needs = evd::self_adjoint_evd_scratch::<f64>(
            size,
            evd::ComputeEigenvectors::Yes,
            Par::Seq,
            Default::default(),
        );
        Self { values: vec![0.0; size], vectors: Matrix::zeros(size, size), memory: MemBuffer::new(needs) }
    }

    #[must_use]
    pub(crate) fn decompose(&mut self, matrix: &Matrix) -> bool {
        let values = ColMut::from_slice_mut(&mut self.values).as_diagonal_mut();
        let (vectors, stack) = (Some(view_mut(&mut self.vectors)), MemStack::new(&mut self.memory));
        matrix.norm_squared().is_finite()
            && evd::self_adjoint_evd(view(matrix), values, vectors, Par::Seq, stack, Default::default())
                .is_ok()
    }
}

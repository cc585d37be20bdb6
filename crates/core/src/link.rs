use serde::{Deserialize, Serialize};

/// A neighbour, and the weight that its messages get.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Link {
    /// The neighbour's number, from 0.
    pub agent: usize,
    /// The entry of the mixing matrix.
    pub weight: f64,
}

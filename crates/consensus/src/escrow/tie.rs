//! Whether a neighbour is still there.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Tie {
    Open,
    /// The neighbour is said to have left. Its silence has yet to bear that out.
    Closing {
        may_inherit: bool,
    },
    Closed,
}

//! Plants and matrices as users' files hold them.

pub(crate) mod plant_file;
mod shapes;

pub(crate) use shapes::{check_dimensions, dimensions, rows_of};
pub use shapes::{shaped, shaped_dynamics};

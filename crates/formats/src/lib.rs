//! Users' files in, numbers out.
//!
//! Reads matrices, named variables, tables and edge lists from text, NumPy and MATLAB files. A file that
//! can be read in two ways is refused with an [`Error`] that says where, why and what to do.
//!
//! ```
//! use dolqr_formats::{Column, Table, TableOptions};
//!
//! let text = "Zeit;Preis [€/MWh]\n00:00;0,10\n01:00;1.022,27\n";
//! let table = Table::parse(text, "prices.csv", &TableOptions::default())?;
//! let prices = table.select(&Column::parse_list("preis")?)?;
//! assert_eq!(prices.rows, [[0.10], [1022.27]]);
//! # Ok::<(), dolqr_formats::Error>(())
//! ```

mod array;
mod binary;
mod document;
mod edges;
mod error;
mod files;
pub mod limits;
mod literal;
mod number;
mod suggest;
mod table;
mod text;
mod variables;

pub use array::Array;
pub use document::Document;
pub use edges::{Edge, read_edges};
pub use error::{Error, Result};
pub use files::{read_array, read_variables};
pub use literal::parse_literal;
pub use number::Decimal;
pub use suggest::suggest;
pub use table::{Column, Selection, Table, TableOptions, TimeColumn};
pub use text::{read_bytes, read_text};
pub use variables::Variables;

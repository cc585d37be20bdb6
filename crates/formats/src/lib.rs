//! Users' files in, numbers out.
//!
//! Reads matrices, named variables, tables and edge lists from text, NumPy, MATLAB and Excel files.
//! A file that can be read in two ways is refused with an [`Error`] that says where, why and what to do.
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
mod foreign;
pub mod limits;
mod market;
mod matrices;
mod number;
mod suggest;
mod table;
mod text;
mod variables;
mod workbook;

pub use array::{Array, parse_literal};
pub use document::Document;
pub use edges::{Edge, Graph, read_edges, read_graph};
pub use error::{Error, Result};
pub use files::split_part;
pub use matrices::{read_array, read_variables};
pub use number::Decimal;
pub use suggest::suggest;
#[doc(hidden)]
pub use table::{Channel, ChannelOptions, Reading};
pub use table::{Column, Readings, Selection, Table, TableOptions, TimeColumn, TimeScale, TimeUnit};
pub use text::{read_bytes, read_text};
pub use variables::Variables;

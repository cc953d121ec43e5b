//! CSV and TSV as people save them.
//!
//! One scanner, in [`Dialect`], says where each cell ends. The guesses, the reader for imports and the rows of tracked
//! files are all built on it. A file is worked out from its [`Top`], then its [`delimiter`], then a [`Survey`] of its quotes.

pub mod delimiter;
mod dialect;
mod quoting;
mod reader;
mod survey;
mod top;

pub use delimiter::DELIMITERS;
pub use dialect::{CellForm, Dialect, RowEnds};
pub use quoting::Quoting;
pub use reader::{CsvReader, LongRow};
pub use survey::Survey;
pub use top::Top;

//! CSV and TSV as people save them.

mod dialect;

pub use dialect::{Dialect, OpenQuote};

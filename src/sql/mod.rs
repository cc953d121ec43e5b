//! SQL over snapshots, on an embedded SQLite.
//!
//! No record is copied into SQLite: each snapshot is a virtual table. Three rules keep the answers right.
//!
//! - The type of a value comes from its text alone ([`value`]), so it is the same in every table and version.
//! - Where SQLite would still convert or compare in a way that the user doesn't mean, the [`statement`] is rewritten,
//!   or there is a warning.
//! - Our filters, lookups and sorts ([`scan`]) only make a statement quicker. SQLite tests every condition again.
//!
//! Nothing here writes a file. A statement that changes a table gives a batch of edits.

mod affinity;
mod catalog;
mod count_distinct;
mod edits;
mod error;
mod functions;
mod history;
mod results;
mod scan;
mod session;
mod spelling;
pub mod statement;
mod table;
mod value;
mod virtual_table;

pub use error::Error;
pub use history::{ChangeRows, CommitCells, Request, Versions};
pub use results::Cell;
pub use session::{Purpose, Session};
pub use statement::split_statements;
pub use table::{SqlTable, quote};

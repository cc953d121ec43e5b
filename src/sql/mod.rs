//! SQL over snapshots, on an embedded SQLite.
//!
//! No record is copied into SQLite: each snapshot is a virtual table. Three rules keep the answers right.
//!
//! - What a [`value`] is comes from its text alone, and it keeps its spelling wherever SQLite carries it.
//! - A statement is parsed and [compiled](compile), so that each operator has the [`view`] of a value that it needs.
//!   Where nothing can know what is meant, there are [`warnings`].
//! - Our filters, lookups and sorts ([`scan`]) only make a statement quicker. SQLite tests every condition again.
//!
//! Nothing here writes a file. A statement that changes a table gives a batch of edits.

mod catalog;
mod compile;
mod count_distinct;
mod error;
mod functions;
mod history;
mod kinds;
mod results;
mod scan;
mod script;
mod session;
mod spellings;
mod statement;
mod table;
mod value;
mod view;
mod virtual_table;
mod warnings;
mod write;

pub use error::Error;
pub use history::{ChangeRows, CommitCells, Request, Versions};
pub use results::Cell;
pub use script::{split_statements, statements_of};
pub use session::{Purpose, Session};
/// Holds the syntax tree of a [`Statement`].
pub use sqlite3_parser::Bump as Arena;
pub use statement::{Alteration, Statement, Verb};
pub use table::SqlTable;

pub use crate::support::show::sql_name as quote;
pub use warnings::Warning;

/// The text of each parameter, by its name without the colon.
pub type Parameters = std::collections::BTreeMap<String, String>;

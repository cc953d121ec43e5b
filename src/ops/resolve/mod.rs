//! Resolves the conflicts that a merge left in a table, and stages the result.
//!
//! Three rules hold here. The side that is asked for is the side that is staged. What the user typed into the file is
//! never dropped without being asked for. Nothing is staged while it breaks its schema.

mod across_parts;
mod answers;
mod decision;
mod error;
mod following;
mod from_commits;
mod new_ids;
mod new_keys;

mod redo;
mod references;
mod review;
mod sample;
mod scope;
mod settle;
mod staging;
mod table;
mod whole_file;

pub use across_parts::{tables_with_repeats_across_parts, with_all_conflicts};
pub use answers::Answers;
pub use decision::{Answer, Decision};
pub use error::Error;
pub use from_commits::WholeResult;
pub use redo::Redone;
pub use sample::Sample;
pub use scope::{Scope, Unmatched, conflicts_where};
pub use settle::Settled;
pub use staging::{Conclusion, conflicted_tables};
pub use table::ConflictedTable;
pub use whole_file::FileChoice;

//! What the commands do with tables in a repository, apart from parsing arguments and printing.
//!
//! An operation is a function or a type that takes the repository. It works on every kind of table, unless it is about
//! one: only DOTSV is compacted and split.

mod changed_attributes;
mod changed_schemas;
pub mod check;
pub mod commit;
pub mod comparison;
pub mod editing;
pub mod history;
pub mod layout_change;
pub mod merging;
mod renamed_fields;
pub mod resolve;
pub mod restore;
pub mod round_trip;
mod split_comparison;
mod table_pair;
pub mod transaction;

pub use table_pair::{BrokenPair, Comparison, RuleFile, RulesPair, TablePair};

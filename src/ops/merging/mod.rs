//! A merge inside a repository: what git's driver does, and what git's index holds while a merge has stopped.
//!
//! Git tells a merge driver almost nothing, so the commits and schemas behind its three files are worked out here.
//! What can't be learned for certain is never guessed at in a way that could settle a conflict.

mod as_git;
mod driver;
pub mod file;
mod former_names;
pub mod leftovers;
mod moved_names;
mod old_names;
mod pairing;
mod references;
mod refusal;
pub mod rescheduled;
mod schema_driver;
mod schemas;
mod silent;
pub mod staging;
mod stopped;
pub mod unmerged;
mod unmerged_table;
pub mod unmerged_texts;
pub mod versions;

pub use driver::{Driver, DriverOutcome};
pub use file::FileMerge;
pub use former_names::former_names_in_merge;
pub use pairing::{Fate, PairedTable};
pub use references::{
    Referrer, ReferringField, depth_of_references, may_be_referenced, referrers_of, referring_fields,
};
pub use schema_driver::{SchemaDriver, SchemaOutcome};
pub use stopped::has_signs_of_merge;

pub use unmerged_table::{FileConflict, Files, Unmerged};
pub use versions::VersionInMerge;

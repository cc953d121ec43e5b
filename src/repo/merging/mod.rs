//! A merge inside a repository: what git's driver does, and what git's index holds while a merge has stopped.
//!
//! Git tells a merge driver almost nothing, so the commits and schemas behind its three files are worked out here.
//! What can't be learned for certain is never guessed at in a way that could settle a conflict.

mod as_git;
mod commits;
mod driver;
mod file;
mod leftovers;
mod pairing;
mod references;
mod refusal;
mod rescheduled;
mod schemas;
mod silent;
mod sources;
mod staging;
mod stopped;
mod unmerged;
mod unmerged_texts;
mod user;
mod versions;

pub use commits::heads_of_calling_merge;
pub use driver::{Driver, DriverOutcome};
pub use file::FileMerge;
pub use pairing::{Fate, PairedTable};
pub use references::{ReferringField, may_be_referenced, referring_fields};
pub use stopped::has_signs_of_merge;
pub use unmerged::{FileConflict, Files, Unmerged};
pub use user::OwnWork;
pub use versions::VersionInMerge;

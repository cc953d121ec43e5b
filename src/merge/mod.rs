//! What the merges of all kinds of table share: the three-way rule, policies, unique values, conflicts and markers.
//!
//! A merge compares what the versions mean, not their bytes. Two rules hold everywhere in it: swapping ours and theirs
//! gives the same clean result, and whatever is not certain becomes a conflict. Nothing here knows git, or how a table
//! is spelled.

pub mod array;
mod choice;
mod conflict;
mod conflicted_file;
mod hand_edits;
mod hunks;
mod id_rows;
mod job;
pub mod lines;
mod markers;
pub mod order;

pub mod policy;
mod reason;
mod renaming;
mod rules;
pub mod schema;

mod splice;
pub mod together;
pub mod unique;

pub use choice::{Assignment, Progress};
pub use conflict::{Claim, Conflict, ConflictKind, DisputedField, Subject};
pub use conflicted_file::ConflictedFile;
pub use hunks::{About, Hunk, HunkSyntax, PlacedRecords, is_outer_marker, marker_lines};
pub use id_rows::{IdRows, IdRowsBuilder, IdSet, IdSetBuilder, ids_in_values};
pub use job::{MergeJob, Merged, Options};
pub use markers::Markers;
pub use order::Doubt;
pub use reason::{PossibleRename, Reason};
pub use renaming::Renaming;
pub use rules::Rules;
pub use unique::{Clashes, ClashesBuilder, Pair, claimants, has_value};

pub use crate::support::sides::{Ancestor, Side, Sides, Version, three_way};

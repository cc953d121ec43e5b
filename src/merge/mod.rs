//! Merges three versions of a table into one, and reads the conflicts that it left back from their markers.
//!
//! The merge compares what the versions mean, not their bytes. Two rules hold everywhere in it: swapping ours and
//! theirs gives the same clean result, and whatever is not certain becomes a conflict. Nothing here knows git.

pub mod array;
mod base;
mod choice;
mod comments;
mod conflict;
mod conflicted_file;
mod hand_edits;
mod id_rows;
mod inputs;
pub mod lines;
mod markers;
pub mod order;

pub mod policy;
mod reason;
mod record;
mod remerge;
mod rules;

mod splice;
mod table;
#[cfg(test)]
mod tests;
pub mod together;
mod unique;

pub use base::Base;
pub use choice::{Assignment, Progress};
pub use conflict::{Claim, Conflict, ConflictKind, DisputedField};
pub use conflicted_file::{ConflictedFile, Hunk};
pub use hand_edits::HandEdit;
pub use id_rows::{IdRows, IdRowsBuilder, IdSet, IdSetBuilder, ids_in_values};
pub use inputs::Inputs;
pub use markers::Markers;
pub use order::Doubt;
pub use reason::{PossibleRename, Reason};
pub use remerge::{set_hunks_aside, without_shared_hunks};
pub use rules::Rules;

pub use table::{Merged, Options, merge};
pub use unique::{ClashFinder, Clashes, ClashesBuilder};

pub use crate::support::sides::{Ancestor, Side, Sides, Version, three_way};

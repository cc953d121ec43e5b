//! A split table: a folder of small DOTSV files, among which the records are shared out by a hash of their ids.
//!
//! Three things stay true. Every part exists, and holds only its own records. A part is never changed in place, but
//! replaced by a rename. A write to several parts counts from its first rename on, and whoever finds it half done
//! finishes it.

mod checked;
mod conflicted_text;
mod distribute;
mod folder;
mod half_staged;
pub mod interleave;
pub mod journal;
mod new_files;
mod part_file;
mod parts;
mod replaced;
mod swap;
mod write;

pub use conflicted_text::has_foreign_record;
pub use distribute::PartTexts;
pub use folder::{Folder, is_split};
pub use half_staged::{forget_kept_plans, is_half_staged};
pub use interleave::interleave;
pub use journal::finish as finish_interrupted_write;
pub use part_file::PartFile;
pub use parts::{Parts, in_order_of_parts, missing_file};
pub use replaced::replaced;
pub use swap::{Layout, Old, TableFiles};
pub(super) use swap::{Swap, build as build_files, clear_after_killed_swap, finish_interrupted_swap};
pub(super) use write::{Replaced, SplitWrite};

//! Tables in a repository: which files are tables and of which kind, and how one is opened, listed and written.
//!
//! This is where git's files, blobs and attributes become tables. Whatever is above it works on any [`Table`].

mod activity;
pub mod attributes;
pub mod committed;
mod compared;
pub mod content;
mod error;
pub mod ids;
mod kind;
pub mod listing;
pub mod open;
mod opened;
pub mod orphans;
pub mod part_differences;

pub mod renames;
pub mod sample;
pub mod sparse;
pub mod stored_parts;
mod table_gone;
pub mod writing;

pub use attributes::{Attributes, SCHEMA, kind_at, kind_of, shared_schema_path};
pub use compared::{comparable, comparable_by, compared_with_form};
pub use error::Error;
pub use kind::Kind;
pub use opened::Table;
pub use table_gone::TableGone;
pub use writing::{ensure_safe_to_write, library_settings, open_for_library, settings_without_repository};

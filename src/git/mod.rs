//! All that runs git or reads its files: processes, config, objects, the index, attributes and filters.
//!
//! Nothing here knows what a table is. Where git has an answer, ours is the same, because git is asked. Only objects, and
//! config in its simplest form, are read without it, for speed. Whatever gix can't read is left to git too.

pub mod attribute_line;
mod attribute_states;
pub mod attribute_value;
mod attributes;
mod blobs;
mod command_line;
mod commits;
pub mod config;
mod delta;
mod error;
mod filters;
mod index;
mod location;
mod loose;
pub mod merging;
mod object_store;
mod objects;
mod partial_clone;
mod process;
mod repo;
mod revisions;
pub mod trees;

pub use attribute_states::AttributeStates;
pub use blobs::Blobs;
pub use command_line::{Caller, GitCommand};
pub use commits::Commit;
pub use config::Config;
pub use error::Error;
pub use gix::ObjectId;
pub use index::{FileChange, IndexEntry};
pub use location::{Location, nearest_existing};
pub use process::{Git, items, nul_terminated};
pub use repo::{Repo, from_here, git_from_here, path_below, way_to_file};

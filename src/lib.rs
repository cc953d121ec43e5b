//! Read, change and merge DOTSV (`.dov`) databases: the engine of `git tsdb`.
//!
//! ```
//! use git_tsdb::{Database, Value};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("users.dov");
//! git_tsdb::apply(&path, "+NGk26cHcv001\tname=Ada\tcity=Lima\n".as_bytes())?;
//! let users = Database::open(&path)?;
//! let ada = users.get("NGk26cHcv001").expect("it was just added");
//! assert_eq!(ada.get("city"), Some(Value::Text("Lima".into())));
//!
//! let merged = git_tsdb::merge(
//!     b"NGk26cHcv001\tage=30\tcity=Lima\n",
//!     b"NGk26cHcv001\tage=31\tcity=Lima\n",
//!     b"NGk26cHcv001\tage=30\tcity=Oslo\n",
//! )?;
//! assert_eq!((merged.conflicts, &merged.text[..]), (0, &b"NGk26cHcv001\tage=31\tcity=Oslo\n\n"[..]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Inside, a snapshot is a sorted stream of borrowed records, and compaction, diff, merge, import and blame are joins
//! of such streams. `docs/architecture.md` has the map of the modules.

mod api;
mod cli;
mod diff;
mod document;
mod dotsv;
mod exchange;

#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzz;
mod git;
mod merge;
mod model;
mod ops;
mod plain;
#[cfg(test)]
mod property_tests;

mod schema;
mod search;
mod setup;
mod sql;
mod store;
mod support;
mod syntax;
mod table;
mod text;

pub use api::{Database, Error, Merged, Record, Value, apply, merge};
// For the two binaries, and no part of the API.
#[doc(hidden)]
pub use cli::{git_tsdb as git_tsdb_main, tsdb as tsdb_main};

//! The names that git gives to the files of a table when it moves them out of the way.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use crate::model::{Part, has_table_extension};
use crate::support::{SPLIT_MARKER, os};

/// The table that git has moved to `path` because a folder of its name was in the way, as in `users.dov~topic`.
pub(super) fn moved_aside_from(path: &Path) -> Option<PathBuf> {
    let name = path.file_name()?.as_encoded_bytes();
    let mut tables = name
        .find_iter("~")
        .map(|at| path.with_file_name(os::os_string(&name[..at])));
    tables.find(|table| has_table_extension(table))
}

/// Whether a file at `path` could be taken for one that git has moved there from a table.
pub(super) fn looks_moved(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default();
    moved_aside_from(path).is_some() || name == SPLIT_MARKER || Part::named(name).is_some()
}

//! Where a table's file really is, and the names of the files that we keep beside it.

use std::path::{Path, PathBuf};

use crate::support::with_suffix;

/// Our files beside a table all have this in their names, so that one pattern ignores them.
pub const SIDECAR_MARK: &str = ".tsdb-";

/// The path of our file `name` beside `database`, such as `users.dov.tsdb-cache`.
pub fn sidecar(database: &Path, name: &str) -> PathBuf {
    with_suffix(database, &format!("{SIDECAR_MARK}{name}"))
}

/// Like [`sidecar`], with a number added to the name if that is taken.
pub fn free_sidecar(database: &Path, name: &str) -> PathBuf {
    let mut path = sidecar(database, name);
    let mut number = 1;
    while path.symlink_metadata().is_ok() {
        number += 1;
        path = sidecar(database, &format!("{name}-{number}"));
    }
    path
}

/// The file that `path` leads to, even if it doesn't exist yet.
pub fn follow_links(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    // With a slash at its end, as a shell completes a split table, a link would not be seen as one.
    let mut path = path.components().as_path().to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(target) = path.read_link() else {
            break;
        };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    path
}

//! Paths as names. Nothing here looks at the file system.

use std::path::{Component, Path, PathBuf};

/// The name of the file that marks a folder as a split table.
pub const SPLIT_MARKER: &str = "tsdb-split";

/// `path` with `suffix` added to its last component. A slash at its end, as a shell adds to a folder, is dropped.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.components().as_path().as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// The folder that holds `path`, never empty.
pub fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    }
}

/// `path` without `.` and, as far as it goes, without `..`. Symbolic links are not followed.
pub fn without_dots(path: &Path) -> PathBuf {
    let mut normalized = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if normalized.file_name().is_some() => {
                normalized.pop();
            }
            _ => normalized.push(part),
        }
    }
    normalized
}

//! Errors that name the next step, and I/O errors that name their file.

use std::io;
use std::path::{Path, PathBuf};

use super::{os, show};

/// An error that can name the next step.
pub trait Hint: std::error::Error {
    /// What to do about it, as a phrase without a full stop.
    fn hint(&self) -> Option<String>;
}

impl<E: Hint> Hint for Box<E> {
    fn hint(&self) -> Option<String> {
        E::hint(self)
    }
}

/// An I/O failure, with what was being done and to which file.
#[derive(Debug, thiserror::Error)]
#[error("cannot {verb} {}: {}", show::path(.path), show::os_error(.source))]
pub struct FileError {
    verb: &'static str,
    path: PathBuf,
    source: io::Error,
}

impl FileError {
    /// What the operating system reported.
    pub fn kind(&self) -> io::ErrorKind {
        self.source.kind()
    }

    /// Whether the file, its folder or its file system doesn't let us write.
    pub fn is_read_only(&self) -> bool {
        matches!(
            self.kind(),
            io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem
        )
    }
}

impl Hint for FileError {
    fn hint(&self) -> Option<String> {
        use io::ErrorKind::*;
        Some(match self.kind() {
            NotFound => match show::similar_file(&self.path) {
                Some(file) => format!("did you mean {}?", show::path(&file)),
                None => "check the path; it is relative to the current folder".into(),
            },
            NotADirectory => "that is a file; name a folder".into(),
            IsADirectory => match only_hidden_content(&self.path) {
                Some(file) => format!("that folder only has hidden files, such as {file}; remove it, or name a file"),
                None => "name a file, not a folder".into(),
            },
            StorageFull | FileTooLarge | QuotaExceeded => "free some space or raise the limit, then try again".into(),
            PermissionDenied | ReadOnlyFilesystem => "check the permissions of the file and of its folder".into(),
            _ if os::is_symlink(&self.path) => "that is a symbolic link, which is not followed here; remove it".into(),
            _ => return None,
        })
    }
}

/// The name of one file in `folder`, if all are hidden. Such a file keeps git from removing a split table's folder.
fn only_hidden_content(folder: &Path) -> Option<String> {
    let mut hidden = None;
    for entry in folder.read_dir().ok()? {
        let name = entry.ok()?.file_name();
        if !name.as_encoded_bytes().starts_with(b".") || name == ".git" {
            return None;
        }
        hidden = Some(show::path(name.as_ref()));
    }
    hidden
}

/// Turns an `io::Error` into a [`FileError`].
pub trait FileContext<T> {
    /// Makes the error read "cannot `verb` `path`", followed by the reason.
    fn context(self, verb: &'static str, path: impl AsRef<Path>) -> Result<T, FileError>;

    /// For failures of the nameless files that hold what doesn't fit in memory.
    fn spilling(self) -> Result<T, FileError>;
}

impl<T> FileContext<T> for io::Result<T> {
    fn context(self, verb: &'static str, path: impl AsRef<Path>) -> Result<T, FileError> {
        self.map_err(|source| FileError {
            verb,
            path: path.as_ref().into(),
            source,
        })
    }

    fn spilling(self) -> Result<T, FileError> {
        self.map_err(|source| FileError {
            verb: "write a temporary file in",
            path: std::env::temp_dir(),
            source,
        })
    }
}

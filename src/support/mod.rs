//! Tools that know nothing of databases: errors with hints, the operating system, spilling to disk, threads.

pub mod bytes;
pub mod os;
pub mod parallel;
pub mod rope;
pub mod sorter;
pub mod text;

use std::io;
use std::path::{Component, Path, PathBuf};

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
#[error("cannot {verb} {}: {}", text::path(.path), text::os_error(.source))]
pub struct FileError {
    verb: &'static str,
    path: PathBuf,
    source: io::Error,
}

impl FileError {
    pub fn kind(&self) -> io::ErrorKind {
        self.source.kind()
    }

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
            NotFound => match text::similar_file(&self.path) {
                Some(file) => format!("did you mean {}?", text::path(&file)),
                None => "check the path; it is relative to the current folder".into(),
            },
            NotADirectory => "that is a file; name a folder".into(),
            IsADirectory => "name a file, not a folder".into(),
            StorageFull | FileTooLarge | QuotaExceeded => "free some space or raise the limit, then try again".into(),
            PermissionDenied | ReadOnlyFilesystem => "check the permissions of the file and of its folder".into(),
            _ if os::is_symlink(&self.path) => "that is a symbolic link, which is not followed here; remove it".into(),
            _ => return None,
        })
    }
}

/// Turns an `io::Error` into a [`FileError`].
pub trait FileContext<T> {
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

/// `path` with `suffix` added to its last component.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// The folder that holds `path`, never empty.
pub fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// `path` without `.` and, as far as it goes, without `..`. It doesn't look at the file system.
pub fn without_dots(path: &Path) -> PathBuf {
    path.components().fold(PathBuf::new(), |mut plain, part| {
        match part {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => drop(plain.pop()),
            _ => plain.push(part),
        }
        plain
    })
}

/// 64 bits from the operating system's source of randomness, so no two processes or machines get the same.
pub fn random_number() -> u64 {
    use std::hash::BuildHasher;
    std::hash::RandomState::new().hash_one(0_u8)
}

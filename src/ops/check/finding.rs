//! One error that a check has found, of whatever kind.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use crate::model::{FormatError, LocatedError, PlainError, has_table_extension};
use crate::schema::Violation;
use crate::support::{Hint, show};

/// An error, ready to be printed.
pub struct Finding {
    pub path: PathBuf,
    pub line: usize,
    pub message: String,
    pub excerpt: String,
    pub hint: String,
    /// It is the same for this error in every version of its table, on whichever line that has it.
    pub(super) fingerprint: u64,
    /// It is the same while the line is, even if a guessed key now gives the record another name.
    pub(super) line_fingerprint: u64,
}

impl Finding {
    /// An error in the text of the table at `path`.
    pub(super) fn of_text(path: &Path, located: LocatedError) -> Self {
        // An error that names its record stays the same when the rest of the line is edited.
        let fingerprint = match &located.error {
            FormatError::Plain(PlainError::RepeatedKey { key, .. }) => digest(("repeated", key)),
            FormatError::Plain(PlainError::Ragged { name, .. }) if !name.is_empty() => digest(("ragged", name)),
            FormatError::Plain(PlainError::NoKeyColumn { name, .. }) => digest(("missing", name)),
            error @ (FormatError::DuplicateId(_) | FormatError::WrongPart(..)) => digest(error.to_string()),
            error => digest((error.to_string(), &located.excerpt)),
        };
        Self::new(path, located, fingerprint)
    }

    /// A record of the table at `path` that breaks a rule.
    pub(super) fn of_violation(path: &Path, located: LocatedError<Violation>) -> Self {
        let fingerprint = digest(located.error.fingerprint());
        // An excerpt that is cut short may be that of several lines.
        if located.excerpt.ends_with('…') {
            return Self::new(path, located, fingerprint);
        }
        Self {
            line_fingerprint: digest((located.error.broken_rule(), &located.excerpt)),
            ..Self::new(path, located, fingerprint)
        }
    }

    /// An error in the schema at `path`, or about it.
    pub(super) fn of_file(path: &Path, located: LocatedError<impl Hint>) -> Self {
        let fingerprint = digest((located.error.to_string(), &located.excerpt));
        Self::new(path, located, fingerprint)
    }

    fn new(path: &Path, located: LocatedError<impl Hint>, fingerprint: u64) -> Self {
        // In a split table, the error is about one of the files in its folder.
        let folder = format!("{}/", show::path(path.components().as_path()));
        let file_in_folder = located.file.replace("//", "/");
        Self {
            path: match file_in_folder.rsplit_once(&folder) {
                Some((_, file)) if has_table_extension(path) => path.join(file),
                _ => path.into(),
            },
            line_fingerprint: digest((fingerprint, &located.excerpt)),
            line: located.line,
            message: located.error.to_string(),
            excerpt: located.excerpt,
            hint: located.error.hint().unwrap_or_default(),
            fingerprint,
        }
    }
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

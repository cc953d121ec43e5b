//! The prose of a dataset: a file of text in the folder `@` for each value that has some, and for each language.
//!
//! It belongs to no collection, so it is a table of its own. Each record has the name of a file, and its text.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::exchange::import::Rows;
use crate::exchange::{DataError, Error};
use crate::model::{Key, Value};
use crate::store::{Replacement, Snapshot, read_whole};
use crate::support::{FileContext, os, show};

/// The name of that table. No collection can have it, because of the hyphen.
pub const PROSE_TABLE: &str = "csvs-prose";
/// Its schema.
pub(super) const SCHEMA: &str = "[fields.file]\nrequired = true\nunique = true\n\n[fields.text]\nrequired = true\n";
const FOLDER: &str = "@";

fn file_key() -> Key<'static> {
    Key::from_stored(b"file")
}

fn text_key() -> Key<'static> {
    Key::from_stored(b"text")
}

/// The files of prose in `dataset`, in order.
pub(super) fn files_in(dataset: &Path) -> Result<Vec<PathBuf>, Error> {
    let folder = dataset.join(FOLDER);
    let entries = match folder.read_dir() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.context("read", &folder)?,
    };
    let mut files = Vec::new();
    for entry in entries {
        let entry = entry.context("read", &folder)?;
        // A hidden file, such as .gitkeep, is the prose of no value.
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            files.push(entry.path());
        }
    }
    files.sort();
    Ok(files)
}

/// Adds a row to `rows` for each of the `files`.
pub(super) fn read(files: &[PathBuf], rows: &mut Rows) -> Result<(), Error> {
    rows.keys = vec![file_key()];
    for (path, number) in files.iter().zip(1..) {
        let content = read_whole(path)?;
        let name = path.file_name().and_then(|name| name.to_str());
        let (Some(name), Ok(_)) = (name, std::str::from_utf8(&content)) else {
            return Err(Error::at(&show::path(path), 0, DataError::NotEncoded("UTF-8")));
        };
        let fields = [
            (file_key(), Value::from_text(name.as_bytes())),
            (text_key(), Value::from_text(&content)),
        ];
        rows.push(number, None, fields)?;
    }
    Ok(())
}

/// The name and the text of the file that each record stands for.
fn files_of(records: &Snapshot) -> impl Iterator<Item = (String, Vec<u8>)> {
    records.records().map(|record| {
        let [name, text] = [file_key(), text_key()].map(|key| record.get(&key).map(|value| value.text().into_owned()));
        (
            String::from_utf8_lossy(&name.unwrap_or_default()).into_owned(),
            text.unwrap_or_default(),
        )
    })
}

/// Fails unless every record names a file that stays inside the folder.
pub(super) fn check_names(records: &Snapshot) -> Result<(), DataError> {
    for (name, _) in files_of(records) {
        if name.is_empty() || name.starts_with('.') || name.contains(['/', '\\', '\0']) {
            return Err(DataError::ProseName(name));
        }
    }
    Ok(())
}

/// Writes the files of `records`, whose names have been checked, into `dataset`.
pub(super) fn write(records: &Snapshot, dataset: &Path) -> Result<(), Error> {
    let folder = dataset.join(FOLDER);
    if os::is_symlink(&folder) {
        Err(std::io::Error::other("not a folder")).context("write", &folder)?;
    }
    std::fs::create_dir_all(&folder).context("create", &folder)?;
    for (name, text) in files_of(records) {
        Replacement::write(&folder.join(name), |out| out.write_all(&text))?;
    }
    Ok(())
}

//! Hashes that tell whether a table's file or folder still has the content that a change was planned for.

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;

use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use crate::support::bytes::Bytes;
use crate::support::{FileContext, FileError};

/// A hash of the file at `path`, or of the names and contents in the folder there. `None` if there is neither.
pub(super) fn content_hash(path: &Path) -> Result<Option<u128>, FileError> {
    if !path.is_dir() {
        let file = match File::open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            opened => opened.context("read", path)?,
        };
        let len = file.metadata().context("read", path)?.len();
        let text = Bytes::of_file(&file, len as usize).context("read", path)?;
        return Ok(Some(hash_of_text(&text)));
    }
    let names = path
        .read_dir()
        .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
    let mut names: Vec<_> = names.context("read", path)?;
    names.sort();
    let mut hasher = Xxh3::new();
    for name in names {
        hasher.update(name.as_encoded_bytes());
        hasher.update(&content_hash(&path.join(name))?.unwrap_or_default().to_le_bytes());
    }
    Ok(Some(hasher.digest128()))
}

/// The [`content_hash`] of a file with this `text`.
pub(super) fn hash_of_text(text: &[u8]) -> u128 {
    xxh3_128(text)
}

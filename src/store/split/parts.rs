//! One state of a split table, wherever its parts were read from, and the one table that they make together.

use std::ffi::OsString;
use std::sync::{Arc, OnceLock};

use super::{PartFile, conflicted_text, interleave};
use crate::model::{FormatError, Id, LocatedError, Part, SplitMarker, is_litter};
use crate::schema::Violation;
use crate::store::layout::Verified;
use crate::store::{Error, Loaded, Snapshot, locate};
use crate::support::bytes::{Bytes, Spool};
use crate::support::rope::{Rope, RopeBuilder};
use crate::support::{FileContext, SPLIT_MARKER, get_or_try, parallel, show};

/// Parts of one table, in order. Putting their records in the order of ids means copying them, so that is only done
/// when it is asked for.
pub struct Parts {
    pub marker: SplitMarker,
    pub files: Vec<PartFile>,
    loaded: OnceLock<Loaded>,
    text: OnceLock<Arc<Bytes>>,
}

impl Parts {
    /// With only some of a table's parts, it is a table of only their records.
    pub fn new(marker: SplitMarker, files: Vec<PartFile>) -> Self {
        Self {
            marker,
            files,
            loaded: OnceLock::new(),
            text: OnceLock::new(),
        }
    }

    /// The records of each part.
    pub fn records_by_part(&self) -> Result<Vec<&Rope>, Error> {
        let contents = PartFile::contents(&self.files)?;
        Ok(contents.into_iter().map(|content| &content.records).collect())
    }

    /// How many actions are pending in all parts.
    pub fn pending(&self) -> Result<usize, Error> {
        Ok(PartFile::contents(&self.files)?.iter().map(|part| part.pending).sum())
    }

    /// The table, as it would be in one file.
    pub fn load(&self) -> Result<&Loaded, Error> {
        get_or_try(&self.loaded, || {
            let contents = PartFile::contents(&self.files)?;
            let records = interleave(&self.records_by_part()?).spilling()?;
            let mut footer: Vec<u8> = contents.iter().flat_map(|part| part.footer.iter().copied()).collect();
            footer.extend_from_slice(&self.marker.footer);
            Ok(Loaded {
                snapshot: Snapshot::new(self.marker.header.clone(), records, footer, None),
                pending: self.pending()?,
                is_unfinished: contents.iter().any(|part| part.is_unfinished),
                dropped_comments: contents.iter().flat_map(|part| part.dropped.iter().copied()).collect(),
                verified: Verified::Irregular,
            })
        })
    }

    /// The records of the sorted `ids`, as far as these parts have them.
    pub fn select(&self, ids: &[Id]) -> Result<Snapshot, Error> {
        let mut found = RopeBuilder::borrowing([]);
        for &id in ids {
            if let Some(file) = self.file_of(id)
                && let Some(record) = Snapshot::of_some(file.content()?.records.clone(), None).get(id)
            {
                found.push(record.text()).spilling()?;
            }
        }
        Ok(Snapshot::of_some(found.finish().spilling()?, None))
    }

    fn file_of(&self, id: Id) -> Option<&PartFile> {
        let part = Part::of_id(id, self.marker.count);
        let place = self.files.binary_search_by_key(&part, |file| file.part).ok()?;
        Some(&self.files[place])
    }

    /// The text that the table would have as one file. It need not be valid, and keeps any conflict markers.
    pub fn text(&self) -> Result<&Arc<Bytes>, Error> {
        get_or_try(&self.text, || {
            let mut text = Spool::default();
            match self.load() {
                Ok(loaded) => loaded.snapshot.write_to(&mut text).spilling()?,
                Err(Error::Invalid(_)) => conflicted_text::join(&self.marker, &self.files, &mut text)?,
                Err(error) => return Err(error),
            }
            Ok(Arc::new(text.finish().spilling()?))
        })
    }

    /// The first `most` errors, part by part.
    pub fn errors(&self, most: usize) -> Result<Vec<LocatedError>, Error> {
        const PARTS_AT_ONCE: usize = 16;
        let mut errors = Vec::new();
        for files in self.files.chunks(PARTS_AT_ONCE) {
            let room = most - errors.len();
            for found in parallel::map(files, |file| file.errors(room)) {
                errors.extend(found?);
            }
            if errors.len() >= most {
                errors.truncate(most);
                break;
            }
        }
        Ok(errors)
    }

    /// Gives each violation the part and the line of its record.
    pub fn locate(&self, violations: Vec<Violation>) -> Result<Vec<LocatedError<Violation>>, Error> {
        let mut by_part: Vec<Vec<Violation>> = (0..self.marker.count).map(|_| Vec::new()).collect();
        for violation in violations {
            by_part[Part::of_id(violation.id, self.marker.count).number].push(violation);
        }
        let mut errors = Vec::new();
        for file in &self.files {
            let violations = std::mem::take(&mut by_part[file.part.number]);
            errors.extend(locate(&file.name, &file.text, violations)?);
        }
        Ok(errors)
    }
}

/// The error for the file `name` that the folder of `table` lacks.
pub fn missing_file(table: &str, name: &str) -> Error {
    let file = format!("{table}/{name}");
    LocatedError::new(&file, 0, b"", FormatError::MissingFromSplitTable).into()
}

/// Puts the `entries` of a table's folder in the order of its `count` parts. Each is a name, and whatever stands for
/// the file, or `None` if it is no regular file. A part that is missing is an error, and so is a stray entry.
pub fn in_order_of_parts<T>(
    table: &str,
    count: usize,
    entries: impl IntoIterator<Item = (OsString, Option<T>)>,
) -> Result<Vec<T>, Error> {
    let mut parts: Vec<Option<T>> = (0..count).map(|_| None).collect();
    for (name, file) in entries {
        match Part::named(&name) {
            Some(part) if part.count == count && file.is_some() => parts[part.number] = file,
            None if name == SPLIT_MARKER || is_litter(&name) => {}
            _ => {
                let stray = format!("{table}/{}", show::path(name.as_ref()));
                return Err(LocatedError::new(&stray, 0, b"", FormatError::StrayInSplitTable).into());
            }
        }
    }
    Part::all(count)
        .zip(parts)
        .map(|(part, file)| file.ok_or_else(|| missing_file(table, &part.name())))
        .collect()
}

//! Chooses between the index files and a scan. Either way, no record that matches is left out.

use std::path::Path;

use super::lookup::Indexes;
use super::{Family, Predicate, scan};
use crate::store::split::Parts;
use crate::store::{self, Database, Snapshot};
use crate::support::FileContext;

/// The records that a predicate may accept.
pub struct Narrowed {
    /// The records worth testing.
    pub snapshot: Snapshot,
    /// For each of [`Predicate::numeric_tests`], how many records of the whole table have its key but no number.
    pub skipped: Vec<usize>,
}

impl Narrowed {
    /// Keeps every record, for a table that has no index.
    pub fn by_scanning(snapshot: Snapshot, predicate: &Predicate) -> Self {
        let tests = predicate.numeric_tests();
        let skipped = tests.iter().map(|test| scan::skipped(&snapshot, test)).collect();
        Self { snapshot, skipped }
    }

    /// Scans the parts of a split table one by one, so that only the records that match have to be put in order.
    pub fn by_scanning_parts(parts: &Parts, predicate: &Predicate) -> Result<Self, store::Error> {
        let by_part = parts.records_by_part()?;
        let found = if predicate.accepts_all() {
            None
        } else {
            scan::matches_in_parts(&by_part, predicate).spilling()?
        };
        let Some(found) = found else {
            return Ok(Self::by_scanning(parts.load()?.snapshot.clone(), predicate));
        };
        let tests = predicate.numeric_tests();
        Ok(Self {
            snapshot: Snapshot::of_some(found, None),
            skipped: tests
                .iter()
                .map(|test| scan::skipped_in_parts(&by_part, test))
                .collect(),
        })
    }

    /// Uses the index files beside `path` if they are current and name few enough records. Otherwise it scans.
    pub fn of(database: &Database, path: &Path, predicate: &Predicate) -> Result<Self, store::Error> {
        if let Some(narrowed) = Self::by_index(database, path, predicate)? {
            return Ok(narrowed);
        }
        match database {
            Database::File(_) => Ok(Self::by_scanning(database.snapshot()?.clone(), predicate)),
            Database::Split(folder) => Self::by_scanning_parts(folder.verified_parts()?, predicate),
        }
    }

    fn by_index(database: &Database, path: &Path, predicate: &Predicate) -> Result<Option<Self>, store::Error> {
        // The version of a split table takes a look at every part.
        if ![Family::Relate, Family::Plane]
            .iter()
            .any(|family| family.note_path(path).exists())
        {
            return Ok(None);
        }
        let version = database.version()?;
        let indexes = Indexes::new(path, version);
        let tests = predicate.numeric_tests();
        let skipped: Option<Vec<usize>> = tests.iter().map(|test| indexes.skipped(test)).collect();
        let Some(skipped) = skipped else { return Ok(None) };
        let Some(ids) = indexes.candidates(predicate) else {
            return Ok(None);
        };
        let snapshot = database.select(&ids)?;
        // The parts were opened after the version was taken, so a write may have come in between.
        if database.version()? != version {
            return Ok(None);
        }
        Ok(Some(Self { snapshot, skipped }))
    }
}

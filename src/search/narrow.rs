//! Chooses between the index files and a scan. Either way, no record that matches is left out.

use std::path::Path;

use super::lookup::Indexes;
use super::{Predicate, scan};
use crate::store::{self, Database, Snapshot};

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

    /// Uses the index files beside `path` if they are current and name few enough records. Otherwise it scans.
    pub fn of(database: &Database, path: &Path, predicate: &Predicate) -> Result<Self, store::Error> {
        let indexes = Indexes::new(path, database.version()?);
        let tests = predicate.numeric_tests();
        let skipped: Option<Vec<usize>> = tests.iter().map(|test| indexes.skipped(test)).collect();
        if let Some(skipped) = skipped
            && let Some(ids) = indexes.candidates(predicate)
        {
            let snapshot = database.select(&ids)?;
            return Ok(Self { snapshot, skipped });
        }
        Ok(Self::by_scanning(database.snapshot()?.clone(), predicate))
    }
}

//! Chooses between the index files and a scan. Either way, no record that matches is left out.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use super::lookup::Indexes;
use super::{Family, Predicate, scan};
use crate::model::{Id, Record, RecordKey, RecordName};
use crate::store;
use crate::store::split::Parts;
use crate::store::{Database, Snapshot};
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

/// The ids, in order, of the records with these `names`. `narrow` gives the records that may meet a predicate on `key`.
pub fn ids_of<E>(
    names: &[RecordName],
    key: &RecordKey,
    narrow: impl FnOnce(&Predicate) -> Result<Snapshot, E>,
) -> Result<Vec<Id>, E> {
    let mut ids = BTreeSet::new();
    let mut values = HashSet::new();
    for name in names {
        match name {
            RecordName::Id(id) => ids.insert(*id),
            RecordName::Key(value) => values.insert(value.as_str()),
        };
    }
    if !values.is_empty() {
        // One pass that looks each record up is quicker than one that tests it for very many names.
        const MOST_TESTED: usize = 16;
        let predicate = if values.len() > MOST_TESTED {
            Predicate::All(Vec::new())
        } else {
            Predicate::for_names(key, values.iter().copied())
        };
        let candidates = narrow(&predicate)?;
        let found = scan::matches(&candidates, &predicate)
            .filter(|record| key.value_in(*record).is_some_and(|value| values.contains(&*value)));
        ids.extend(found.map(Record::id));
    }
    Ok(Vec::from_iter(ids))
}

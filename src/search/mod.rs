//! Finding records: queries, filters, and the index files that can speed both up.

mod argument;
mod build;
mod criteria;
mod criteria_error;
mod index;
mod key_counts;
mod lookup;
mod order;
mod predicate;
mod scan;

pub use criteria::{Criteria, Language, read_ids};
pub use criteria_error::{Error, quoting_hint};
pub use index::{Family, refresh};
pub use key_counts::count_keys;
pub use order::{SortedRecords, push_column, sorted_by};
pub use predicate::Predicate;
pub use scan::{has_key, keys_in, keys_of, matches};

use crate::store::{self, Database, Snapshot};

/// The records worth testing, and for each of the predicate's numeric tests how many records it skips.
pub struct Narrowed {
    pub snapshot: Snapshot,
    pub skipped: Vec<usize>,
}

impl Narrowed {
    pub fn by_scanning(snapshot: Snapshot, predicate: &Predicate) -> Self {
        let skipped = predicate
            .numeric_tests()
            .iter()
            .map(|test| scan::skipped(&snapshot, &test.key))
            .collect();
        Self { snapshot, skipped }
    }

    /// Uses the index files that are current. They only ever name candidates, which the predicate then tests.
    pub fn of(database: &Database, path: &std::path::Path, predicate: &Predicate) -> Result<Self, store::Error> {
        let indexes = lookup::Indexes::new(path, database.version()?);
        let skipped = predicate
            .numeric_tests()
            .iter()
            .map(|test| indexes.skipped(&test.key))
            .collect::<Option<_>>();
        Ok(
            match skipped.and_then(|skipped| Some((indexes.candidates(predicate)?, skipped))) {
                Some((ids, skipped)) => Self {
                    snapshot: database.select(&ids)?,
                    skipped,
                },
                None => Self::by_scanning(database.snapshot()?.clone(), predicate),
            },
        )
    }
}

//! What a kind of table must be able to do. A kind implements [`Syntax`], and nothing above it asks which kind it is.
//!
//! A method is called once for each file and never for each record, so every kind keeps its own fast paths.

use std::io;
use std::path::Path;
use std::sync::Arc;

use crate::diff::renames::FormerNames;
use crate::diff::{self, FormChange};
use crate::merge::{Conflict, ConflictedFile, MergeJob, Merged, Rules, Sides};
use crate::model::{ColumnEdit, Edit, FormatError, Key, LocatedError, Record, RecordBuf, RecordKey, RecordName, Value};
use crate::schema::{Schema, Violation};
use crate::search::Predicate;
use crate::store::{Batch, Database, Draft, Error, Prepared, Snapshot, Writer};
use crate::support::buffer::Bytes;
use crate::support::rope::Rope;
use crate::support::{FileContext, show};

/// The bytes of one version of a table.
#[derive(Clone)]
pub struct TableText {
    /// For errors.
    pub name: String,
    pub bytes: Arc<Bytes>,
}

impl TableText {
    /// `name` is for errors.
    pub fn new(name: impl Into<String>, bytes: impl Into<Arc<Bytes>>) -> Self {
        Self {
            name: name.into(),
            bytes: bytes.into(),
        }
    }
}

/// One version of a table, wherever it is stored.
pub trait Readable {
    /// Its text, which need not be valid.
    fn text(&self) -> Result<TableText, Error>;

    /// Its records. Reading is quicker if `similar` has most of the same ones.
    fn snapshot_like(&self, similar: Option<&Snapshot>) -> Result<Snapshot, Error>;
}

/// How one kind of table is spelled.
pub trait Syntax: Sync {
    /// Two tables of one family can be versions of each other, as CSV and TSV can.
    fn family(&self) -> &'static str;

    /// Whether the ids of its records stand in the file. Otherwise they are hidden, and records go by their keys.
    fn has_ids(&self) -> bool;

    /// The name of the record that a user means by `typed`.
    fn name_meant_by(&self, typed: &str) -> Result<RecordName, FormatError>;

    /// Verifies `text`. That is quicker if `similar` has most of the same records.
    fn read(&self, text: TableText, similar: Option<&Snapshot>) -> Result<Box<dyn Content>, Error>;

    /// The old and the new version as snapshots in which the same record has the same id. They may leave out what is equal.
    /// `names` are from their schemas, for a kind that must know which column is which to pair the records.
    fn compare(&self, old: &dyn Readable, new: &dyn Readable, names: [&FormerNames; 2]) -> Result<Compared, Error>;

    /// A reader for the versions of one table, from the newest back.
    fn versions(&self) -> Box<dyn VersionReader>;

    /// What `check` has to say about `text`, up to `most` errors. Holding its records to the `schema` is up to the caller.
    fn faults(&self, text: &TableText, schema: Option<&Schema>, most: usize) -> Result<Faults, Error>;

    /// Fails if `text` holds what a merge leaves for a person to settle, whether or not it is valid otherwise.
    fn require_resolved(&self, text: &TableText) -> Result<(), Error>;

    /// Whether replacing one text with the other would lose nothing.
    fn mean_the_same(&self, one: &Arc<Bytes>, other: &Arc<Bytes>) -> bool;

    /// Merges three versions.
    fn merge(&self, job: &MergeJob) -> Result<Merged, Error>;

    /// Reads a text that may have conflict markers.
    fn conflicts(&self, text: &TableText) -> Result<ConflictedFile, Error>;

    /// The merge that left a file's conflicts. `None` if its versions are not valid.
    fn recall_merge(&self, job: &MergeJob) -> Option<Box<dyn PastMerge>>;

    /// Replaces the table with `file`, in which some or all conflicts have been settled.
    fn save(&self, writer: Writer, file: &ConflictedFile) -> Result<(), Error>;

    /// Starts to change `table`.
    fn editor<'a>(&self, table: Editable<'a>) -> Result<Box<dyn Editor + 'a>, Error>;
}

/// Two versions of a table, ready for a diff.
pub struct Compared {
    /// The old and the new one.
    pub versions: [Snapshot; 2],
    /// How the file is written differently. A kind leaves out the encoding and how the first line ends, which all kinds have.
    pub form: Vec<FormChange>,
}

/// A table that can be read.
pub trait Content: Send + Sync {
    /// All its records.
    fn snapshot(&self) -> Result<&Snapshot, Error>;

    /// Gives each violation among its records the line that it is on, in the order of lines. `name` is for errors.
    fn locate(&self, name: &str, violations: Vec<Violation>) -> Result<Vec<LocatedError<Violation>>, Error>;

    /// Verifies all of it, and tells what a compaction would fold in.
    fn pending(&self) -> Result<Pending, Error>;

    /// The fields of one of its records as JSON, in the order and with the types of the file. `None` if the file keeps
    /// neither, so that the record says it all.
    fn json_members(&self, _: Record) -> Option<Vec<(Key<'static>, Vec<u8>)>> {
        None
    }
}

/// What has been appended to a table since it was last compacted.
#[derive(Default)]
pub struct Pending {
    pub actions: usize,
    /// It ends in a write that has not finished.
    pub is_unfinished: bool,
}

/// Reads one version after another, so that a record has the same id in all of them.
pub trait VersionReader {
    /// The records of one more version, with `names` from its schema. `last` are those that were read before.
    fn read(&mut self, version: &dyn Readable, names: &FormerNames, last: Option<&Snapshot>)
    -> Result<Snapshot, Error>;
}

/// What is wrong with a text, in the order of its lines.
#[derive(Default)]
pub struct Faults {
    pub errors: Vec<LocatedError>,
    pub warnings: Vec<Warning>,
    /// The last error has kept the rest of the text from being checked.
    pub hides_others: bool,
    /// What it has that can be held to a schema in spite of the errors.
    pub content: Option<Box<dyn Content>>,
}

impl Faults {
    /// Those of a text that can't be read as a table, for these reasons.
    pub fn unreadable(errors: Vec<LocatedError>) -> Self {
        Self {
            errors,
            hides_others: true,
            ..Self::default()
        }
    }
}

/// Something that may be wrong.
pub struct Warning {
    pub message: String,
    pub hint: Option<String>,
}

/// The three versions behind a file's conflicts.
pub trait PastMerge {
    /// `conflict`, as read from its markers, with what was typed into it by hand told from what the merge wrote.
    fn reconcile(&self, conflict: Conflict, rules: &Rules) -> Conflict;

    /// The versions, in which each record has the id that it has in the `merged` text. `None` if one is not valid.
    fn versions(&self, merged: &TableText) -> Option<Sides<Snapshot>>;

    /// What is still to be done or said once the last conflict has been `resolved`.
    fn finish(&self, resolved: &TableText) -> Result<Finished, Error>;
}

/// See [`PastMerge::finish`].
#[derive(Default)]
pub struct Finished {
    /// The file's final bytes, if they differ.
    pub file: Option<Rope>,
    /// The columns that one side removed, and that only stayed for conflicts which that side has now won.
    pub removed_columns: Vec<String>,
    /// A key that is now there more often than on either side.
    pub surplus_key: Option<LocatedError>,
}

/// A table in the work tree that is about to be changed.
#[derive(Clone, Copy)]
pub struct Editable<'a> {
    /// As the user called it.
    pub path: &'a Path,
    /// `None` if it doesn't exist yet.
    pub file: Option<&'a Database>,
    /// What earlier edits, which are not written yet, have made of it.
    pub draft: Option<&'a Draft>,
    pub schema: Option<&'a Schema>,
}

impl Editable<'_> {
    /// Its text, for a kind whose file must exist.
    pub fn text(&self) -> Result<TableText, Error> {
        let missing = || io::Error::new(io::ErrorKind::NotFound, "no such file");
        let bytes = match self.draft {
            Some(Draft::Text(text)) => text,
            Some(Draft::Records(_)) | None => self.file.ok_or_else(missing).context("read", self.path)?.bytes()?,
        };
        Ok(TableText::new(show::path(self.path), Arc::clone(bytes)))
    }
}

/// Collects the edits of one write. It writes nothing itself.
pub trait Editor {
    /// The records as they are before the edits.
    fn snapshot(&self) -> Result<Snapshot, Error>;

    /// At least the records that meet `predicate`.
    fn narrow(&self, _: &Predicate) -> Result<Snapshot, Error> {
        self.snapshot()
    }

    /// At least the records with these `names`.
    fn select(&self, names: &[RecordName]) -> Result<Snapshot, Error>;

    /// The fields that tell which record is which.
    fn key(&self) -> RecordKey;

    /// The records with these `names` in an `earlier` version and in the present one, with the same ids in both. Edits that
    /// bring any of them back are spelled as that version has them.
    fn recall(&mut self, earlier: &dyn Readable, names: &[RecordName]) -> Result<[Snapshot; 2], Error>;

    /// Adds an edit. No record gets two.
    fn push(&mut self, edit: Edit) -> Result<(), Error>;

    /// Adds a batch of edits, and is given no others.
    fn push_batch(&mut self, batch: Batch) -> Result<(), Error> {
        batch.for_each_edit(|edit| self.push(edit))
    }

    /// Adds the edits that make `after` of its snapshot `before`, and is given no others.
    fn push_changes(&mut self, before: &Snapshot, after: &Snapshot) -> Result<(), Error> {
        for change in diff::changes(before, after) {
            let fields = change
                .fields(&[])
                .map(|field| (field.key, field.new.unwrap_or(Value::REMOVAL)));
            self.push(match (change.old, change.new) {
                (_, None) => Edit::Delete(change.id),
                (None, Some(new)) => Edit::Insert(new),
                (Some(_), Some(_)) => Edit::Patch(change.id, fields.collect()),
            })?;
        }
        Ok(())
    }

    /// The table with other columns, in place of any edits. Holding it to a schema is up to the caller.
    fn with_columns(&self, edit: &ColumnEdit) -> Result<Prepared, Error>;

    /// Checks the edits together, and gives what is to be written.
    fn finish(self: Box<Self>) -> Result<Edited, Error>;
}

/// What the edits of one write come to.
pub struct Edited {
    pub change: Prepared,
    /// How many records were edited one by one.
    pub count: usize,
    /// What users will call the last record that was added.
    pub last_added: Option<RecordName>,
    /// The records that were added, if the table may have filled in their keys.
    pub completed: Vec<RecordBuf>,
}

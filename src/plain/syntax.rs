//! Plain tables as a kind of table.

use std::sync::{Arc, OnceLock};

use bstr::ByteSlice;

use super::editor::PlainEditor;
use super::past_merge::PastRows;
use super::table::PlainTable;
use super::versions::Versions;
use super::{Format, Spec, check, merge};
use crate::diff::renames::FormerNames;
use crate::merge::{ConflictedFile, MergeJob, Merged};
use crate::model::{FormatError, Key, LocatedError, Record, RecordName};
use crate::schema::{Schema, Violation};
use crate::store::{Error, Snapshot, Writer};
use crate::support::buffer::Bytes;
use crate::support::get_or_try;
use crate::syntax::{
    Compared, Content, Editable, Editor, Faults, PastMerge, Pending, Readable, Syntax, TableText, VersionReader,
};
use crate::text::saved::Saved;

impl Syntax for Spec {
    fn family(&self) -> &'static str {
        match self.format {
            Format::Csv | Format::Tsv => "CSV",
            Format::Jsonl => "JSON Lines",
        }
    }

    fn has_ids(&self) -> bool {
        false
    }

    fn name_meant_by(&self, typed: &str) -> Result<RecordName, FormatError> {
        Ok(RecordName::Key(self.key_meant_by(typed)))
    }

    fn read(&self, text: TableText, _: Option<&Snapshot>) -> Result<Box<dyn Content>, Error> {
        let table = PlainTable::open(&text.name, &text.bytes, self)?;
        Ok(Box::new(Rows {
            table,
            snapshot: OnceLock::new(),
        }))
    }

    fn compare(&self, old: &dyn Readable, new: &dyn Readable, names: [&FormerNames; 2]) -> Result<Compared, Error> {
        super::compare(&old.text()?, &new.text()?, self, names)
    }

    fn versions(&self) -> Box<dyn VersionReader> {
        Box::new(Versions::new(self.clone()))
    }

    fn faults(&self, text: &TableText, schema: Option<&Schema>, most: usize) -> Result<Faults, Error> {
        let mut faults = check::faults(text, self, schema, most)?;
        // Ragged rows and repeated keys don't keep a table from being held to its schema.
        faults.content = self.read(text.clone(), None).ok();
        Ok(faults)
    }

    fn require_resolved(&self, text: &TableText) -> Result<(), Error> {
        check::refuse_unresolved(&text.name, &text.bytes, self)
    }

    /// Git may have converted the line ends on the way.
    fn mean_the_same(&self, one: &Arc<Bytes>, other: &Arc<Bytes>) -> bool {
        one.lines().eq(other.lines())
    }

    fn merge(&self, job: &MergeJob) -> Result<Merged, Error> {
        merge::merge(job, self)
    }

    fn conflicts(&self, text: &TableText) -> Result<ConflictedFile, Error> {
        merge::read_conflicts(text, self)
    }

    fn recall_merge(&self, job: &MergeJob) -> Option<Box<dyn PastMerge>> {
        Some(Box::new(PastRows::of(job, self)))
    }

    fn save(&self, writer: Writer, file: &ConflictedFile) -> Result<(), Error> {
        save(writer, file)
    }

    fn editor<'a>(&self, table: Editable<'a>) -> Result<Box<dyn Editor + 'a>, Error> {
        Ok(Box::new(PlainEditor::open(&table.text()?, self, table.schema)?))
    }
}

/// Replaces the table with `file`, which is saved as the table was.
pub fn save(writer: Writer, file: &ConflictedFile) -> Result<(), Error> {
    let (_, old_text) = Saved::read(&writer.name(), writer.existing()?.bytes()?)?;
    if old_text[..] == file.text()[..] {
        return Ok(());
    }
    let saved = file.as_saved(Arc::clone(file.text()))?;
    writer.replace_text(|out| out.write_all(&saved))
}

/// A plain table that is open for reading.
struct Rows {
    table: PlainTable,
    snapshot: OnceLock<Snapshot>,
}

impl Content for Rows {
    fn snapshot(&self) -> Result<&Snapshot, Error> {
        get_or_try(&self.snapshot, || self.table.snapshot())
    }

    fn locate(&self, _: &str, violations: Vec<Violation>) -> Result<Vec<LocatedError<Violation>>, Error> {
        Ok(check::locate(&self.table, violations))
    }

    fn pending(&self) -> Result<Pending, Error> {
        Ok(Pending::default())
    }

    fn json_members(&self, record: Record) -> Option<Vec<(Key<'static>, Vec<u8>)>> {
        Some(self.table.json_members(record))
    }
}

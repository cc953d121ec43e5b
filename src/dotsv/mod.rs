//! DOTSV as a kind of table. Its records are the model's own, and `store` reads and writes its files.

mod columns;
mod content;
mod editor;
mod hunks;
pub mod merge;

use std::sync::Arc;

pub use hunks::read_conflicts;

use crate::diff::renames::FormerNames;
use crate::merge::{ConflictedFile, MergeJob, Merged};
use crate::model::{FormatError, Id, LocatedError, RecordName};
use crate::schema::Schema;
use crate::store::{Error, Loaded, Snapshot, Writer};
use crate::support::buffer::Bytes;
use crate::syntax::{
    Compared, Content, Editable, Editor, Faults, PastMerge, Readable, Syntax, TableText, VersionReader, Warning,
};

/// The syntax of `.dov` files, and of the parts of split tables.
pub struct Dotsv;

impl Syntax for Dotsv {
    fn family(&self) -> &'static str {
        "DOTSV"
    }

    fn has_ids(&self) -> bool {
        true
    }

    fn name_meant_by(&self, typed: &str) -> Result<RecordName, FormatError> {
        Id::parse(typed.as_bytes()).map(RecordName::Id)
    }

    fn read(&self, text: TableText, similar: Option<&Snapshot>) -> Result<Box<dyn Content>, Error> {
        let loaded = Loaded::parse_like(&text.name, &text.bytes, similar)?;
        Ok(Box::new(content::LoadedText {
            bytes: text.bytes,
            loaded,
        }))
    }

    fn compare(&self, old: &dyn Readable, new: &dyn Readable, _: [&FormerNames; 2]) -> Result<Compared, Error> {
        let old = old.snapshot_like(None)?;
        let new = new.snapshot_like(Some(&old))?;
        Ok(Compared {
            versions: [old, new],
            form: Vec::new(),
        })
    }

    fn versions(&self) -> Box<dyn VersionReader> {
        Box::new(Self)
    }

    fn faults(&self, text: &TableText, _: Option<&Schema>, most: usize) -> Result<Faults, Error> {
        let (loaded, errors) = Loaded::parse_leniently(&text.name, &text.bytes, most)?;
        let mut warnings = Vec::new();
        if loaded.is_unfinished {
            let message = format!(
                "{} ends in a write that has not finished; it reads as before that write",
                text.name
            );
            warnings.push(Warning { message, hint: None });
        }
        let bytes = Arc::clone(&text.bytes);
        Ok(Faults {
            errors,
            warnings,
            hides_others: false,
            content: Some(Box::new(content::LoadedText { bytes, loaded })),
        })
    }

    fn require_resolved(&self, text: &TableText) -> Result<(), Error> {
        let file = self.conflicts(text)?;
        match file.hunks().next() {
            Some(hunk) => {
                Err(LocatedError::at(&text.name, file.text(), hunk.whole.start, FormatError::ConflictMarker).into())
            }
            None => Ok(()),
        }
    }

    fn mean_the_same(&self, one: &Arc<Bytes>, other: &Arc<Bytes>) -> bool {
        Loaded::mean_the_same(one, other)
    }

    fn merge(&self, job: &MergeJob) -> Result<Merged, Error> {
        merge::merge_texts(job)
    }

    fn conflicts(&self, text: &TableText) -> Result<ConflictedFile, Error> {
        read_conflicts(&text.name, &text.bytes)
    }

    fn recall_merge(&self, job: &MergeJob) -> Option<Box<dyn PastMerge>> {
        Some(Box::new(merge::Inputs::parse(&job.names, job.texts, job.options).ok()?))
    }

    /// The file stays as it is while it has conflicts, and is compacted once it has none.
    fn save(&self, writer: Writer, file: &ConflictedFile) -> Result<(), Error> {
        if file.hunk_count() > 0 {
            return writer.replace_text(|out| out.write_all(file.text()));
        }
        let loaded = Loaded::parse(&writer.name(), file.text())?;
        writer.replace_if_different(&loaded)
    }

    fn editor<'a>(&self, table: Editable<'a>) -> Result<Box<dyn Editor + 'a>, Error> {
        Ok(Box::new(editor::DotsvEditor::new(table)))
    }
}

impl VersionReader for Dotsv {
    fn read(&mut self, version: &dyn Readable, _: &FormerNames, last: Option<&Snapshot>) -> Result<Snapshot, Error> {
        version.snapshot_like(last)
    }
}

//! Documents as a kind of table.

use std::cell::OnceCell;
use std::sync::Arc;

use bstr::ByteSlice;

use super::conflicts::read_conflicts;
use super::editor::DocumentEditor;
use super::file::Rows;
use super::rows::VALUE;
use super::{Document, Spec, merge, placeholder};
use crate::diff::renames::FormerNames;
use crate::diff::{Aspect, FormChange};
use crate::merge::{Conflict, ConflictedFile, MergeJob, Merged, Options, Rules, Sides, is_outer_marker};
use crate::model::{FormatError, Id, Key, LocatedError, Record, RecordName, Value, write_record, write_row_name};
use crate::plain::{self, WrittenConflicts};
use crate::schema::{Schema, Violation};
use crate::store::{Error, Snapshot, Writer};
use crate::support::bytes::{Bytes, lines_at};
use crate::support::rope::Rope;
use crate::support::show::counted;
use crate::syntax::{
    Compared, Content, Editable, Editor, Faults, Finished, PastMerge, Pending, Readable, Syntax, TableText,
    VersionReader,
};
use crate::text::json;
use crate::text::saved::Saved;

impl Syntax for Spec {
    fn family(&self) -> &'static str {
        "JSON"
    }

    fn has_ids(&self) -> bool {
        false
    }

    fn name_meant_by(&self, typed: &str) -> Result<RecordName, FormatError> {
        let (format, key) = (plain::Format::Jsonl, self.key.clone());
        plain::Spec { format, key }.name_meant_by(typed)
    }

    fn read(&self, text: TableText, _: Option<&Snapshot>) -> Result<Box<dyn Content>, Error> {
        let document = Document::parse(&text, self)?;
        if !document.folded.is_empty() {
            document.require_records()?;
        }
        let Rows { text, spec } = document.rows()?;
        let rows = spec.read(text, None).map_err(|error| document.located(error))?;
        Ok(Box::new(Records { document, rows }))
    }

    fn compare(&self, old: &dyn Readable, new: &dyn Readable, names: [&FormerNames; 2]) -> Result<Compared, Error> {
        let (old, new) = (
            Document::parse(&old.text()?, self)?,
            Document::parse(&new.text()?, self)?,
        );
        let (old_rows, new_rows) = (old.rows()?, new.rows()?);
        let spec = if new_rows.text.bytes.is_empty() {
            &old_rows.spec
        } else {
            &new_rows.spec
        };
        let Compared { mut versions, mut form } = spec
            .compare(&old_rows, &new_rows, names)
            .map_err(|error| new.located(error))?;
        add_outside(&mut versions, [&old, &new]);
        // The rows are made up, so how they are spelled says nothing about the file.
        form.retain(|change| change.aspect == Aspect::Order);
        if !old_rows.text.bytes.is_empty() && !new_rows.text.bytes.is_empty() {
            form.extend(FormChange::of(Aspect::Indentation, [&old, &new].map(indentation)));
        }
        Ok(Compared { versions, form })
    }

    fn versions(&self) -> Box<dyn VersionReader> {
        Box::new(Versions {
            spec: self.clone(),
            rows: None,
        })
    }

    fn faults(&self, text: &TableText, schema: Option<&Schema>, most: usize) -> Result<Faults, Error> {
        let parsed = Document::parse(text, self).and_then(|document| document.require_records().map(|()| document));
        let document = match parsed {
            Err(Error::Invalid(error)) => return Ok(Faults::unreadable(vec![error])),
            parsed => parsed?,
        };
        let Rows { text, spec } = document.rows()?;
        let mut faults = spec.faults(&text, schema, most)?;
        if !faults.errors.is_empty() {
            let locator = document.locator();
            faults.errors = faults.errors.into_iter().map(|error| locator.fault(error)).collect();
        }
        if let Some(rows) = faults.content.take() {
            faults.content = Some(Box::new(Records { document, rows }));
        }
        Ok(faults)
    }

    fn require_resolved(&self, file: &TableText) -> Result<(), Error> {
        let Ok((_, text)) = Saved::read(&file.name, &file.bytes) else {
            return Ok(());
        };
        let marker = lines_at(&text).find(|(_, line)| is_outer_marker(line.trim_ascii_end()));
        let (at, error) = match (marker, text.find(placeholder())) {
            (Some((at, _)), _) => (at, FormatError::ConflictMarker),
            (None, Some(at)) => (at, crate::model::PlainError::Placeholder.into()),
            (None, None) => return Ok(()),
        };
        Err(LocatedError::at(&file.name, &text, at, error).into())
    }

    /// Git may have converted the line ends on the way.
    fn mean_the_same(&self, one: &Arc<Bytes>, other: &Arc<Bytes>) -> bool {
        one.lines().eq(other.lines())
    }

    fn merge(&self, job: &MergeJob) -> Result<Merged, Error> {
        merge::merge(job, self)
    }

    fn conflicts(&self, text: &TableText) -> Result<ConflictedFile, Error> {
        read_conflicts(text, self)
    }

    fn recall_merge(&self, job: &MergeJob) -> Option<Box<dyn PastMerge>> {
        Some(Box::new(PastDocuments {
            spec: self.clone(),
            texts: job.texts.clone(),
            options: job.options.clone(),
            written: OnceCell::new(),
        }))
    }

    fn save(&self, writer: Writer, file: &ConflictedFile) -> Result<(), Error> {
        plain::save(writer, file)
    }

    fn editor<'a>(&self, table: Editable<'a>) -> Result<Box<dyn Editor + 'a>, Error> {
        let document = Document::parse(&table.text()?, self)?;
        Ok(Box::new(DocumentEditor::open(document, table.schema)?))
    }
}

/// How the first line of a `document` is indented that is indented at all, in words.
fn indentation(document: &Document) -> String {
    const ENOUGH: usize = 4096;
    let start = json::unfolded(&document.folded[..document.folded.len().min(ENOUGH)]);
    for (_, line) in lines_at(&start).filter(|(_, line)| !line.trim_ascii().is_empty()) {
        match line.len() - line.trim_ascii_start().len() {
            0 => {}
            _ if line[0] == b'\t' => return "tabs".into(),
            spaces => return counted(spaces, "space"),
        }
    }
    "none".into()
}

/// Adds a record for each value outside the records that the two `documents` don't share. It is named by its path.
fn add_outside(snapshots: &mut [Snapshot; 2], documents: [&Document; 2]) {
    /// No file has a row that starts so late.
    const FIRST_NUMBER: u64 = 1 << 44;
    let values = documents.map(|document| std::collections::BTreeMap::from_iter(document.outside()));
    let paths = std::collections::BTreeSet::from_iter(values.iter().flat_map(|values| values.keys()));
    let mut texts = [Vec::new(), Vec::new()];
    for (path, number) in paths.into_iter().zip(FIRST_NUMBER..) {
        let raws = values.each_ref().map(|values| values.get(path));
        let [old, new] = raws.map(|raw| raw.map(|raw| json::canonical(raw)));
        for (raw, text) in raws.into_iter().zip(&mut texts).filter(|_| old != new) {
            let Some(raw) = raw else { continue };
            let shown = json::string(raw).unwrap_or_else(|| json::on_one_line(raw));
            write_row_name(path.as_bytes(), text);
            // A value that is too long for a line of a file does no harm in a diff.
            let field = (Key::from_stored(VALUE.as_bytes()), Value::from_text(&shown));
            let _ = write_record(Id::of_row(number), [field], text);
        }
    }
    for (snapshot, text) in snapshots.iter_mut().zip(texts).filter(|(_, text)| !text.is_empty()) {
        let mut records = snapshot.rope().clone();
        records.append(Rope::whole(Bytes::from(text)));
        *snapshot = snapshot.with_records(records);
    }
}

impl Readable for Rows {
    fn text(&self) -> Result<TableText, Error> {
        Ok(self.text.clone())
    }

    fn snapshot_like(&self, _: Option<&Snapshot>) -> Result<Snapshot, Error> {
        self.spec.read(self.text.clone(), None)?.snapshot().cloned()
    }
}

/// A document that is open for reading.
struct Records {
    document: Document,
    rows: Box<dyn Content>,
}

impl Content for Records {
    fn snapshot(&self) -> Result<&Snapshot, Error> {
        self.rows.snapshot().map_err(|error| self.document.located(error))
    }

    fn locate(&self, name: &str, violations: Vec<Violation>) -> Result<Vec<LocatedError<Violation>>, Error> {
        let locator = self.document.locator();
        let in_rows = self.rows.locate(name, violations)?;
        Ok(in_rows.into_iter().map(|violation| locator.locate(violation)).collect())
    }

    fn pending(&self) -> Result<Pending, Error> {
        Ok(Pending::default())
    }

    fn json_members(&self, record: Record) -> Option<Vec<(Key<'static>, Vec<u8>)>> {
        self.rows.json_members(record)
    }
}

/// Reads one version after another. All go by the key of the first.
struct Versions {
    spec: Spec,
    rows: Option<Box<dyn VersionReader>>,
}

impl Versions {
    fn read_text(&mut self, text: &TableText, names: &FormerNames) -> Result<Snapshot, Error> {
        let document = Document::parse(text, &self.spec)?;
        let rows = document.rows()?;
        let reader = self.rows.get_or_insert_with(|| rows.spec.versions());
        reader.read(&rows, names, None).map_err(|error| document.located(error))
    }
}

impl VersionReader for Versions {
    fn read(&mut self, version: &dyn Readable, names: &FormerNames, _: Option<&Snapshot>) -> Result<Snapshot, Error> {
        self.read_text(&version.text()?, names)
    }
}

/// The three versions behind the conflicts of a document. Hand edits are found by merging them again.
struct PastDocuments {
    spec: Spec,
    texts: Sides<Arc<Bytes>>,
    options: Options,
    /// `None` if the versions can only be merged by line.
    written: OnceCell<Option<WrittenConflicts>>,
}

impl PastDocuments {
    fn merge_again(&self) -> Option<WrittenConflicts> {
        let merged = merge::merge(&MergeJob::new(&self.texts, &self.options), &self.spec).ok()?;
        let file = read_conflicts(&TableText::new("", merged.text.joined().ok()?), &self.spec).ok()?;
        Some(WrittenConflicts::of(file))
    }
}

impl PastMerge for PastDocuments {
    fn reconcile(&self, conflict: Conflict, rules: &Rules) -> Conflict {
        match self.written.get_or_init(|| self.merge_again()) {
            Some(written) => written.reconcile(conflict, rules),
            None => conflict,
        }
    }

    fn versions(&self, merged: &TableText) -> Option<Sides<Snapshot>> {
        let mut reader = Versions {
            spec: self.spec.clone(),
            rows: None,
        };
        let names = &self.options.rules.former_names;
        reader.read_text(merged, &names.ours).ok()?;
        let text = |version| TableText::new("", Arc::clone(self.texts.get(version)));
        Sides::try_from_fn(|version| reader.read_text(&text(version), names.get(version))).ok()
    }

    fn finish(&self, _: &TableText) -> Result<Finished, Error> {
        Ok(Finished::default())
    }
}

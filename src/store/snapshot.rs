//! What a table means at one moment: compact records in id order, wherever their bytes lie.
//!
//! A *run* is a stretch of whole records, each with the comments above it. Most work is done on runs, not on records.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;

use super::cursor::{Cursor, lower_bound};
use crate::model::{Id, Key, PartLabel, Record, RecordKey, RecordName, Records, Stamp};
use crate::schema::Schema;
use crate::support::bytes::count_lines;
use crate::support::parallel;
use crate::support::rope::{Rope, RopeBuilder, pieces_equal, write_pieces};

/// A table without pending actions, padding or disorder. Cloning it copies no record.
#[derive(Clone, Default)]
pub struct Snapshot {
    /// The comments above the first record.
    pub header: Vec<u8>,
    /// Each piece is a run of whole records.
    records: Rope,
    /// The comments between the last record and the blank line.
    pub footer: Vec<u8>,
    /// When the table was last written.
    pub stamp: Option<Stamp>,
    /// Only a plain table has these.
    pub columns: Option<Arc<Columns>>,
    /// The fields that name a record with an id. It is empty unless [`Self::keyed_by`] has set it.
    pub key: RecordKey,
    /// The fields that go by another name here than in the file, to be compared with another version: the names that they
    /// have here, by those in the file.
    pub renamed: BTreeMap<String, String>,
}

/// The columns of a plain table.
pub struct Columns {
    /// The keys of its fields, in the order of the file.
    pub keys: Vec<Key<'static>>,
    /// The names in its header. After a rename they differ from the keys. JSON Lines has none.
    pub header: Vec<String>,
}

impl Snapshot {
    /// Comments go where they would be after writing the snapshot and reading it back, so that compaction never
    /// changes what a file means.
    pub fn new(mut header: Vec<u8>, mut records: Rope, mut footer: Vec<u8>, stamp: Option<Stamp>) -> Self {
        match records.piece(0).map(|run| Record::first_of(run).comments()) {
            Some(comments) => {
                header.extend_from_slice(comments);
                records.skip(comments.len());
            }
            None => header.append(&mut footer),
        }
        Self {
            header,
            records,
            footer,
            stamp,
            columns: None,
            key: RecordKey::default(),
            renamed: BTreeMap::new(),
        }
    }

    /// A few records of a database, each with its own comments.
    pub fn of_some(records: Rope, stamp: Option<Stamp>) -> Self {
        Self {
            records,
            stamp,
            ..Self::default()
        }
    }

    /// The same comments and stamp around other records.
    pub fn with_records(&self, records: Rope) -> Self {
        Self::new(self.header.clone(), records, self.footer.clone(), self.stamp)
    }

    /// The same table, whose `records` have the fields that are `renamed` under their new names.
    pub fn with_renamed_records(&self, records: Rope, renamed: BTreeMap<String, String>) -> Self {
        Self {
            records,
            renamed,
            ..self.clone()
        }
    }

    /// Whether the ids of the records stand in the file. Otherwise they are hidden, and records go by their keys.
    pub fn has_ids(&self) -> bool {
        self.columns.is_none()
    }

    /// The same records, known by the key that `schema` gives them.
    pub fn keyed_by(self, schema: Option<&Schema>) -> Self {
        Self {
            key: schema.map(Schema::label).unwrap_or_default(),
            ..self
        }
    }

    /// The records that users call `name`.
    pub fn named<'a>(&'a self, name: &RecordName) -> Vec<Record<'a>> {
        match name {
            RecordName::Id(id) => Vec::from_iter(self.get(*id)),
            RecordName::Key(key) => self
                .records()
                .filter(|record| self.key.of(*record).as_ref() == Some(key))
                .collect(),
        }
    }

    /// The names of the records that are of the same sort as `name`: their ids, or their keys.
    pub fn names_like(&self, name: &RecordName) -> impl Iterator<Item = RecordName> + use<'_> {
        let wants_ids = matches!(name, RecordName::Id(_));
        self.records().filter_map(move |record| {
            if wants_ids {
                Some(record.record_name())
            } else {
                self.key.of(record).map(RecordName::Key)
            }
        })
    }

    /// What users call the record with this id.
    pub fn name_of(&self, id: Id) -> String {
        match self.get(id) {
            Some(record) => self.key.label(record),
            None => id.to_string(),
        }
    }

    /// The bytes of the records.
    pub fn rope(&self) -> &Rope {
        &self.records
    }

    /// The same text as a part of a split table means it. A part has no header, so the comments at its top are those of
    /// its first record. Its label is left out, wherever an editor or a line merge has put it.
    pub fn as_part(&self) -> io::Result<Self> {
        let at_top = PartLabel::removed_from(&self.header);
        let mut rest = self.cursor();
        let mut records = RopeBuilder::borrowing([&self.records]);
        let mut footer = PartLabel::removed_from(&self.footer);
        match self.records().next() {
            None => footer = [at_top, footer].concat(),
            Some(_) if at_top.is_empty() => {}
            Some(first) => {
                records.push(&[&at_top[..], first.text()].concat())?;
                rest.take_record(first.id());
            }
        }
        while let Some(run) = rest.take_run() {
            match memchr::memmem::find(run, PartLabel::START.as_bytes()) {
                Some(_) => records.push(&PartLabel::removed_from(run))?,
                None => records.push(run)?,
            }
        }
        Ok(Self {
            footer,
            ..Self::of_some(records.finish()?, self.stamp)
        })
    }

    /// Every record, in id order.
    pub fn records(&self) -> impl Iterator<Item = Record<'_>> + Clone {
        self.records.pieces().flat_map(Records)
    }

    /// Shares the records among the cores. `work` adds a run of them to a result, and the results come in order.
    /// Only a few are held at a time.
    pub fn map_runs<'a, R: Default + Send>(
        &'a self,
        work: impl Fn(&'a [u8], &mut R) + Sync,
    ) -> impl Iterator<Item = R> {
        const TASKS_AT_ONCE: usize = 24;
        let mut cursor = self.cursor();
        let waves = std::iter::from_fn(move || {
            let tasks = std::iter::from_fn(|| take_task(&mut cursor)).take(TASKS_AT_ONCE);
            let results = parallel::map(tasks, |runs| {
                let mut result = R::default();
                for run in runs {
                    work(run, &mut result);
                }
                result
            });
            if results.is_empty() { None } else { Some(results) }
        });
        waves.flatten()
    }

    /// Ids that cut the records into stretches of about equal size, one for each core. None if there are few records.
    pub fn cuts(&self) -> Vec<Id> {
        const WORTH_A_THREAD: usize = if cfg!(test) { 64 } else { 1 << 20 };
        let size = WORTH_A_THREAD.max(self.records.len() / parallel::threads() + 1);
        let mut cursor = self.cursor();
        let mut cuts = Vec::new();
        loop {
            cursor.take_runs(size);
            match cursor.peek_id() {
                Some(id) => cuts.push(id),
                None => return cuts,
            }
        }
    }

    /// A sample of about a megabyte, spread over the records, or all of them if they are fewer. Each stretch of it is
    /// given by its first id, and by the id after its last.
    pub fn spread_stretches(&self) -> Vec<(Id, Option<Id>)> {
        const COUNT: usize = 64;
        const SIZE: usize = 16 << 10;
        let gap = (self.records.len() / COUNT).saturating_sub(SIZE);
        let mut cursor = self.cursor();
        let mut stretches = Vec::new();
        while let Some(start) = cursor.peek_id() {
            cursor.take_runs(SIZE);
            stretches.push((start, cursor.peek_id()));
            if gap > 0 {
                cursor.take_runs(gap);
            }
        }
        stretches
    }

    /// How many records there are.
    pub fn count(&self) -> usize {
        let counts = self.map_runs(|run, count: &mut usize| {
            // Without a comment, every line is a record, and lines are quicker to count.
            *count += if memchr::memchr(b'#', run).is_some() {
                Records(run).count()
            } else {
                count_lines(run)
            };
        });
        counts.sum()
    }

    /// A position before the first record.
    pub fn cursor(&self) -> Cursor<'_> {
        Cursor::new(&self.records)
    }

    /// The record with this id, found by binary search.
    pub fn get(&self, id: Id) -> Option<Record<'_>> {
        let index = self
            .records
            .partition_point(|run| Record::first_id(run) <= id)
            .checked_sub(1)?;
        let run = self.records.piece(index)?;
        Records(&run[lower_bound(run, id)..])
            .next()
            .filter(|record| record.id() == id)
    }

    /// Writes the compact form.
    pub fn write_to(&self, out: &mut dyn Write) -> io::Result<()> {
        self.with_compact_form(|pieces| write_pieces(out, pieces))
    }

    /// Whether `text` is exactly what [`Self::write_to`] writes.
    pub fn is_compact_form_of(&self, text: &[u8]) -> bool {
        self.with_compact_form(|pieces| pieces_equal(pieces, text))
    }

    /// The compact form.
    #[cfg(any(test, fuzzing))]
    pub fn to_vec(&self) -> Vec<u8> {
        self.with_compact_form(|pieces| pieces.collect::<Vec<_>>().concat())
    }

    fn with_compact_form<T>(&self, take: impl FnOnce(&mut dyn Iterator<Item = &[u8]>) -> T) -> T {
        let stamp = self.stamp.map(Stamp::line);
        let end = [&self.footer[..], b"\n", stamp.as_ref().map_or(&[], |line| line)];
        take(
            &mut std::iter::once(&self.header[..])
                .chain(self.records.pieces())
                .chain(end),
        )
    }
}

/// The next runs, as many as one core takes at a time.
fn take_task<'a>(cursor: &mut Cursor<'a>) -> Option<Vec<&'a [u8]>> {
    const TASK_SIZE: usize = if cfg!(test) { 128 } else { 1 << 20 };
    let runs = cursor.take_runs(TASK_SIZE);
    if runs.is_empty() { None } else { Some(runs) }
}

//! Reads the versions of a plain table one after another, so that a row has the same id in all of them.
//!
//! Each version is aligned with the one that was read last, and only the rows that differ are made into records again.
//! A column is known by the name that it has in the first version read, which is the newest.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::key::choose_any_key;
use super::patch::Patch;
use super::{PlainTable, Spec, Typing, WantedKey, align, choose_key};
use crate::diff::renames::FormerNames;
use crate::model::Id;
use crate::store::{Error, Snapshot};
use crate::support::bytes::Bytes;
use crate::syntax::{Readable, TableText, VersionReader};

/// What is remembered from one version to the next.
pub struct Versions {
    spec: Spec,
    last: Option<Version>,
    /// The ids of rows that the last version doesn't have, by their names. A row that comes back gets its own again.
    retired: HashMap<Vec<u8>, Vec<Id>>,
    ids_made: u64,
}

struct Version {
    table: PlainTable,
    names: FormerNames,
    /// Where each row that is no filler starts, and its id, in the order of the file.
    rows: Vec<(usize, Id)>,
    snapshot: Snapshot,
}

impl Versions {
    /// Starts with no version read.
    pub fn new(spec: Spec) -> Self {
        Self {
            spec,
            last: None,
            retired: HashMap::new(),
            ids_made: 0,
        }
    }

    /// The records of one more version. Those of the first have the ids that [`PlainTable::snapshot`] gives them.
    pub fn read_text(&mut self, text: &TableText, names: &FormerNames) -> Result<Snapshot, Error> {
        let table = self.open(&text.name, &text.bytes, names)?;
        self.ids_made = self.ids_made.max(table.text.len() as u64);
        let mut patch = Patch::default();
        let mut rows = Vec::new();
        let mut gone = Vec::new();
        let mut added: Vec<Range<usize>> = Vec::new();
        match &self.last {
            None => added.extend(table.data_rows().map(|row| row.range())),
            Some(last) => {
                let alignment = align(&last.table, &table);
                for link in alignment.links {
                    last.carry_over(&link.old, &table, &link.new, &mut rows, &mut patch)?;
                }
                for row in alignment.deleted {
                    for &(_, id) in last.rows_in(&row) {
                        gone.push((last.table.name_of(last.table.row(row.clone()).text).into_owned(), id));
                    }
                }
                added = alignment.added;
            }
        }
        // An id that goes with this version is not used again before the next, so the patch has each id once.
        for row in added.into_iter().map(|row| table.row(row)) {
            if !table.is_filler(row.text) {
                let id = if self.last.is_none() {
                    Id::of_row(row.start as u64)
                } else {
                    self.id_for(&table.name_of(row.text))
                };
                patch.set(id, &table, row, Typing::Exact)?;
                rows.push((row.start, id));
            }
        }
        for (name, id) in gone {
            patch.remove(id)?;
            self.retired.entry(name).or_default().push(id);
        }

        rows.sort_by_key(|(start, _)| *start);
        let before = self.last.take().map(|last| last.snapshot).unwrap_or_default();
        let mut snapshot = patch.applied_to(&before)?;
        snapshot.columns = Some(table.columns_with(Vec::new()));
        self.last = Some(Version {
            table,
            names: names.clone(),
            rows,
            snapshot: snapshot.clone(),
        });
        Ok(snapshot)
    }

    fn open(&self, name: &str, source: &Arc<Bytes>, names: &FormerNames) -> Result<PlainTable, Error> {
        let mut table = PlainTable::parse_without_markers(name, source, &self.spec)?;
        if let Some(last) = &self.last {
            table.read_header_like(&last.table)?;
            table.adopt_newer_columns(&last.table, [names, &last.names]);
            let key = &last.table.key;
            let has_same_key = key.iter().all(|column| table.place_of(column).is_some());
            if !key.is_empty() && (has_same_key || choose_key(&mut [&mut table], &WantedKey::of(key.clone())).is_ok()) {
                table.key.clone_from(key);
                return Ok(table);
            }
        }
        choose_any_key(&mut [&mut table], &self.spec.key);
        Ok(table)
    }

    fn id_for(&mut self, name: &[u8]) -> Id {
        if let Some(id) = self.retired.get_mut(name).and_then(Vec::pop) {
            return id;
        }
        self.ids_made += 1;
        Id::of_row(self.ids_made)
    }
}

impl VersionReader for Versions {
    fn read(&mut self, version: &dyn Readable, names: &FormerNames, _: Option<&Snapshot>) -> Result<Snapshot, Error> {
        self.read_text(&version.text()?, names)
    }
}

impl Version {
    fn rows_in(&self, range: &Range<usize>) -> &[(usize, Id)] {
        let first = self.rows.partition_point(|(start, _)| *start < range.start);
        let end = self.rows.partition_point(|(start, _)| *start < range.end);
        &self.rows[first..end]
    }

    /// Gives the rows at `new` in `table` the ids of this version's rows at `old`.
    fn carry_over(
        &self,
        old: &Range<usize>,
        table: &PlainTable,
        new: &Range<usize>,
        rows: &mut Vec<(usize, Id)>,
        patch: &mut Patch,
    ) -> Result<(), Error> {
        let known = self.rows_in(old);
        rows.extend(known.iter().map(|&(start, id)| (new.start + (start - old.start), id)));
        let old_row = self.table.row(old.clone()).text;
        let new_row = table.row(new.clone()).text;
        let is_same = self.table.has_shape_of(table) && old_row == new_row;
        if let [(_, id)] = known
            && !is_same
            && self.table.meaning(old_row) != table.meaning(new_row)
        {
            patch.set(*id, table, table.row(new.clone()), Typing::Exact)?;
        }
        Ok(())
    }
}

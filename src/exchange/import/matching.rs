//! Finds the record of each row by its `--key` fields. Rows and records are sorted by key, and walked together.

use bstr::ByteSlice;

use super::{Rows, key};
use crate::exchange::{DataError, Error};
use crate::model::Id;
use crate::store::Snapshot;
use crate::support::FileContext;
use crate::support::show::{counted, quoted};
use crate::support::sorter::{Sorted, Sorter, split_number};

impl Rows {
    /// Moves each keyed row to those that are placed, or to those that are fresh.
    pub(super) fn match_by_key(&mut self, before: &Snapshot) -> Result<(), Error> {
        let rows = std::mem::take(&mut self.keyed).finish().spilling()?;
        if rows.len() == 0 {
            return Ok(());
        }
        let records = self.ids_by_key(before)?;
        let mut records = split_keys(&records).peekable();
        let mut look_alikes = LookAlikes::default();
        let mut previous_row: Option<(&[u8], usize)> = None;
        let mut previous_record = None;
        for (key, number_and_cells) in split_keys(&rows) {
            let (number, cells) = split_number(number_and_cells);
            if let Some((previous_key, first)) = previous_row
                && previous_key == key
            {
                let value = key::shown(key);
                self.reject(number, DataError::RepeatedKey { value, first });
                continue;
            }
            while let Some((other, _)) = records.next_if(|(other, _)| *other < key) {
                previous_record = Some(other);
            }
            let found = records.next_if(|(other, _)| *other == key);
            let mut neighbours = [previous_row.map(|(other, _)| other), None, None];
            if found.is_none() {
                neighbours[1] = previous_record;
                neighbours[2] = records.peek().map(|(other, _)| *other);
            }
            look_alikes.check(number, key, neighbours);
            previous_row = Some((key, number));
            if cells.is_empty() {
                // This row has an id, and is placed already.
                continue;
            }
            let Some((_, id)) = found else {
                self.fresh.push(&[number_and_cells]).spilling()?;
                continue;
            };
            if let Some((_, second_id)) = records.next_if(|(other, _)| *other == key) {
                let ids = [id, second_id].map(Id::of_verified);
                let value = key::shown(key);
                self.reject(number, DataError::AmbiguousKey { value, ids });
                continue;
            }
            self.placed.push(&[id, number_and_cells]).spilling()?;
        }
        self.notes.extend(look_alikes.note());
        Ok(())
    }

    /// The key and the id of each record that has a key.
    fn ids_by_key(&mut self, records: &Snapshot) -> Result<Sorted, Error> {
        let mut sorter = Sorter::default();
        for record in records.records() {
            if let Some(key) = self.key_writer.text_of(&self.keys, record) {
                sorter.push(&[key, record.id().as_bytes()]).spilling()?;
            }
        }
        Ok(sorter.finish().spilling()?)
    }
}

/// The key of each row, and what follows its zero byte.
fn split_keys(sorted: &Sorted) -> impl Iterator<Item = (&[u8], &[u8])> {
    sorted.rows().filter_map(|row| row.split_once_str(b"\0"))
}

/// The rows whose key is nearly that of another row, or of a record.
#[derive(Default)]
struct LookAlikes<'a> {
    count: usize,
    first: Option<LookAlike<'a>>,
}

struct LookAlike<'a> {
    row: usize,
    key: &'a [u8],
    other: &'a [u8],
}

impl<'a> LookAlikes<'a> {
    /// `neighbours` are the keys that sort next to `key`, which row number `row` has.
    #[inline]
    fn check(&mut self, row: usize, key: &'a [u8], neighbours: [Option<&'a [u8]>; 3]) {
        let mut neighbours = neighbours.into_iter().flatten();
        let Some(other) = neighbours.find(|other| key::are_look_alikes(key, other)) else {
            return;
        };
        self.count += 1;
        if self.first.as_ref().is_none_or(|first| row < first.row) {
            self.first = Some(LookAlike { row, key, other });
        }
    }

    fn note(&self) -> Option<String> {
        let LookAlike { row, key, other } = self.first.as_ref()?;
        Some(format!(
            "the key {} in row {row} differs from {} only in case, in spaces at its ends or in Unicode normalisation, \
             but they count as two keys ({} in all)",
            quoted(key::shown(key)),
            quoted(key::shown(other)),
            counted(self.count, "such row"),
        ))
    }
}

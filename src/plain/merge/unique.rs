//! Rows that merge well one by one, but to which the two sides gave the same value in a column that must be unique.
//!
//! Each such row becomes a conflict over those cells, as a DOTSV record does.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::io;

use super::arrange::Item;
use super::row::Lines;
use super::shape::Shape;
use crate::merge::{Claim, Clashes, Options, Pair, Side, Sides, Version};
use crate::model::{Id, Key, RecordBuf};
use crate::plain::records::Typing;
use crate::plain::{CellEdit, PlainTable};
use crate::schema::UniqueKey;
use crate::store::Snapshot;
use crate::support::buffer::Spool;
use crate::support::hashed::hash;
use crate::support::rope::Rope;

/// The contested values of each item that has one. `merged_row` gives what becomes of an item that is one row, unless that
/// is a conflict.
pub(super) fn claims<'a>(
    shape: &'a Shape,
    items: &[Item],
    options: &Options,
    merged_row: impl Fn(usize) -> Option<Cow<'a, [u8]>>,
) -> io::Result<HashMap<usize, Vec<Claim>>> {
    let mut fields: Vec<&Key> = options.rules.unique_keys().flat_map(UniqueKey::fields).collect();
    fields.sort();
    fields.dedup();
    if fields.is_empty() {
        return Ok(HashMap::new());
    }
    let mut suspects = Suspects {
        table: &shape.tables.ours,
        fields: fields.into_iter().map(|key| (key, key.name())).collect(),
        versions: Sides::default(),
        merged: Spool::default(),
    };
    let values_in = |record: &RecordBuf| -> Vec<u64> {
        let values = options
            .rules
            .unique_keys()
            .filter_map(|key| key.value_in(record.as_record()));
        values.map(|value| hash(value.stored())).collect()
    };
    let mut new_values = HashSet::new();
    let mut untouched = Vec::new();
    for (number, item) in items.iter().enumerate() {
        let id = Id::of_row(number as u64);
        // Only the first row of a run is read. It is the same in all versions.
        let versions = Sides::from(Version::ALL).map(|version| {
            suspects.record(
                id,
                shape.tables.get(version).row_at(item.get(version).as_ref()?.start).text,
            )
        });
        if versions.ours == versions.theirs {
            untouched.extend(item.ours.clone());
        } else if let Some(merged) = merged_row(number).and_then(|row| suspects.record(id, &row)) {
            new_values.extend(values_in(&merged));
            suspects.push(versions.as_ref().map(Option::as_ref), &merged)?;
        }
    }
    if new_values.is_empty() {
        return Ok(HashMap::new());
    }
    // A row that both sides have alike is never in conflict, but it may be what another row repeats.
    let rows = untouched.into_iter().flat_map(|rows| shape.tables.ours.rows_in(rows));
    for (row, number) in rows.zip(items.len() as u64..) {
        if let Some(record) = suspects.record(Id::of_row(number), row.text)
            && values_in(&record).iter().any(|value| new_values.contains(value))
        {
            suspects.push([Some(&record); 3].into(), &record)?;
        }
    }
    suspects.claims(options)
}

/// The rows that may repeat a value, as records of their unique fields alone. The id of each is the number of its item.
struct Suspects<'a> {
    table: &'a PlainTable,
    /// In key order, each with its column.
    fields: Vec<(&'a Key<'static>, String)>,
    versions: Sides<Spool>,
    merged: Spool,
}

impl Suspects<'_> {
    fn record(&self, id: Id, row: &[u8]) -> Option<RecordBuf> {
        let fields = self.fields.iter().filter_map(|(key, column)| {
            Some((
                (*key).clone(),
                self.table.value(self.table.raw_cell(row, column)?, Typing::Loose)?,
            ))
        });
        RecordBuf::new(id, fields).ok().filter(|_| !self.table.is_filler(row))
    }

    fn push(&mut self, versions: Sides<Option<&RecordBuf>>, merged: &RecordBuf) -> io::Result<()> {
        for version in Version::ALL {
            if let Some(record) = versions.get(version) {
                self.versions.get_mut(version).push(record.as_record().text())?;
            }
        }
        self.merged.push(merged.as_record().text())
    }

    fn claims(mut self, options: &Options) -> io::Result<HashMap<usize, Vec<Claim>>> {
        let snapshot = |records: Spool| io::Result::Ok(Snapshot::of_some(Rope::whole(records.finish()?), None));
        let versions = Sides::try_from_fn(|version| snapshot(std::mem::take(self.versions.get_mut(version))))?;
        let merged = snapshot(self.merged)?;
        // Rows have no ids, so two that are alike are one row already.
        let clashes =
            Clashes::default().with_those_in(&merged, versions.as_ref(), options, |_, _, _| Ok(Pair::Different))?;
        let mut claims = HashMap::new();
        for record in merged.records() {
            let own = clashes.claims(
                record,
                versions.as_ref().map(|version| version.get(record.id())),
                &options.rules,
            );
            if !own.is_empty() {
                claims.insert(record.id().row_number() as usize, own);
            }
        }
        Ok(claims)
    }
}

/// The lines of the conflict: each side has the `merged` row with its own cells in the contested `columns`.
pub(super) fn lines<'a>(
    table: &PlainTable,
    merged: &[u8],
    rows: Sides<Option<&'a [u8]>>,
    columns: &[String],
) -> Lines<'a> {
    let mut lines = rows.map(|row| row.map(Cow::Borrowed));
    for side in Side::BOTH {
        let Some(own) = rows.get(side) else { continue };
        let edits = columns.iter().map(|column| CellEdit {
            column: column.as_bytes(),
            raw: table.raw_cell(own, column).map(Cow::Borrowed),
        });
        if let Ok(line) = table.with_cells(merged, &edits.collect::<Vec<_>>()) {
            *lines.get_mut(side) = Some(line.into());
        }
    }
    lines
}

//! Gives new rows their keys and their places: where they belong in a sorted file, and otherwise after the last row.

use std::cmp::Ordering;

use super::sort_order::SortOrder;
use super::style::Style;
use super::table::{PlainTable, Row};
use crate::model::{Field, FormatError, Id, Key, NextNumber, RecordBuf, Value};
use crate::store::Error;

/// A new row, and the byte of the table at which it goes in.
pub(super) struct PlacedRow {
    pub at: usize,
    pub row: Vec<u8>,
}

/// Gives each of `records` that has no key the next whole number, if the key is one.
pub(super) fn number(table: &PlainTable, records: &mut [RecordBuf]) -> Result<(), FormatError> {
    let [column] = &table.key[..] else { return Ok(()) };
    let key = Key::from_text(column.as_bytes());
    let value_in = |record: &RecordBuf| {
        record
            .as_record()
            .get(&key)
            .map(|value| value.text().into_owned())
            .unwrap_or_default()
    };
    if records.iter().all(|record| !value_in(record).is_empty()) {
        return Ok(());
    }
    let mut next = NextNumber::default();
    // Without a row, only its name shows that the key is a number.
    if column.eq_ignore_ascii_case("id") {
        next.see(b"0");
    }
    for row in table.data_rows() {
        next.see(&table.key_of(row.text));
    }
    for record in &*records {
        next.see(&value_in(record));
    }
    for record in records.iter_mut().filter(|record| value_in(record).is_empty()) {
        let Some(number) = next.take() else { break };
        let mut fields: Vec<Field> = record.as_record().fields().filter(|(own, _)| *own != key).collect();
        fields.push((key.clone(), Value::from_text(number.as_bytes())));
        fields.sort_by(|a, b| a.0.cmp(&b.0));
        *record = RecordBuf::new(Id::PLACEHOLDER, fields)?;
    }
    Ok(())
}

/// The rows for `records`, in the order in which they go in.
pub(super) fn place(style: &Style, records: &[RecordBuf]) -> Result<Vec<PlacedRow>, Error> {
    let table = style.table;
    if records.is_empty() {
        return Ok(Vec::new());
    }
    let spell = |record: &RecordBuf, neighbour: Option<Row>| {
        let row = style.new_row(record.as_record(), neighbour.map(|row| row.text));
        row.map_err(|error| table.error_at(table.header.start, error))
    };
    let first = table.data_rows().next();
    let is_ordered_by_hand = style.schema.is_some_and(|schema| schema.ordered);
    let order = if is_ordered_by_hand {
        None
    } else {
        SortOrder::of(table, &[])
    };
    let mut placed = Vec::new();
    let mut rows = table.data_rows().peekable();
    let mut above = None;
    let mut at_end = Vec::new();
    if let (Some(order), Some(first)) = (order, first) {
        let mut drafts = Vec::new();
        for record in records {
            let draft = spell(record, Some(first))?;
            // A word has no place among numbers.
            match order.compare(&order.values(table, &draft), &order.values(table, first.text)) {
                Some(_) => drafts.push((draft, record)),
                None => at_end.push(record),
            }
        }
        let compare = |one: &[u8], other: &[u8]| {
            order
                .compare(&order.values(table, one), &order.values(table, other))
                .unwrap_or(Ordering::Equal)
        };
        drafts.sort_by(|(one, _), (other, _)| compare(one, other));
        for (draft, record) in drafts {
            while let Some(row) = rows.next_if(|row| compare(row.text, &draft).is_le()) {
                above = Some(row);
            }
            let at = above.map_or(table.body().start, |row| row.range().end);
            placed.push(PlacedRow {
                at,
                row: spell(record, above.or(Some(first)))?,
            });
        }
    } else {
        at_end.extend(records);
    }
    let last = if at_end.is_empty() { None } else { rows.last().or(above) };
    for record in at_end {
        placed.push(PlacedRow {
            at: last.map_or(table.text.len(), |row| row.range().end),
            row: spell(record, last)?,
        });
    }
    Ok(placed)
}

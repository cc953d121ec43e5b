//! The rows of a plain table as records, so that every command that reads records reads plain tables too.
//!
//! A row's record has a field for each cell that isn't empty, and carries the row's name. Its id is never shown.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::Arc;

use super::key::choose_any_key;
use super::{PlainTable, Row, RowSyntax, Spec};
use crate::model::json::write_typed;
use crate::model::{Field, FormatError, Id, Key, Record, RecordBuf, RecordKey, Value, write_record, write_row_name};
use crate::store::{Columns, Error, Snapshot};
use crate::support::bytes::{Bytes, Spool};
use crate::support::rope::Rope;
use crate::support::{FileContext, parallel};
use crate::text::json;
use crate::text::json::Container;

/// How much of the type of a JSON value its field keeps.
#[derive(Clone, Copy, PartialEq)]
pub enum Typing {
    /// For searches and schemas: `null` is an absent field, and `"1"` is found as `1`.
    Loose,
    /// For changes and conflicts: values that differ in JSON differ as fields.
    Exact,
}

impl PlainTable {
    /// Opens a table for reading on its own. If it lacks its key, it gets another.
    pub fn open(name: &str, source: &Arc<Bytes>, spec: &Spec) -> Result<Self, Error> {
        let mut table = Self::parse_without_markers(name, source, spec)?;
        choose_any_key(&mut [&mut table], &spec.key);
        Ok(table)
    }

    /// Every row as a record, in the order of the file.
    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        const WORTH_A_THREAD: usize = if cfg!(test) { 16 } else { 1 << 20 };
        let size = WORTH_A_THREAD.max(self.body().len() / parallel::threads() + 1);
        let mut stretches = Vec::new();
        let mut start = self.body().start;
        while start < self.text.len() {
            let whole_rows = self.end_of_whole_rows(start..self.text.len().min(start + size));
            let end = self.row_at(whole_rows).range().end;
            stretches.push(start..end);
            start = end;
        }

        let mut records = Rope::default();
        for part in parallel::map(stretches, |stretch| self.records_of(self.rows_in(stretch))) {
            records.append(part?);
        }
        let mut snapshot = Snapshot::of_some(records, None);
        let all_keys = crate::search::keys_of(&snapshot)
            .into_iter()
            .map(Key::into_owned)
            .collect();
        snapshot.columns = Some(self.columns_with(all_keys));
        Ok(snapshot)
    }

    fn records_of<'a>(&self, rows: impl Iterator<Item = Row<'a>>) -> Result<Rope, Error> {
        let mut records = Spool::default();
        let mut record = Vec::new();
        // The rows of CSV share their columns, so these are sorted once, and not for each row.
        let mut columns = Vec::from_iter(self.columns.iter().map(|name| key_of(name.as_bytes())).zip(0..));
        columns.sort();
        let mut cells: Vec<&[u8]> = Vec::new();
        for row in rows.filter(|row| !self.is_filler(row.text)) {
            let id = Id::of_row(row.start as u64);
            record.clear();
            cells.clear();
            cells.extend(self.dialect().into_iter().flat_map(|dialect| dialect.cells(row.text)));
            if (1..=columns.len()).contains(&cells.len()) {
                let fields = columns.iter().filter_map(|(key, place): &(Key, usize)| {
                    Some((
                        Key::from_stored(key.stored()),
                        self.value(cells.get(*place)?, Typing::Loose)?,
                    ))
                });
                self.write_fields(id, row, fields, &mut record)?;
            } else {
                self.write_record(id, row, Typing::Loose, &mut record)?;
            }
            records.push(&record).spilling()?;
        }
        Ok(Rope::whole(records.finish().spilling()?))
    }

    /// The rows that users call by one of these `names`.
    pub(super) fn rows_named(&self, names: &HashSet<String>) -> impl Iterator<Item = Row<'_>> {
        self.data_rows()
            .filter(|row| names.contains(&*String::from_utf8_lossy(&self.name_of(row.text))))
    }

    /// The rows that start at these places, under these ids, which are in order.
    pub(super) fn snapshot_of(
        &self,
        rows: impl Iterator<Item = (Id, usize)>,
        typing: Typing,
    ) -> Result<Snapshot, Error> {
        let mut records = Vec::new();
        for (id, start) in rows {
            self.write_record(id, self.row_at(start), typing, &mut records)?;
        }
        let mut snapshot = Snapshot::of_some(Rope::whole(Bytes::from(records)), None);
        snapshot.columns = Some(self.columns_with(Vec::new()));
        Ok(snapshot)
    }

    /// The fields that the columns of its key give.
    pub fn record_key(&self) -> RecordKey {
        RecordKey(
            self.key
                .iter()
                .map(|column| key_of(column.as_bytes()).into_owned())
                .collect(),
        )
    }

    /// The row that a record of [`Self::snapshot`] was made from.
    pub fn row_of(&self, id: Id) -> Row<'_> {
        self.row_at(id.row_number() as usize)
    }

    /// The columns in the file's order, and after them those of `more` that only some row has.
    pub(super) fn columns_with(&self, more: Vec<Key<'static>>) -> Arc<Columns> {
        let leading = self.leading_columns();
        let mut keys: Vec<Key> = leading
            .iter()
            .map(|name| key_of(name.as_bytes()).into_owned())
            .collect();
        let known: HashSet<Key> = keys.iter().cloned().collect();
        keys.extend(more.into_iter().filter(|key| !known.contains(key)));
        Arc::new(Columns {
            keys,
            header: self.names.clone(),
        })
    }

    /// Appends the record of a row, with its name. A row without a field, such as `{}`, gives nothing.
    pub(super) fn write_record(&self, id: Id, row: Row, typing: Typing, out: &mut Vec<u8>) -> Result<(), Error> {
        self.write_fields(id, row, self.fields(row.text, typing), out)
    }

    fn write_fields<'a>(
        &self,
        id: Id,
        row: Row,
        fields: impl IntoIterator<Item = Field<'a>>,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let start = out.len();
        write_row_name(&self.name_of(row.text), out);
        match write_record(id, fields, out) {
            Ok(()) => {}
            Err(FormatError::NothingLeft(_)) => out.truncate(start),
            Err(error) => return Err(self.error_at(row.start, error)),
        }
        Ok(())
    }

    /// The record of a row, without its name, for a conflict. `None` if it has no field, or is too long for a record.
    pub fn exact_record(&self, id: Id, row: &[u8]) -> Option<RecordBuf> {
        RecordBuf::new(id, self.fields(row, Typing::Exact)).ok()
    }

    /// The fields of a row, in key order.
    fn fields<'a>(&'a self, row: &'a [u8], typing: Typing) -> Vec<Field<'a>> {
        let mut fields = Vec::new();
        // Of two members with one name the last counts, and `dedup` keeps the first.
        for cell in self.cells(row).into_iter().rev() {
            if let Some(value) = self.value(cell.raw, typing) {
                let key = match cell.column {
                    Cow::Borrowed(name) => key_of(name),
                    Cow::Owned(name) => key_of(&name).into_owned(),
                };
                fields.push((key, value));
            }
        }
        fields.sort_by(|a, b| a.0.cmp(&b.0));
        fields.dedup_by(|a, b| a.0 == b.0);
        fields
    }

    /// The value of a raw cell. `None` if a record has no field for it.
    #[inline]
    pub fn value<'a>(&self, raw: &'a [u8], typing: Typing) -> Option<Value<'a>> {
        if self.syntax == RowSyntax::JsonLines {
            return match self.to_utf8(raw.into()) {
                Cow::Borrowed(raw) => json_value(raw, typing),
                Cow::Owned(raw) => json_value(&raw, typing).map(Value::into_owned),
            };
        }
        Some(match self.cell_meaning(raw)? {
            Cow::Borrowed(text) => Value::from_text_or_array(text),
            Cow::Owned(text) => Value::from_text_or_array(&text).into_owned(),
        })
    }

    /// The raw cell of `row` that a field with this key was made from, and what its column is known by.
    pub fn cell_of<'a>(&'a self, row: &'a [u8], key: &Key) -> Option<(Cow<'a, [u8]>, &'a [u8])> {
        let cell = self.cells(row).into_iter().rfind(|cell| key_of(&cell.column) == *key)?;
        Some((cell.column, cell.raw))
    }

    /// The cells of the row of `record` in the order of the file, each as JSON. A member of JSON Lines keeps its type.
    pub fn json_members(&self, record: Record) -> Vec<(Key<'static>, Vec<u8>)> {
        let mut members = Vec::new();
        for cell in self.cells(self.row_of(record.id()).text) {
            let mut json = Vec::new();
            if self.syntax == RowSyntax::JsonLines
                && let raw = self.to_utf8(json::on_one_line(cell.raw))
                && serde_json::from_slice::<serde::de::IgnoredAny>(&raw).is_ok()
            {
                json = raw.into_owned();
            } else if let Some(value) = self.value(cell.raw, Typing::Loose) {
                // Writing to memory can't fail.
                let _ = write_typed(&mut json, &value);
            } else {
                continue;
            }
            members.push((key_of(&cell.column).into_owned(), json));
        }
        members
    }
}

/// The key of the fields that a column gives. JSON allows a member without a name, and a record doesn't.
fn key_of(column: &[u8]) -> Key<'_> {
    Key::from_text(if column.is_empty() { b"\"\"" } else { column })
}

/// A string is its text, an array of strings is an array, and any other value is its JSON.
fn json_value(raw: &[u8], typing: Typing) -> Option<Value<'_>> {
    if let Some(text) = json::string(raw) {
        return Some(match text {
            _ if typing == Typing::Exact && json::is_other_than_string(&text) => Value::surely_text(&text),
            Cow::Borrowed(text) => Value::from_text(text),
            Cow::Owned(text) => Value::from_text(&text).into_owned(),
        });
    }
    if let Some(array) = Container::array(raw)
        && let Some(strings) = Option::<Vec<_>>::from_iter(array.parts.iter().map(|part| json::string(part.value)))
    {
        return Some(Value::from_elements(strings));
    }
    match (raw, typing) {
        (b"null", Typing::Loose) => None,
        ([b'{' | b'[', ..], Typing::Exact) => Some(Value::from_text(&json::canonical(raw)).into_owned()),
        _ => Some(match json::on_one_line(raw) {
            Cow::Borrowed(text) => Value::from_text(text),
            Cow::Owned(text) => Value::from_text(&text).into_owned(),
        }),
    }
}

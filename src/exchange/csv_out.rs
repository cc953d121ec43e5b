//! Records as CSV or TSV.

use std::borrow::Cow;
use std::cell::Cell;
use std::io::{self, Write};

use super::{ID_COLUMN, name_for_id_field};
use crate::format::number::Number;
use crate::format::{Key, Record, Value};

/// Whether a spreadsheet would run `cell`, or `cell` is such text behind apostrophes. Those get one more, so that
/// taking one off on import always gives the text back.
#[inline]
pub(super) fn needs_guard(cell: &[u8]) -> bool {
    let bare = &cell[cell.iter().take_while(|&&byte| byte == b'\'').count()..];
    matches!(bare.first(), Some(b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r')) && Number::parse(bare).is_none()
}

/// Finds the columns' values in a record with one pass over its fields.
pub struct Columns<'a> {
    pub keys: &'a [Key<'a>],
    /// The columns in key order.
    in_order: Vec<usize>,
    /// How many values so far were empty, and how many were strings that look like arrays.
    unshown: [Cell<usize>; 2],
}

impl<'a> Columns<'a> {
    pub fn new(keys: &'a [Key<'a>]) -> Self {
        let mut in_order: Vec<usize> = (0..keys.len()).collect();
        in_order.sort_by_key(|&column| &keys[column]);
        Self {
            keys,
            in_order,
            unshown: Default::default(),
        }
    }

    /// The header: `_uuid` for the id, and then a name for each key.
    pub fn names(&self) -> Vec<String> {
        let mut names = vec![ID_COLUMN.to_owned()];
        for key in self.keys {
            let is_taken = key.stored() == ID_COLUMN.as_bytes();
            names.push(if is_taken {
                name_for_id_field(self.keys)
            } else {
                key.name()
            });
        }
        names
    }

    /// What the values so far had that a plain cell can't show, and how often.
    pub fn losses(&self) -> [(&'static str, usize); 2] {
        let [empty, array_like] = self.unshown.each_ref().map(Cell::get);
        [
            ("that a value is empty, not absent", empty),
            ("that a value is a string, not an array", array_like),
        ]
    }

    #[inline]
    pub fn fill<'r>(&self, record: Record<'r>, values: &mut Vec<Option<Value<'r>>>) {
        values.clear();
        values.resize(self.keys.len(), None);
        let mut columns = self.in_order.iter().copied().peekable();
        for (key, value) in record.fields() {
            while let Some(column) = columns.peek().copied() {
                match self.keys[column].cmp(&key) {
                    std::cmp::Ordering::Less => columns.next(),
                    std::cmp::Ordering::Equal => {
                        if let stored @ ([] | [b'\\', b'x', b'5', b'B', ..]) = value.stored() {
                            self.unshown[usize::from(!stored.is_empty())].update(|count| count + 1);
                        }
                        values[column] = Some(value);
                        columns.next();
                        break;
                    }
                    std::cmp::Ordering::Greater => break,
                };
            }
        }
    }
}

pub struct CsvWriter<W: Write> {
    inner: csv::Writer<W>,
    /// Leave formulas unguarded.
    is_raw: bool,
}

impl<W: Write> CsvWriter<W> {
    pub fn new(out: W, delimiter: u8, is_raw: bool) -> Self {
        Self {
            inner: csv::WriterBuilder::new()
                .delimiter(delimiter)
                .buffer_capacity(64 << 10)
                .from_writer(out),
            is_raw,
        }
    }

    pub fn write_row<'a>(&mut self, cells: impl IntoIterator<Item = Cow<'a, [u8]>>) -> io::Result<()> {
        let is_raw = self.is_raw;
        let guard = |cell: Cow<'a, [u8]>| {
            if !is_raw && needs_guard(&cell) {
                [b"'", &*cell].concat().into()
            } else {
                cell
            }
        };
        self.inner
            .write_record(cells.into_iter().map(guard))
            .map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error,
                other => io::Error::other(format!("{other:?}")),
            })
    }

    /// The header, then the records.
    pub fn write_table<'r>(mut self, columns: &Columns, records: impl Iterator<Item = Record<'r>>) -> io::Result<()> {
        self.write_row(columns.names().iter().map(|name| name.as_bytes().into()))?;
        let mut values = Vec::new();
        for record in records {
            columns.fill(record, &mut values);
            let cells = values
                .iter()
                .map(|value| value.as_ref().map(Value::text).unwrap_or_default());
            self.write_row([record.id().as_bytes()[..].into()].into_iter().chain(cells))?;
        }
        self.finish()
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

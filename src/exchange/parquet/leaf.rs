//! Reads one column of a Parquet file, some rows at a time, and turns its values into text.

use std::borrow::Cow;

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};

use super::damaged;
use super::spelling::{Meaning, int96_nanos};
use crate::exchange::DataError;
use crate::model::decimal::float_text;
use crate::model::{Value, escape};

/// The values that one leaf has in some rows, and how far they have been taken.
#[derive(Default)]
pub(super) struct Batch {
    /// For each entry, how many of the optional and repeated fields on the way to the leaf are there. It is empty if
    /// there are no such fields.
    definitions: Vec<i16>,
    /// For each entry, which list on that way gets another element; zero starts a row. It is empty if there is no list.
    repetitions: Vec<i16>,
    entry_count: usize,
    /// Long strings stay in the pages that they were read from. Other values are in `spelled`.
    strings: Vec<ByteArray>,
    spelled: Vec<u8>,
    /// Where each value in `spelled` ends.
    ends: Vec<usize>,
    /// Every value is in `spelled`, and is stored just as it is there. One look at all of them is quicker than one at each.
    is_plain: bool,
    next_entry: usize,
    next_value: usize,
}

impl Batch {
    /// Reads the next `rows` rows of a column.
    pub fn read(reader: &mut ColumnReader, meaning: Meaning, rows: usize) -> Result<Self, DataError> {
        let mut batch = Self::default();
        let is_unsigned = meaning == Meaning::Unsigned;
        match reader {
            ColumnReader::BoolColumnReader(reader) => batch.spell(reader, rows, |truth, out| {
                out.extend_from_slice(if *truth { b"true" } else { b"false" });
            }),
            ColumnReader::Int32ColumnReader(reader) => batch.spell(reader, rows, |&number, out| {
                meaning.write_integer(
                    if is_unsigned {
                        (number as u32).into()
                    } else {
                        number.into()
                    },
                    out,
                );
            }),
            ColumnReader::Int64ColumnReader(reader) => batch.spell(reader, rows, |&number, out| {
                meaning.write_integer(
                    if is_unsigned {
                        (number as u64).into()
                    } else {
                        number.into()
                    },
                    out,
                );
            }),
            ColumnReader::Int96ColumnReader(reader) => batch.spell(reader, rows, |time, out| {
                meaning.write_integer(int96_nanos(time.data()), out);
            }),
            ColumnReader::FloatColumnReader(reader) => batch.spell(reader, rows, |&number, out| {
                out.extend_from_slice(float_text(number).as_bytes());
            }),
            ColumnReader::DoubleColumnReader(reader) => batch.spell(reader, rows, |&number, out| {
                out.extend_from_slice(float_text(number).as_bytes());
            }),
            ColumnReader::ByteArrayColumnReader(reader) if meaning == Meaning::Text => batch.take_strings(reader, rows),
            ColumnReader::ByteArrayColumnReader(reader) => batch.spell(reader, rows, |bytes, out| {
                out.extend_from_slice(meaning.text_of_bytes(bytes.data()).as_bytes());
            }),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => batch.spell(reader, rows, |bytes, out| {
                out.extend_from_slice(meaning.text_of_bytes(bytes.data()).as_bytes());
            }),
        }?;
        batch.is_plain = batch.strings.is_empty()
            && !batch.spelled.contains(&b'[')
            && matches!(escape(&batch.spelled), Cow::Borrowed(_));
        Ok(batch)
    }

    /// Reads the levels of `rows` rows, and gives the values that aren't null.
    fn read_values<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        rows: usize,
    ) -> Result<Vec<T::T>, DataError> {
        let mut values = Vec::with_capacity(rows);
        let (rows_read, _, entry_count) = reader.read_records(
            rows,
            Some(&mut self.definitions),
            Some(&mut self.repetitions),
            &mut values,
        )?;
        if rows_read < rows {
            return Err(damaged("a column has too few rows"));
        }
        self.entry_count = entry_count;
        Ok(values)
    }

    fn spell<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        rows: usize,
        write: impl Fn(&T::T, &mut Vec<u8>),
    ) -> Result<(), DataError> {
        for value in self.read_values(reader, rows)? {
            write(&value, &mut self.spelled);
            self.ends.push(self.spelled.len());
        }
        Ok(())
    }

    fn take_strings<T: DataType<T = ByteArray>>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        rows: usize,
    ) -> Result<(), DataError> {
        // A dictionary can give a long string to every row, and copying those would take too much memory.
        const MOST_COPIED_PER_ROW: usize = 256;
        let strings = self.read_values(reader, rows)?;
        if !strings
            .iter()
            .all(|text| text.data().is_ascii() || std::str::from_utf8(text.data()).is_ok())
        {
            return Err(damaged("a string is not UTF-8"));
        }
        let size: usize = strings.iter().map(ByteArray::len).sum();
        if size > rows * MOST_COPIED_PER_ROW {
            self.strings = strings;
            return Ok(());
        }
        // Each string holds a count on its page, which is slow to give up from another thread.
        self.spelled.reserve(size);
        for text in strings {
            self.spelled.extend_from_slice(text.data());
            self.ends.push(self.spelled.len());
        }
        Ok(())
    }

    /// How many fields on the way to the leaf are there, in the next entry.
    #[inline]
    pub fn definition(&self) -> i16 {
        self.definitions.get(self.next_entry).copied().unwrap_or(0)
    }

    /// Whether the next entry adds an element to the list at this `depth`.
    pub fn continues_list(&self, depth: i16) -> bool {
        self.next_entry < self.entry_count && self.repetitions.get(self.next_entry) == Some(&depth)
    }

    /// Passes an entry that has no value.
    #[inline]
    pub fn skip(&mut self) {
        self.next_entry += 1;
    }

    /// Like [`Self::take`], as the value of a field.
    #[inline]
    pub fn take_as_value(&mut self) -> Option<Value<'_>> {
        if self.is_plain {
            self.take().map(Value::from_stored)
        } else {
            self.take().map(Value::from_text)
        }
    }

    /// Takes an entry that has a value. In a damaged file there may be none left.
    #[inline]
    pub fn take(&mut self) -> Option<&[u8]> {
        let index = self.next_value;
        self.next_entry += 1;
        self.next_value += 1;
        if let Some(text) = self.strings.get(index) {
            return Some(text.data());
        }
        let start = if index == 0 { 0 } else { *self.ends.get(index - 1)? };
        self.spelled.get(start..*self.ends.get(index)?)
    }
}

//! Records as a Parquet file. A first pass chooses the type of each column, and a second writes groups of rows.

use std::fs::File;
use std::io::Seek;
use std::sync::Arc;

use base64::Engine;
use bstr::ByteSlice;
use parquet::basic::Compression;
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, Int32Type, Int64Type,
};
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type as Field;

use super::column_type::{ColumnType, Survey, parsed};
use super::spelling::EPOCH;
use crate::exchange::Error;
use crate::exchange::columns::{Columns, ORIGIN};
use crate::model::{Id, Record, Value};
use crate::schema::Schema;
use crate::support::FileContext;
use crate::support::show::quoted;

/// The file, in a nameless temporary one, and a note for each column that loses something. `records` is called twice.
pub fn write<'r, I: Iterator<Item = Record<'r>>>(
    columns: &Columns,
    schema: Option<&Schema>,
    origin: Option<String>,
    records: impl Fn() -> I,
) -> Result<(File, Vec<String>), Error> {
    let declared = columns
        .keys
        .iter()
        .map(|key| schema.and_then(|schema| schema.type_of(key)));
    let mut surveys: Vec<Survey> = declared.map(Survey::new).collect();
    let mut values = Vec::new();
    for record in records() {
        columns.fill(record, &mut values);
        for (survey, value) in surveys.iter_mut().zip(&values) {
            if let Some(value) = value {
                survey.add(value);
            }
        }
    }
    let mut types = if columns.has_id {
        vec![ColumnType::Text]
    } else {
        Vec::new()
    };
    let mut notes = Vec::new();
    for (survey, key) in surveys.iter().zip(columns.keys) {
        let (kind, loss) = survey.choose();
        types.push(kind);
        if let Some(loss) = loss {
            notes.push(format!(
                "the column {} can't show {loss}; importing into this table keeps that, into a new one doesn't",
                quoted(key.name())
            ));
        }
    }
    let mut file = tempfile::tempfile().spilling()?;
    // Every value has been seen to fit its type, so only the disk can fail.
    write_file(&file, columns, &types, origin, records())
        .map_err(std::io::Error::other)
        .spilling()?;
    file.rewind().spilling()?;
    Ok((file, notes))
}

fn write_file<'r>(
    file: &File,
    columns: &Columns,
    types: &[ColumnType],
    origin: Option<String>,
    records: impl Iterator<Item = Record<'r>>,
) -> ParquetResult<()> {
    const VALUES_IN_A_GROUP: usize = 1 << 20;
    const BYTES_IN_A_GROUP: usize = 16 << 20;
    let mut fields = Vec::new();
    for (name, kind) in columns.names().iter().zip(types) {
        fields.push(Arc::new(kind.field(name)?));
    }
    let root = Field::group_type_builder("schema").with_fields(fields).build()?;
    let notes = origin.map(|origin| vec![KeyValue::new(ORIGIN.into(), origin)]);
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_key_value_metadata(notes)
        .build();
    let mut writer = SerializedFileWriter::new(file, root.into(), properties.into())?;
    let mut records = records.peekable();
    let mut row = Vec::new();
    while records.peek().is_some() {
        let mut group: Vec<Vec<Option<Value>>> = vec![Vec::new(); types.len()];
        let mut value_count = 0;
        let mut byte_count = 0;
        while value_count < VALUES_IN_A_GROUP
            && byte_count < BYTES_IN_A_GROUP
            && let Some(record) = records.next()
        {
            columns.fill(record, &mut row);
            if columns.has_id {
                row.insert(0, Some(Value::from_stored(&record.line()[..Id::LEN])));
            }
            for (column, value) in group.iter_mut().zip(row.drain(..)) {
                column.push(value);
            }
            value_count += types.len();
            byte_count += record.line().len();
        }
        let mut group_writer = writer.next_row_group()?;
        for (values, &kind) in group.iter().zip(types) {
            if let Some(mut column) = group_writer.next_column()? {
                write_column(&mut column, kind, values)?;
                column.close()?;
            }
        }
        group_writer.close()?;
    }
    writer.close().map(drop)
}

fn write_column(column: &mut SerializedColumnWriter, kind: ColumnType, values: &[Option<Value>]) -> ParquetResult<()> {
    match kind {
        ColumnType::Boolean => write_plain::<BoolType>(column, values, |value| parsed(value.stored())),
        ColumnType::Integer => write_plain::<Int64Type>(column, values, |value| parsed(value.stored())),
        ColumnType::Float => write_plain::<DoubleType>(column, values, |value| parsed(value.stored())),
        ColumnType::Date => write_plain::<Int32Type>(column, values, |value| {
            let date: jiff::civil::Date = parsed(value.stored())?;
            Some(date.since(EPOCH).ok()?.get_days())
        }),
        ColumnType::Decimal { scale } => write_plain::<FixedLenByteArrayType>(column, values, |value| {
            Some(unscaled(value.stored(), scale)?.to_be_bytes().to_vec().into())
        }),
        ColumnType::Binary => write_plain::<ByteArrayType>(column, values, |value| {
            let bytes = base64::engine::general_purpose::STANDARD.decode(value.text());
            bytes.ok().map(ByteArray::from)
        }),
        ColumnType::Text => {
            write_plain::<ByteArrayType>(column, values, |value| Some(value.text().into_owned().into()))
        }
        ColumnType::List => write_lists(column, values),
    }
}

/// The digits of `number` without its point, with as many after that as `scale` says.
fn unscaled(number: &[u8], scale: usize) -> Option<i128> {
    let (integer, fraction) = number.split_once_str(".").unwrap_or((number, b""));
    let zeros = vec![b'0'; scale.checked_sub(fraction.len())?];
    parsed(&[integer, fraction, &zeros].concat())
}

fn write_plain<T: DataType>(
    column: &mut SerializedColumnWriter,
    values: &[Option<Value>],
    convert: impl Fn(&Value) -> Option<T::T>,
) -> ParquetResult<()> {
    let definitions: Vec<i16> = values.iter().map(|value| value.is_some().into()).collect();
    let converted: Option<Vec<T::T>> = values.iter().flatten().map(convert).collect();
    let converted = converted.ok_or_else(|| ParquetError::General("a value changed during the export".into()))?;
    column
        .typed::<T>()
        .write_batch(&converted, Some(&definitions), None)
        .map(drop)
}

fn write_lists(column: &mut SerializedColumnWriter, values: &[Option<Value>]) -> ParquetResult<()> {
    // The definition levels of a list whose elements may be null, though ours never are.
    const NULL: i16 = 0;
    const EMPTY: i16 = 1;
    const ELEMENT: i16 = 3;
    let mut definitions = Vec::new();
    let mut repetitions = Vec::new();
    let mut strings: Vec<ByteArray> = Vec::new();
    for value in values {
        let elements = value.as_ref().and_then(Value::elements).unwrap_or_default();
        if elements.is_empty() {
            definitions.push(if value.is_some() { EMPTY } else { NULL });
            repetitions.push(0);
        }
        for (index, element) in elements.into_iter().enumerate() {
            definitions.push(ELEMENT);
            repetitions.push(i16::from(index > 0));
            strings.push(element.into());
        }
    }
    let writer = column.typed::<ByteArrayType>();
    writer
        .write_batch(&strings, Some(&definitions), Some(&repetitions))
        .map(drop)
}

//! Writes a dump, with one column or one row on each line. A column's tag is one that fits all of its values.

use std::io::{self, Write};

use super::{FORMAT, Tag, VERSION, is_uint64};
use crate::exchange::ID_COLUMN;
use crate::exchange::columns::Columns;
use crate::model::json::write_untyped;
use crate::model::{Key, Value};
use crate::schema::{Schema, Type};
use crate::search::count_keys;
use crate::store::Snapshot;
use crate::text::json::write_string;

/// The two shapes of a dump, and the text that stands around their tables.
#[derive(Clone, Copy, PartialEq)]
pub enum Envelope {
    /// `{…, "table": {"name", "schema"}, "rows": […]}`
    OneTable,
    /// `{…, "tables": [{"name", "schema", "rows"}, …]}`
    Folder,
}

impl Envelope {
    /// What comes before the first table.
    pub fn opening(self) -> String {
        let head = format!(r#"{{"format":"{FORMAT}","version":{VERSION},"#);
        match self {
            Self::OneTable => head + "\n",
            Self::Folder => head + "\n\"tables\":[\n",
        }
    }

    /// What comes between two tables.
    pub fn separator(self) -> &'static str {
        ",\n"
    }

    /// What comes after the last table.
    pub fn closing(self) -> &'static str {
        match self {
            Self::OneTable => "}\n",
            Self::Folder => "]}\n",
        }
    }
}

/// The column of one key.
struct Column<'a> {
    key: Key<'a>,
    tag: Tag,
    is_nullable: bool,
}

/// Writes one table, to stand inside `envelope`.
pub fn write_table(
    out: &mut impl Write,
    envelope: Envelope,
    name: &str,
    records: &Snapshot,
    schema: Option<&Schema>,
) -> io::Result<()> {
    let columns = columns_of(records, schema);
    if envelope == Envelope::OneTable {
        out.write_all(br#""table":"#)?;
    }
    out.write_all(br#"{"name":"#)?;
    write_string(out, name.as_bytes())?;
    out.write_all(br#","schema":"#)?;
    write_schema(out, &columns, schema)?;
    if envelope == Envelope::OneTable {
        out.write_all(b"}")?;
    }
    out.write_all(b",\n\"rows\":")?;
    write_rows(out, &columns, records)?;
    if envelope == Envelope::Folder {
        out.write_all(b"}")?;
    }
    Ok(())
}

fn columns_of<'a>(records: &'a Snapshot, schema: Option<&Schema>) -> Vec<Column<'a>> {
    let found = count_keys(records, |value| {
        [
            is_uint64(value.stored()),
            Type::Boolean.accepts(value),
            value.is_array(),
        ]
    });
    let total = records.count();
    let mut columns = Vec::new();
    for (key, counts) in found {
        let [all_numbers, all_booleans, all_arrays] = counts.passed.map(|passed| passed == counts.records);
        let tag = match schema.and_then(|schema| schema.type_of(&key)) {
            _ if all_arrays => Tag::Array,
            Some(Type::Bytes) => Tag::Bytes,
            Some(Type::String) => Tag::String,
            _ if all_numbers => Tag::Uint64,
            _ if all_booleans => Tag::Bool,
            _ => Tag::String,
        };
        columns.push(Column {
            key,
            tag,
            is_nullable: counts.records < total,
        });
    }
    columns
}

fn write_schema(out: &mut impl Write, columns: &[Column], schema: Option<&Schema>) -> io::Result<()> {
    out.write_all(b"{\"columns\":[\n")?;
    write!(
        out,
        r#"{{"name":"{ID_COLUMN}","data_type":"string","nullable":false,"primary_key":true}}"#
    )?;
    for Column { key, tag, is_nullable } in columns {
        out.write_all(b",\n{\"name\":")?;
        write_string(out, &key.text())?;
        let tag = tag.name();
        write!(
            out,
            r#","data_type":"{tag}","nullable":{is_nullable},"primary_key":false}}"#
        )?;
    }
    out.write_all(b"]")?;
    if let Some(schema) = schema {
        out.write_all(b",\n\"toml\":")?;
        write_string(out, schema.text.as_bytes())?;
    }
    out.write_all(b"}")
}

fn write_rows(out: &mut impl Write, columns: &[Column], records: &Snapshot) -> io::Result<()> {
    let keys: Vec<Key> = columns.iter().map(|column| column.key.clone()).collect();
    let finder = Columns::new(&keys);
    let mut values = Vec::new();
    out.write_all(b"[")?;
    for (index, record) in records.records().enumerate() {
        out.write_all(if index > 0 { b",\n" } else { b"\n" })?;
        write!(out, r#"{{"values":[{{"type":"string","value":"{}"}}"#, record.id())?;
        finder.fill(record, &mut values);
        for (value, column) in values.iter().zip(columns) {
            write_value(out, value.as_ref(), column.tag)?;
        }
        out.write_all(b"]}")?;
    }
    out.write_all(b"]")
}

/// Writes a comma and a tagged value. An array is tagged as one even in a column of strings.
fn write_value(out: &mut impl Write, value: Option<&Value>, column_tag: Tag) -> io::Result<()> {
    let Some(value) = value else {
        return out.write_all(br#",{"type":"null"}"#);
    };
    let tag = if value.is_array() { Tag::Array } else { column_tag };
    out.write_all(br#",{"type":""#)?;
    out.write_all(tag.name().as_bytes())?;
    match tag {
        Tag::Bytes => out.write_all(br#"","value_base64":"#)?,
        _ => out.write_all(br#"","value":"#)?,
    }
    match tag {
        Tag::Uint64 | Tag::Bool => out.write_all(value.stored())?,
        _ => write_untyped(out, Some(value))?,
    }
    out.write_all(b"}")
}

//! Writes a dump, one row a line.

use std::io::{self, Write};

use super::{FORMAT, Tag, VERSION, is_uint64};
use crate::exchange::ID_COLUMN;
use crate::exchange::csv_out::Columns;
use crate::exchange::json_out::{write_string, write_untyped};
use crate::format::{Key, Value};
use crate::schema::{Schema, Type};
use crate::search::count_keys;
use crate::store::Snapshot;

#[derive(Clone, Copy, PartialEq)]
pub enum Envelope {
    OneTable,
    Folder,
}

impl Envelope {
    pub fn opening(self) -> String {
        format!(
            "{{\"format\":\"{FORMAT}\",\"version\":{VERSION},\n{}",
            if self == Self::Folder { "\"tables\":[\n" } else { "" }
        )
    }

    pub fn separator(self) -> &'static str {
        ",\n"
    }

    pub fn closing(self) -> &'static str {
        if self == Self::Folder { "]}\n" } else { "}\n" }
    }
}

pub fn write_table(
    out: &mut impl Write,
    envelope: Envelope,
    name: &str,
    records: &Snapshot,
    schema: Option<&Schema>,
) -> io::Result<()> {
    let found = count_keys(records, |value| {
        [
            is_uint64(value.stored()),
            Type::Boolean.accepts(value),
            value.is_array(),
        ]
    });
    let (total, mut keys, mut tags) = (records.count(), Vec::<Key>::new(), Vec::new());
    out.write_all(if envelope == Envelope::Folder {
        b"{\"name\":"
    } else {
        b"\"table\":{\"name\":"
    })?;
    write_string(out, name.as_bytes())?;
    write!(
        out,
        ",\"schema\":{{\"columns\":[\n{{\"name\":\"{ID_COLUMN}\",\"data_type\":\"string\",\"nullable\":false,\"primary_key\":true}}"
    )?;
    for (key, counts) in found {
        let [numbers, booleans, arrays] = counts.passed.map(|passed| passed == counts.records);
        let tag = match schema.and_then(|schema| schema.type_of(&key)) {
            _ if arrays => Tag::Array,
            Some(Type::Bytes) => Tag::Bytes,
            Some(Type::String) => Tag::String,
            _ if numbers => Tag::Uint64,
            _ if booleans => Tag::Bool,
            _ => Tag::String,
        };
        out.write_all(b",\n{\"name\":")?;
        write_string(out, &key.text())?;
        write!(
            out,
            ",\"data_type\":\"{}\",\"nullable\":{},\"primary_key\":false}}",
            tag.name(),
            counts.records < total
        )?;
        keys.push(key);
        tags.push(tag);
    }
    out.write_all(b"]")?;
    if let Some(schema) = schema {
        out.write_all(b",\n\"toml\":")?;
        write_string(out, schema.text.as_bytes())?;
    }
    out.write_all(if envelope == Envelope::Folder {
        b"},\n\"rows\":["
    } else {
        b"}},\n\"rows\":["
    })?;
    let (columns, mut values) = (Columns::new(&keys), Vec::new());
    for (index, record) in records.records().enumerate() {
        write!(
            out,
            "{}\n{{\"values\":[{{\"type\":\"string\",\"value\":\"{}\"}}",
            if index > 0 { "," } else { "" },
            record.id()
        )?;
        columns.fill(record, &mut values);
        values
            .iter()
            .zip(&tags)
            .try_for_each(|(value, tag)| write_value(out, value.as_ref(), *tag))?;
        out.write_all(b"]}")?;
    }
    out.write_all(if envelope == Envelope::Folder { b"]}" } else { b"]" })
}

fn write_value(out: &mut impl Write, value: Option<&Value>, column: Tag) -> io::Result<()> {
    let Some(value) = value else {
        return out.write_all(br#",{"type":"null"}"#);
    };
    let tag = if value.is_array() { Tag::Array } else { column };
    let member: &[u8] = if tag == Tag::Bytes {
        br#"","value_base64":"#
    } else {
        br#"","value":"#
    };
    [br#",{"type":""#, tag.name().as_bytes(), member]
        .iter()
        .try_for_each(|part| out.write_all(part))?;
    match tag {
        Tag::Uint64 | Tag::Bool => out.write_all(value.stored())?,
        _ => write_untyped(out, Some(value))?,
    }
    out.write_all(b"}")
}

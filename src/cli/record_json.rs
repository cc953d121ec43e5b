//! Records as JSON objects, with the types that their file and their schema give them.

use std::io;
use std::io::Write;

use crate::exchange::json_out;
use crate::exchange::json_out::{RowName, SchemaWriter};
use crate::model::{Key, Record};
use crate::schema::{Schema, Type};
use crate::table::Table;
use crate::text::json;

/// Writes the records of one table.
pub struct RecordJson<'a> {
    table: &'a Table,
    schema: Option<&'a Schema>,
    by_schema: Option<SchemaWriter<'a>>,
    /// The fields to write. With none, it is all of them.
    wanted: &'a [Key<'static>],
}

impl<'a> RecordJson<'a> {
    /// With `wanted` fields, only those are written.
    pub fn new(table: &'a Table, schema: Option<&'a Schema>, wanted: &'a [Key<'static>]) -> Self {
        Self {
            table,
            schema,
            by_schema: schema.map(SchemaWriter::new),
            wanted,
        }
    }

    /// The same for a search, which keeps the fields in key order, whatever the schema's `columns`.
    pub fn in_key_order(mut self) -> Self {
        self.by_schema = self.by_schema.map(SchemaWriter::in_key_order);
        self
    }

    /// Writes one object, without a line feed. `name` says whether it starts with the id or the key.
    #[inline]
    pub fn write(&self, out: &mut impl Write, record: Record, name: RowName) -> io::Result<()> {
        let is_wanted =
            |key: &Key| self.wanted.is_empty() || self.wanted.iter().any(|wanted| wanted.stored() == key.stored());
        let in_file = if record.id().is_of_row() {
            self.table
                .content()
                .ok()
                .and_then(|content| content.json_members(record))
        } else {
            None
        };
        if let Some(mut members) = in_file {
            members.retain(|(key, _)| is_wanted(key));
            for (key, value) in &mut members {
                let is_string = self.schema.and_then(|schema| schema.type_of(key)) == Some(Type::String);
                if is_string && !matches!(&value[..], b"null" | [b'"' | b'[' | b'{', ..]) {
                    *value = json::quoted(&String::from_utf8_lossy(value));
                }
            }
            return json_out::write_row(out, record, name, &members);
        }
        let fields = record.fields().filter(|(key, _)| is_wanted(key));
        match &self.by_schema {
            Some(writer) => writer.write_record(out, (name == RowName::Written).then(|| record.id()), fields),
            None if name == RowName::Written => json_out::write_record(out, record.id().as_bytes(), fields),
            None => SchemaWriter::default().write_record(out, None, fields),
        }
    }
}

//! Records as JSON. Numbers go out digit for digit, never through a float, and the member `_uuid` is always the id.

use std::collections::HashMap;
use std::io::{self, Write};

use super::{ID_COLUMN, name_for_id_field};
use crate::model::decimal::Decimal;
use crate::model::json::{write_typed, write_untyped};
use crate::model::{Field, Id, Key, Record, Value};
use crate::schema::{Schema, Type};
use crate::text::json::write_string;

/// Writes a record as one object, without a line feed. `name` is what users call it, and `fields` are in key order.
pub fn write_record<'a>(
    out: &mut impl Write,
    name: &[u8],
    mut fields: impl Iterator<Item = Field<'a>>,
) -> io::Result<()> {
    out.write_all(br#"{"_uuid":"#)?;
    write_string(out, name)?;
    while let Some((key, value)) = fields.next() {
        if key.stored() == ID_COLUMN.as_bytes() {
            write_id_field_and_rest(out, &value, fields.collect())?;
            break;
        }
        write_member(out, &key.text(), &value)?;
    }
    out.write_all(b"}")
}

/// Writes records with the order of columns and the types that a schema gives.
#[derive(Default)]
pub struct SchemaWriter<'s> {
    /// For each stored key that the schema knows: its place in `columns`, or else one past them, and its type.
    fields: HashMap<&'s [u8], (usize, Option<Type>)>,
}

impl<'s> SchemaWriter<'s> {
    /// A writer for the records of a table with this schema.
    pub fn new(schema: &'s Schema) -> Self {
        let mut fields = HashMap::new();
        for (key, rule) in &schema.rules {
            fields.insert(key.stored(), (usize::MAX, rule.kind));
        }
        for (place, key) in schema.columns.iter().enumerate() {
            fields.insert(key.stored(), (place, schema.type_of(key)));
        }
        Self { fields }
    }

    /// The same, but for the order of the columns.
    pub fn in_key_order(mut self) -> Self {
        for (place, _) in self.fields.values_mut() {
            *place = usize::MAX;
        }
        self
    }

    /// Like [`write_record`]. The `id` may be left out.
    pub fn write_record<'a>(
        &self,
        out: &mut impl Write,
        id: Option<Id>,
        fields: impl Iterator<Item = Field<'a>>,
    ) -> io::Result<()> {
        let mut members = Vec::with_capacity(8);
        for (key, value) in fields {
            let (place, kind) = self.fields.get(key.stored()).copied().unwrap_or((usize::MAX, None));
            members.push((place, kind, key, value));
        }
        if let Some(at) = members
            .iter()
            .position(|(_, _, key, _)| key.stored() == ID_COLUMN.as_bytes())
        {
            let keys: Vec<Key> = members.iter().map(|(_, _, key, _)| key.clone()).collect();
            members[at].2 = Key::from_text(name_for_id_field(&keys).as_bytes()).into_owned();
        }
        members.sort_by_key(|(place, ..)| *place);
        out.write_all(b"{")?;
        if let Some(id) = id {
            write!(out, r#""{ID_COLUMN}":"{id}""#)?;
        }
        for (place, (_, kind, key, value)) in members.into_iter().enumerate() {
            if place > 0 || id.is_some() {
                out.write_all(b",")?;
            }
            write_string(out, &key.text())?;
            out.write_all(b":")?;
            match kind {
                Some(Type::String | Type::Bytes) => write_untyped(out, Some(&value))?,
                Some(Type::Number | Type::Integer) if is_json_number(&value) => out.write_all(value.stored())?,
                _ => write_typed(out, &value)?,
            }
        }
        out.write_all(b"}")
    }
}

fn is_json_number(value: &Value) -> bool {
    Decimal::parse(value.stored()).is_some_and(|number| number.is_json())
}

/// Whether an object starts with `_uuid`: the id of a record, or the key of a row.
#[derive(Clone, Copy, PartialEq)]
pub enum RowName {
    Written,
    LeftOut,
}

/// Writes the row that `record` was made from as one object. Each of the `members` has its value as JSON.
pub fn write_row(out: &mut impl Write, record: Record, name: RowName, members: &[(Key, Vec<u8>)]) -> io::Result<()> {
    out.write_all(b"{")?;
    if name == RowName::Written {
        out.write_all(br#""_uuid":"#)?;
        write_string(out, &record.name())?;
    }
    for (place, (key, value)) in members.iter().enumerate() {
        if place > 0 || name == RowName::Written {
            out.write_all(b",")?;
        }
        if name == RowName::Written && key.stored() == ID_COLUMN.as_bytes() {
            let keys: Vec<Key> = members.iter().map(|(key, _)| key.clone()).collect();
            write_string(out, name_for_id_field(&keys).as_bytes())?;
        } else {
            write_string(out, &key.text())?;
        }
        out.write_all(b":")?;
        out.write_all(value)?;
    }
    out.write_all(b"}")
}

/// Writes a field named `_uuid` under another name, and the fields after it, among which are any that it could clash
/// with.
#[cold]
fn write_id_field_and_rest(out: &mut impl Write, value: &Value, rest: Vec<Field>) -> io::Result<()> {
    let keys: Vec<Key> = rest.iter().map(|(key, _)| key.clone()).collect();
    write_member(out, name_for_id_field(&keys).as_bytes(), value)?;
    for (key, value) in &rest {
        write_member(out, &key.text(), value)?;
    }
    Ok(())
}

/// Writes a comma and a member.
#[inline]
fn write_member(out: &mut impl Write, name: &[u8], value: &Value) -> io::Result<()> {
    out.write_all(b",")?;
    write_string(out, name)?;
    out.write_all(b":")?;
    write_typed(out, value)
}

//! The `schema` of a dump. Other writers name its members in other ways, so it is read leniently.

use super::Tag;
use crate::exchange::json_text::{Json, Members};
use crate::exchange::{DataError, Error, ID_COLUMN};
use crate::model::{FormatError, Key};
use crate::schema::{Draft, Type};

/// What a dump says about one table, apart from its name and its rows.
pub(super) struct Layout {
    /// In the order of each row's values.
    pub columns: Vec<Column>,
    /// The text of the schema file that the dump carries, or of one made from the columns of another database.
    pub schema_file: Option<String>,
}

/// One column of a dumped table.
pub(super) struct Column {
    pub key: Key<'static>,
    /// `None` for a type that we don't know, which takes values with any tag.
    pub tag: Option<Tag>,
    pub is_nullable: bool,
    pub is_primary: bool,
}

impl Column {
    /// Whether this column holds the records' ids, and not a field.
    pub fn is_id(&self) -> bool {
        self.key.stored() == ID_COLUMN.as_bytes()
    }
}

/// Reads `schema`, which is an object, or just the array of the columns.
pub(super) fn read<'a>(json: &Json<'a>, schema: &'a str) -> Result<Layout, Error> {
    let members = if schema.starts_with('[') {
        vec![("columns".into(), schema)]
    } else {
        json.members(schema)?
    };
    let Some(listed) = find(&members, &["columns", "fields"]) else {
        return Err(json.error(schema, DataError::Expected(r#""columns""#)));
    };
    let mut columns = Vec::new();
    for object in json.elements(listed)? {
        columns.push(read_column(json, object)?);
    }
    if let Some(primary) = find(&members, &["primarykey", "pk"]) {
        mark_primary(json, primary, &mut columns)?;
    }
    let mut keys: Vec<&Key> = columns.iter().map(|column| &column.key).collect();
    keys.sort();
    if let Some(pair) = keys.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(json.error(listed, FormatError::RepeatedKey(pair[0].stored().into())));
    }
    let schema_file = match find(&members, &["toml"]) {
        Some(text) => Some(json.string(text)?.into_owned()),
        // A dump with ids is one of ours, of a table that had no schema.
        None if columns.iter().any(Column::is_id) => None,
        None => Some(draft(&columns)),
    };
    Ok(Layout { columns, schema_file })
}

/// The first member with one of these names, whatever its case, underscores and hyphens. `null` counts as absent.
fn find<'a>(members: &Members<'a>, names: &[&str]) -> Option<&'a str> {
    for (name, value) in members {
        let plain_name = name.replace(['_', '-'], "").to_lowercase();
        if names.contains(&plain_name.as_str()) && *value != "null" {
            return Some(value);
        }
    }
    None
}

fn read_column<'a>(json: &Json<'a>, object: &'a str) -> Result<Column, Error> {
    let members = json.members(object)?;
    let name = match find(&members, &["name", "columnname"]) {
        Some(name) => json.string(name)?,
        None => "".into(),
    };
    if name.is_empty() {
        return Err(json.error(object, DataError::Expected(r#"a column's "name""#)));
    }
    let type_name = find(&members, &["datatype", "type", "columntype"]).and_then(|value| json.string(value).ok());
    Ok(Column {
        key: Key::from_text(name.as_bytes()).into_owned(),
        tag: type_name.and_then(|name| Tag::named(&name.to_lowercase().replace("boolean", "bool"))),
        is_nullable: find(&members, &["nullable", "isnullable"]) != Some("false"),
        is_primary: find(&members, &["primarykey", "isprimarykey", "primary", "pk"]) == Some("true"),
    })
}

/// Marks the columns that `primary` names. It is one name, or an array of them.
fn mark_primary<'a>(json: &Json<'a>, primary: &'a str, columns: &mut [Column]) -> Result<(), Error> {
    let names = if primary.starts_with('[') {
        json.elements(primary)?
    } else {
        vec![primary]
    };
    for name in names {
        let name = json.string(name)?;
        for column in columns.iter_mut() {
            column.is_primary |= column.key.name() == name;
        }
    }
    Ok(())
}

/// A schema that says what the columns of another database said.
fn draft(columns: &[Column]) -> String {
    // A schema can't say that several fields are unique together.
    let has_one_primary = columns.iter().filter(|column| column.is_primary).count() == 1;
    let mut draft = Draft::default();
    for column in columns {
        draft.field(&column.key);
        if let Some(kind) = column.tag.and_then(type_for) {
            draft.field_type(kind);
        }
        if column.is_primary || !column.is_nullable {
            draft.line("required = true");
        }
        if column.is_primary && has_one_primary {
            draft.line("unique = true");
        }
    }
    draft.finish()
}

fn type_for(tag: Tag) -> Option<Type> {
    match tag {
        Tag::Uint64 => Some(Type::Integer),
        Tag::String => Some(Type::String),
        Tag::Bool => Some(Type::Boolean),
        Tag::Bytes => Some(Type::Bytes),
        Tag::Array => Some(Type::Array),
        Tag::Null => None,
    }
}

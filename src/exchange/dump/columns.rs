//! The `schema` of a dump. Other writers name its members in other ways, so it is read leniently.

use super::Tag;
use crate::exchange::json_text::{Json, Members};
use crate::exchange::{DataError, Error, ID_COLUMN};
use crate::format::{FormatError, Key};
use crate::schema::{Draft, Type};

pub(super) struct Column {
    pub key: Key<'static>,
    /// `None` for a type that we don't know.
    pub tag: Option<Tag>,
    pub is_nullable: bool,
    pub is_primary: bool,
}

/// The first member with one of these names, whatever its case, underscores and hyphens.
fn find<'a>(members: &Members<'a>, names: &[&str]) -> Option<&'a str> {
    let is_named = |name: &str| names.contains(&name.replace(['_', '-'], "").to_lowercase().as_str());
    members
        .iter()
        .find(|(name, value)| is_named(name) && *value != "null")
        .map(|(_, value)| *value)
}

/// The columns, and the schema file if the dump carries one.
pub(super) fn read<'a>(json: &Json<'a>, schema: &'a str) -> Result<(Vec<Column>, Option<String>), Error> {
    let members = if schema.starts_with('[') {
        vec![("columns".into(), schema)]
    } else {
        json.members(schema)?
    };
    let listed =
        find(&members, &["columns", "fields"]).ok_or_else(|| json.error(schema, DataError::Expected("\"columns\"")))?;
    let mut columns = json
        .elements(listed)?
        .into_iter()
        .map(|one| column(json, one))
        .collect::<Result<Vec<_>, _>>()?;
    if let Some(primary) = find(&members, &["primarykey", "pk"]) {
        for name in if primary.starts_with('[') {
            json.elements(primary)?
        } else {
            vec![primary]
        } {
            let name = json.string(name)?;
            columns
                .iter_mut()
                .filter(|column| column.key.name() == name)
                .for_each(|column| column.is_primary = true);
        }
    }
    let mut keys: Vec<&Key> = columns.iter().map(|column| &column.key).collect();
    keys.sort();
    if let Some(pair) = keys.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(json.error(listed, FormatError::RepeatedKey(pair[0].stored().into())));
    }
    let file = find(&members, &["toml"])
        .map(|text| json.string(text))
        .transpose()?
        .map(String::from);
    let has_ids = columns.iter().any(|column| column.key.name() == ID_COLUMN);
    let file = file.or_else(|| (!has_ids).then(|| draft(&columns)));
    Ok((columns, file))
}

fn column<'a>(json: &Json<'a>, object: &'a str) -> Result<Column, Error> {
    let members = json.members(object)?;
    let name = find(&members, &["name", "columnname"])
        .map(|name| json.string(name))
        .transpose()?;
    let name = name
        .filter(|name| !name.is_empty())
        .ok_or_else(|| json.error(object, DataError::Expected("a column's \"name\"")))?;
    let kind = find(&members, &["datatype", "type", "columntype"]).and_then(|kind| json.string(kind).ok());
    Ok(Column {
        key: Key::from_text(name.as_bytes()).into_owned(),
        tag: kind.and_then(|kind| Tag::named(&kind.to_lowercase().replace("boolean", "bool"))),
        is_nullable: find(&members, &["nullable", "isnullable"]) != Some("false"),
        is_primary: find(&members, &["primarykey", "isprimarykey", "primary", "pk"]) == Some("true"),
    })
}

/// A schema that says what the columns of another database said.
fn draft(columns: &[Column]) -> String {
    let is_simple = columns.iter().filter(|column| column.is_primary).count() == 1;
    let mut draft = Draft::default();
    for column in columns {
        let kind = column.tag.and_then(|tag| match tag {
            Tag::Uint64 => Some(Type::Integer),
            Tag::String => Some(Type::String),
            Tag::Bool => Some(Type::Boolean),
            Tag::Bytes => Some(Type::Bytes),
            Tag::Array => Some(Type::Array),
            Tag::Null => None,
        });
        draft
            .field(&column.key)
            .kind(kind)
            .line(column.is_primary || !column.is_nullable, "required = true");
        draft.line(column.is_primary && is_simple, "unique = true");
    }
    draft.0
}

//! Reads a dump, and checks all of it.

use std::path::{Path, PathBuf};

use super::columns::{self, Column};
use super::{FORMAT, Tag, VERSION, is_uint64};
use crate::exchange::import::{NULL, Rows};
use crate::exchange::json_text::{Json, Members};
use crate::exchange::{DataError, Error, ID_COLUMN};
use crate::format::{Id, Value};
use crate::schema::{self, Schema, Type};
use crate::store::{self, Snapshot};
use crate::support::{os, text};

/// A table of a dump whose rows have not been read yet.
pub struct DumpedTable<'a> {
    /// Where it is to be created.
    pub path: PathBuf,
    pub schema: Option<Schema>,
    columns: Vec<Column>,
    json: Json<'a>,
    rows: &'a str,
}

fn member<'a>(
    json: &Json<'a>,
    object: &'a str,
    members: &Members<'a>,
    quoted_name: &'static str,
) -> Result<&'a str, Error> {
    let mut found = members.iter().filter(|(name, _)| name == quoted_name.trim_matches('"'));
    match (found.next(), found.next()) {
        (Some((_, value)), None) => Ok(value),
        (Some(_), Some(_)) => Err(json.error(object, crate::format::FormatError::RepeatedKey(quoted_name.into()))),
        _ => Err(json.error(object, DataError::Expected(quoted_name))),
    }
}

/// The tables of the dump `text`, each with a free name inside `folder`.
pub fn tables_in<'a>(name: &'a str, text: &'a [u8], folder: &Path) -> Result<Vec<DumpedTable<'a>>, Error> {
    let json = Json::new(name, text);
    let mut values = json.values();
    let top = values
        .next()
        .unwrap_or_else(|| Err(Error::at(name, 0, DataError::Expected("a dump"))))?;
    if let Some(more) = values.next().transpose()? {
        return Err(json.error(more, DataError::Expected("the end of the dump")));
    }
    let members = json.members(top)?;
    let get = |name| member(&json, top, &members, name);
    let (format, version) = (get("\"format\"")?, get("\"version\"")?);
    for (what, found, supported) in [
        ("the format", format.trim_matches('"'), FORMAT),
        ("version", version, VERSION),
    ] {
        if found != supported {
            return Err(json.error(
                found,
                DataError::Unsupported {
                    what,
                    found: found.into(),
                    supported,
                },
            ));
        }
    }
    let mut tables: Vec<DumpedTable> = Vec::new();
    let mut taken = std::collections::HashSet::new();
    let mut add = |object: &'a str, rows: Option<&'a str>| {
        let members = json.members(object)?;
        let get = |name| member(&json, object, &members, name);
        let (spelled, (columns, file)) = (get("\"name\"")?, columns::read(&json, get("\"schema\"")?)?);
        let name = json.string(spelled)?;
        let path =
            path_for(folder, &name).ok_or_else(|| json.error(spelled, DataError::TableName(name.to_string())))?;
        let schema_path = schema::path_of(&path);
        // Some file systems ignore case.
        let is_new = taken.insert(schema_path.to_string_lossy().to_lowercase());
        if !is_new || [&path, &schema_path].iter().any(|path| path.symlink_metadata().is_ok()) {
            return Err(json.error(spelled, DataError::TableTaken(name.into())));
        }
        let schema = file.map(|file| Schema::parse(&text::path(&schema_path), file.as_bytes()));
        let (schema, rows) = (
            schema.transpose().map_err(store::Error::from)?,
            rows.map_or_else(|| get("\"rows\""), Ok)?,
        );
        tables.push(DumpedTable {
            path,
            schema,
            columns,
            json: json.clone(),
            rows,
        });
        Ok(())
    };
    match get("\"tables\"") {
        Ok(list) => json.each_element(list.as_bytes(), |object| {
            // Each table gets a copy of `json`. Counting up to here first spares every copy a count from the top.
            json.line_of(object.as_bytes());
            add(object, None)
        })?,
        Err(_) => add(get("\"table\"")?, Some(get("\"rows\"")?))?,
    }
    Ok(tables)
}

/// `None` if the name could lead anywhere but to an ordinary file inside `folder`.
fn path_for(folder: &Path, name: &str) -> Option<PathBuf> {
    const LONGEST_PART: usize = 200;
    let mut path = crate::support::without_dots(folder);
    for part in name.split('/') {
        let is_plain = !part.starts_with('.') && !part.contains(|c: char| c.is_control() || c == '\\');
        path.push(Some(part).filter(|_| is_plain && (1..=LONGEST_PART).contains(&part.len()))?);
        if os::is_symlink(&path) {
            return None;
        }
    }
    Some(if name.ends_with(".dotsv") {
        path
    } else {
        crate::support::with_suffix(&path, ".dov")
    })
}

impl<'a> DumpedTable<'a> {
    /// The records, checked against the columns and the schema.
    pub fn records(&self) -> Result<Snapshot, Error> {
        let (json, mut rows) = (&self.json, Rows::new(self.json.name, Vec::new()));
        let is_id = |column: &Column| column.key.stored() == ID_COLUMN.as_bytes();
        let primary = self.columns.iter().filter(|column| column.is_primary && !is_id(column));
        rows.keys = primary.map(|column| column.key.clone()).collect();
        let mut number = 0;
        json.each_element(self.rows.as_bytes(), |row| {
            number = json.line_of(row.as_bytes()).max(number + 1);
            let tagged = json.elements(member(json, row, &json.members(row)?, "\"values\"")?)?;
            if tagged.len() != self.columns.len() {
                return Err(json.error(row, DataError::Expected("as many values as there are columns")));
            }
            let (mut id, mut fields) = (None, Vec::with_capacity(tagged.len()));
            for (column, tagged) in self.columns.iter().zip(tagged) {
                match self.value(column, tagged)? {
                    value if value == NULL => {}
                    value if is_id(column) => {
                        id = Some(Id::parse(value.stored()).map_err(|problem| json.error(tagged, problem))?)
                    }
                    value => fields.push((crate::format::Key::from_stored(column.key.stored()), value)),
                }
            }
            fields.sort_by(|a, b| a.0.cmp(&b.0));
            rows.push(number, id, fields)
        })?;
        let plan = rows.plan(&Snapshot::default(), false, 'N')?;
        self.schema
            .iter()
            .try_for_each(|schema| plan.enforce(schema, &Snapshot::default()))?;
        Ok(plan.after)
    }

    fn value(&self, column: &Column, tagged: &'a str) -> Result<Value<'static>, Error> {
        let (json, members) = (&self.json, self.json.members(tagged)?);
        let get = |name| member(json, tagged, &members, name);
        let name = json.string(get("\"type\"")?)?;
        let supported = "uint64, string, bool, null, bytes or array";
        let unknown = || {
            json.error(
                tagged,
                DataError::Unsupported {
                    what: "the tag",
                    found: name.to_string(),
                    supported,
                },
            )
        };
        let tag = Tag::named(&name).ok_or_else(unknown)?;
        let fits = match (tag, column.tag) {
            (Tag::Null, _) => column.is_nullable && !column.is_primary,
            // One field may hold strings in some records and arrays in others.
            (Tag::Array, Some(Tag::String)) | (_, None) => true,
            (tag, Some(expected)) => tag == expected,
        };
        if !fits {
            let expected = if tag == Tag::Null {
                "no nulls"
            } else {
                column.tag.map_or("", Tag::name)
            }
            .into();
            return Err(json.error(
                tagged,
                DataError::WrongTag {
                    column: column.key.name(),
                    expected,
                    tag: name.into(),
                },
            ));
        }
        let (value, expected) = match tag {
            Tag::Null => return Ok(NULL),
            Tag::String => return Ok(Value::from_text(json.string(get("\"value\"")?)?.as_bytes()).into_owned()),
            Tag::Array => {
                let elements = json
                    .elements(get("\"value\"")?)?
                    .into_iter()
                    .map(|element| json.string(element));
                return Ok(Value::from_elements(
                    elements
                        .collect::<Result<Vec<_>, _>>()?
                        .iter()
                        .map(|text| text.as_bytes()),
                ));
            }
            Tag::Bytes => {
                let value = Value::from_text(json.string(get("\"value_base64\"")?)?.as_bytes()).into_owned();
                (Some(value).filter(|value| Type::Bytes.accepts(value)), "valid base64")
            }
            Tag::Uint64 | Tag::Bool => {
                let value = Value::from_text(get("\"value\"")?.as_bytes()).into_owned();
                match tag {
                    Tag::Bool => (
                        Some(value).filter(|value| Type::Boolean.accepts(value)),
                        "true or false",
                    ),
                    _ => (
                        Some(value).filter(|value| is_uint64(value.stored())),
                        "a whole number that fits a uint64",
                    ),
                }
            }
        };
        value.ok_or_else(|| json.error(tagged, DataError::Expected(expected)))
    }
}

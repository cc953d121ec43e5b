//! Reads a dump, and checks all of it. Nothing is created here, and no name in a dump leads out of the chosen folder.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::columns::{self, Column};
use super::object::Object;
use super::{FORMAT, VERSION, own_row, value};
use crate::exchange::import::{NULL, Rows, Target};
use crate::exchange::json_text::Json;
use crate::exchange::{DataError, Error};
use crate::model::{Id, Key, Value};
use crate::schema::{self, Schema};
use crate::store::{self, Snapshot};
use crate::support::{os, show, with_suffix, without_dots};

/// A table of a dump whose rows have not been read yet.
pub struct DumpedTable<'a> {
    /// Where it is to be created.
    pub path: PathBuf,
    /// The schema to create beside it.
    pub schema: Option<Schema>,
    columns: Vec<Column>,
    json: Json<'a>,
    /// The JSON array of its rows.
    rows: &'a str,
}

/// The tables of the dump `text`, each with a free name inside `folder`. `name` is for errors.
pub fn tables_in<'a>(name: &'a str, text: &'a [u8], folder: &Path) -> Result<Vec<DumpedTable<'a>>, Error> {
    let json = Json::new(name, text);
    let whole = json.as_str()?.trim_ascii();
    if whole.is_empty() {
        return Err(Error::at(name, 0, DataError::Expected("a dump")));
    }
    let top = Object::new(&json, whole)?;
    let format = top.get(r#""format""#)?;
    let version = top.get(r#""version""#)?;
    check_supported(&json, "the format", format.trim_matches('"'), FORMAT)?;
    check_supported(&json, "version", version, VERSION)?;
    let mut found = Tables {
        json: &json,
        folder,
        taken: HashSet::new(),
        tables: Vec::new(),
    };
    if let Ok(list) = top.get(r#""tables""#) {
        json.each_element(list.as_bytes(), |table| {
            // Each table gets a copy of `json`. Counting up to here first spares every copy a count from the top.
            json.line_of(table.as_bytes());
            found.add(table, None)
        })?;
    } else {
        found.add(top.get(r#""table""#)?, Some(top.get(r#""rows""#)?))?;
    }
    Ok(found.tables)
}

fn check_supported(json: &Json, what: &'static str, found: &str, supported: &'static str) -> Result<(), Error> {
    if found == supported {
        return Ok(());
    }
    let error = DataError::Unsupported {
        what,
        found: found.into(),
        supported,
    };
    Err(json.error(found, error))
}

/// The tables of a dump so far.
struct Tables<'j, 'a> {
    json: &'j Json<'a>,
    folder: &'j Path,
    /// The paths of their schemas, which `t.dov` and `t.dotsv` share. In lower case, as some file systems ignore case.
    taken: HashSet<String>,
    tables: Vec<DumpedTable<'a>>,
}

impl<'a> Tables<'_, 'a> {
    /// Adds the object `table`. In a dump of one table, the rows stand outside it.
    fn add(&mut self, table: &'a str, outer_rows: Option<&'a str>) -> Result<(), Error> {
        let table = Object::new(self.json, table)?;
        let spelled_name = table.get(r#""name""#)?;
        let layout = columns::read(self.json, table.get(r#""schema""#)?)?;
        let path = self.claim_path(spelled_name)?;
        let mut schema = None;
        if let Some(file) = layout.schema_file {
            let name = show::path(&schema::path_of(&path));
            schema = Some(Schema::parse(&name, file.as_bytes()).map_err(store::Error::from)?);
        }
        let rows = match outer_rows {
            Some(rows) => rows,
            None => table.get(r#""rows""#)?,
        };
        self.tables.push(DumpedTable {
            path,
            schema,
            columns: layout.columns,
            json: self.json.clone(),
            rows,
        });
        Ok(())
    }

    /// The path for a table's name, if no file and no other table of the dump has it.
    fn claim_path(&mut self, spelled_name: &'a str) -> Result<PathBuf, Error> {
        let name = self.json.string(spelled_name)?;
        let Some(path) = path_for(self.folder, &name) else {
            return Err(self.json.error(spelled_name, DataError::TableName(name.into())));
        };
        let schema_path = schema::path_of(&path);
        let is_first = self.taken.insert(schema_path.to_string_lossy().to_lowercase());
        if !is_first || path.symlink_metadata().is_ok() || schema_path.symlink_metadata().is_ok() {
            return Err(self.json.error(spelled_name, DataError::TableTaken(name.into())));
        }
        Ok(path)
    }
}

/// The file for the table `name`. `None` if the name could lead anywhere but to an ordinary file inside `folder`.
fn path_for(folder: &Path, name: &str) -> Option<PathBuf> {
    const LONGEST_PART: usize = 200;
    let mut path = without_dots(folder);
    for part in name.split('/') {
        let is_plain = !part.starts_with('.') && !part.contains(|c: char| c.is_control() || c == '\\');
        if !is_plain || !(1..=LONGEST_PART).contains(&part.len()) {
            return None;
        }
        path.push(part);
        if os::is_symlink(&path) {
            return None;
        }
    }
    if name.ends_with(".dotsv") {
        return Some(path);
    }
    Some(with_suffix(&path, ".dov"))
}

impl<'a> DumpedTable<'a> {
    /// The records, checked against the columns and the schema.
    pub fn records(&self) -> Result<Snapshot, Error> {
        let mut rows = Rows::new(self.json.name, Vec::new());
        let primary = self
            .columns
            .iter()
            .filter(|column| column.is_primary && !column.is_id());
        rows.keys = primary.map(|column| column.key.clone()).collect();
        self.read_rows(&mut rows)?;
        let empty = Snapshot::default();
        let target = Target {
            schema: self.schema.as_ref(),
            ..Target::of(&empty)
        };
        Ok(rows.plan(target)?.after)
    }

    fn read_rows(&self, rows: &mut Rows) -> Result<(), Error> {
        let json = &self.json;
        let Some(mut rest) = self.rows.as_bytes().strip_prefix(b"[") else {
            return Err(json.error(self.rows, DataError::Expected("an array of rows")));
        };
        let id_place = self.columns.iter().position(Column::is_id);
        let mut in_key_order: Vec<usize> = (0..self.columns.len())
            .filter(|&place| Some(place) != id_place)
            .collect();
        in_key_order.sort_by_key(|&place| &self.columns[place].key);
        let mut values = Vec::new();
        let mut number = 0;
        loop {
            // The array has been parsed once, so a comma or its end follows each row.
            rest = rest.strip_prefix(b",").unwrap_or(rest).trim_ascii_start();
            if rest.starts_with(b"]") {
                return Ok(());
            }
            // A row's number is its line. In a file of one long line, rows go by their place instead.
            number = json.line_of(rest).max(number + 1);
            let len = match own_row::read(rest, &self.columns, &mut values) {
                Some(len) => len,
                None => self.read_any_row(rest, &mut values)?,
            };
            rest = rest[len..].trim_ascii_start();
            let id = match id_place.map(|place| &values[place]) {
                Some(text) if *text != NULL => {
                    Some(Id::parse(text.stored()).map_err(|error| rows.error(number, error))?)
                }
                _ => None,
            };
            let present = in_key_order.iter().filter(|&&place| values[place] != NULL);
            let fields = present.map(|&place| {
                (
                    Key::from_stored(self.columns[place].key.stored()),
                    values[place].clone(),
                )
            });
            rows.push(number, id, fields)?;
        }
    }

    /// Like [`own_row::read`], for a row in any spelling.
    fn read_any_row(&self, text: &'a [u8], values: &mut Vec<Value<'a>>) -> Result<usize, Error> {
        let json = &self.json;
        let row = json.first_value(text)?;
        let tagged_values = json.elements(Object::new(json, row)?.get(r#""values""#)?)?;
        if tagged_values.len() != self.columns.len() {
            return Err(json.error(row, DataError::Expected("as many values as there are columns")));
        }
        values.clear();
        for (column, tagged) in self.columns.iter().zip(tagged_values) {
            values.push(value::read(json, column, tagged)?);
        }
        Ok(row.len())
    }
}

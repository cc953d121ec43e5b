//! The key of a plain table: the columns that tell which row is which.
//!
//! All versions that are compared get the same key. The *name* of a row is the value of its key, which stands for the
//! row wherever a DOTSV record has its id. In a table without a key, it is all the row's values.

use std::borrow::Cow;
use std::collections::hash_map::Entry;

use super::{PlainTable, RowSyntax, Spec, WantedKey};
use crate::model::{PlainError, joined_key, split_key};
use crate::store::Error;
use crate::support::bytes::count_lines;
use crate::support::hashed::{HashedMap, hash};
use crate::support::parallel;
use crate::support::show::did_you_mean;

/// The rows of JSON Lines that are read to learn which members there are.
const ROWS_SAMPLED: usize = 1000;

impl Spec {
    /// The name of the row that a user means by `typed`. The values of a key of several columns may be quoted or padded.
    pub fn key_meant_by(&self, typed: &str) -> String {
        if self.key.names().len() < 2 && self.key != WantedKey::NoKey {
            return typed.into();
        }
        String::from_utf8_lossy(&joined_key(split_key(typed))).into_owned()
    }
}

impl PlainTable {
    /// The value of the row's key, in UTF-8. It is empty if every column of the key is, or if there is no key.
    #[inline]
    pub fn key_of<'a>(&self, row: &'a [u8]) -> Cow<'a, [u8]> {
        self.name_by(row, &self.key)
    }

    /// What users call the row.
    #[inline]
    pub fn name_of<'a>(&self, row: &'a [u8]) -> Cow<'a, [u8]> {
        if self.wanted_key == WantedKey::NoKey {
            return joined_key(self.cells(row).into_iter().map(|cell| self.text_of(cell.raw))).into();
        }
        self.key_of(row)
    }

    #[inline]
    fn name_by<'a>(&self, row: &'a [u8], key: &[String]) -> Cow<'a, [u8]> {
        if let [only] = key {
            return self.cell_text(row, only);
        }
        joined_key(key.iter().map(|column| self.cell_text(row, column))).into()
    }

    /// The columns in the file's order. For JSON Lines, they are the members of the first rows.
    pub fn leading_columns(&self) -> Vec<String> {
        if self.syntax != RowSyntax::JsonLines {
            return self.columns.clone();
        }
        self.leading_members
            .get_or_init(|| self.members_of_first_rows())
            .clone()
    }

    fn members_of_first_rows(&self) -> Vec<String> {
        let mut seen = HashedMap::default();
        let mut columns = Vec::new();
        for cell in self.data_rows().take(ROWS_SAMPLED).flat_map(|row| self.cells(row.text)) {
            if seen.insert(hash(&cell.column), ()).is_none() {
                columns.push(String::from_utf8_lossy(&cell.column).into_owned());
            }
        }
        columns
    }

    /// Whether the table has this column, or has no row that could lack it.
    fn may_have(&self, column: &str) -> bool {
        if self.syntax != RowSyntax::JsonLines {
            return !self.has_header() || self.place_of(column).is_some();
        }
        let mut rows = self.data_rows().peekable();
        rows.peek().is_none() || rows.any(|row| self.raw_cell(row.text, column).is_some())
    }

    /// Whether only a few rows repeat a name under `key`. A row that is there twice is a slip, and doesn't count.
    fn is_nearly_unique_by(&self, key: &[String]) -> bool {
        let mut rows = HashedMap::default();
        let mut repeats = 0;
        let most_in_any_case = few_of(count_lines(&self.text) + 1);
        for row in self.data_rows().filter(|row| !self.is_bare_text(row.text)) {
            match rows.entry(hash(&self.name_by(row.text, key))) {
                Entry::Vacant(free) => {
                    free.insert(row.start);
                }
                Entry::Occupied(first) if self.row_at(*first.get()).text == row.text => {}
                Entry::Occupied(_) if repeats == most_in_any_case => return false,
                Entry::Occupied(_) => repeats += 1,
            }
        }
        repeats <= few_of(rows.len() + repeats)
    }
}

/// How many of `rows` are a few: one in twenty, or in a short table up to three.
fn few_of(rows: usize) -> usize {
    (rows / 20).max(((rows + 1) / 4).min(3))
}

/// Gives all `tables` the key that is `wanted`. A column may have its name in any of them.
pub fn choose_key(tables: &mut [&mut PlainTable], wanted: &WantedKey) -> Result<(), Error> {
    let read: Vec<&PlainTable> = tables.iter().map(|table| &**table).collect();
    let key = match wanted {
        WantedKey::Named(names) => names.iter().map(|name| find(&read, name)).collect::<Result<_, _>>()?,
        WantedKey::Guessed => guess(&read)?,
        WantedKey::NoKey => Vec::new(),
    };
    for table in tables {
        table.key.clone_from(&key);
    }
    Ok(())
}

/// Like [`choose_key`], but the key is guessed if a version lacks it. Reading a table needs no particular key.
pub fn choose_any_key(tables: &mut [&mut PlainTable], wanted: &WantedKey) {
    if choose_key(tables, wanted).is_ok() || choose_key(tables, &WantedKey::Guessed).is_ok() {
        return;
    }
    // The versions have no column in common.
    for table in tables {
        table.key = guess(&[table]).unwrap_or_default();
    }
}

/// The column that some version calls `name`. Letter case only counts if that tells two columns apart.
fn find(tables: &[&PlainTable], name: &str) -> Result<String, Error> {
    let named = tables.iter().flat_map(|table| table.names.iter().zip(&table.columns));
    let exact = named.clone().find(|(written, _)| *written == name);
    let found = exact.or_else(|| named.clone().find(|(written, _)| written.eq_ignore_ascii_case(name)));
    let column = found.map_or(name, |(_, column)| column);
    match tables.iter().find(|table| !table.may_have(column)) {
        None => Ok(column.into()),
        Some(lacking) => Err(missing(lacking, name)),
    }
}

fn missing(table: &PlainTable, name: &str) -> Error {
    let error = PlainError::NoKeyColumn {
        name: name.into(),
        guess: did_you_mean(name, table.leading_columns()),
    };
    table.error_at(table.header.start, error)
}

/// The fewest leading columns that are nearly unique in every table, or else all that the tables share.
fn guess(tables: &[&PlainTable]) -> Result<Vec<String>, Error> {
    let all_columns = tables.iter().map(|table| table.leading_columns());
    let Some(mut columns) = all_columns.into_iter().find(|columns| !columns.is_empty()) else {
        return Ok(Vec::new());
    };
    if tables[0].syntax == RowSyntax::JsonLines {
        columns.sort_by_key(|column| (column != "id", column != "_id"));
    }
    let first = columns[0].clone();
    columns.retain(|column| tables.iter().all(|table| table.may_have(column)));
    if columns.is_empty() {
        return find(tables, &first).map(|column| vec![column]);
    }
    for count in 1..columns.len() {
        let key = &columns[..count];
        if !parallel::map(tables, |table| table.is_nearly_unique_by(key)).contains(&false) {
            return Ok(key.into());
        }
    }
    Ok(columns)
}

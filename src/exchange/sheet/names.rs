//! Which field each column of a file goes into.
//!
//! Columns with one name make one array. A column without a name goes by its letter, once it is seen to hold a value.

use std::collections::{BTreeMap, HashSet};

use crate::exchange::{DataError, ID_COLUMN, LABEL_COLUMN};
use crate::model::Key;
use crate::text::sheet::{column_letters, trimmed};

/// A field, and the columns that go into it.
pub(super) struct Column {
    pub key: Key<'static>,
    /// There is at least one.
    pub places: Vec<usize>,
}

/// The columns of a file.
#[derive(Default)]
pub(super) struct Names {
    /// In key order, without the id's.
    pub columns: Vec<Column>,
    pub id_place: Option<usize>,
    /// The places within `width` that have no name yet.
    pub unnamed: Vec<usize>,
    /// How many places the header has.
    pub width: usize,
}

impl Names {
    /// `cells` are those of the header, and `known` are the sorted keys of the table.
    pub fn of_header(cells: &[&[u8]], known: &[Key<'static>]) -> Result<Self, DataError> {
        let as_written: HashSet<&[u8]> = cells.iter().map(|cell| trimmed(cell)).collect();
        let mut names = Self {
            width: cells.len(),
            ..Self::default()
        };
        let mut places: BTreeMap<Key, Vec<usize>> = BTreeMap::new();
        for (place, cell) in cells.iter().enumerate() {
            let mut key = key_for(cell, known);
            // `Name` only stands for the table's `name` if the file has no `name` too.
            if *key.text() != **cell && as_written.contains(&*key.text()) {
                key = Key::from_text(trimmed(cell)).into_owned();
            }
            if key.stored().is_empty() {
                names.unnamed.push(place);
            } else if key.stored() != ID_COLUMN.as_bytes() {
                places.entry(key).or_default().push(place);
            } else if names.id_place.replace(place).is_some() {
                return Err(DataError::RepeatedColumn(ID_COLUMN.into()));
            }
        }
        names.columns = places.into_iter().map(|(key, places)| Column { key, places }).collect();
        Ok(names)
    }

    /// Adds places without names, until there are `width`.
    pub fn widen(&mut self, width: usize) {
        self.unnamed.extend(self.width..width);
        self.width = self.width.max(width);
    }

    /// What the column at `place` would be called. With `has_labels`, the first column is that of pandas or R.
    pub fn key_for_unnamed(&self, place: usize, has_labels: bool) -> Key<'static> {
        let mut name = if place == 0 && has_labels {
            LABEL_COLUMN.into()
        } else {
            column_letters(place)
        };
        while self.position(&Key::from_text(name.as_bytes())).is_ok() {
            name = format!("{name}:{}", place + 1);
        }
        Key::from_text(name.as_bytes()).into_owned()
    }

    /// Gives the unnamed column at `place` the `key` from [`Self::key_for_unnamed`].
    pub fn name(&mut self, place: usize, key: Key<'static>) {
        self.unnamed.retain(|&other| other != place);
        let (Ok(at) | Err(at)) = self.position(&key);
        let places = vec![place];
        self.columns.insert(at, Column { key, places });
    }

    fn position(&self, key: &Key) -> Result<usize, usize> {
        self.columns.binary_search_by(|column| column.key.cmp(key))
    }

    /// The keys in the order of the file.
    pub fn in_file_order(&self) -> Vec<Key<'static>> {
        let mut columns: Vec<&Column> = self.columns.iter().collect();
        columns.sort_by_key(|column| column.places[0]);
        columns.into_iter().map(|column| column.key.clone()).collect()
    }
}

/// The fields that the user means by the `typed` keys. `names` are the sorted keys of the file's columns.
pub fn key_fields(typed: &[String], names: &[Key<'static>]) -> Result<Vec<Key<'static>>, DataError> {
    let mut fields = Vec::new();
    for typed in typed {
        let key = key_for(typed.as_bytes(), names);
        if !names.contains(&key) {
            return Err(DataError::UnknownColumn {
                typed: typed.clone(),
                known: names.iter().map(Key::name).collect(),
            });
        }
        // The id matches rows to records anyway.
        if key.stored() != ID_COLUMN.as_bytes() && !fields.contains(&key) {
            fields.push(key);
        }
    }
    Ok(fields)
}

/// The key that a header cell stands for: one of `known`, which is sorted, even in another case, or else a new one.
fn key_for(cell: &[u8], known: &[Key<'static>]) -> Key<'static> {
    let as_written = Key::from_text(cell).into_owned();
    if known.binary_search(&as_written).is_ok() {
        return as_written;
    }
    let key = Key::from_text(trimmed(cell)).into_owned();
    if known.binary_search(&key).is_ok() {
        return key;
    }
    let lower_case = key.name().to_lowercase();
    if lower_case == ID_COLUMN {
        return Key::from_stored(ID_COLUMN.as_bytes());
    }
    let mut alike = known
        .iter()
        .filter(|other| other.stored().len() == key.stored().len() && other.name().to_lowercase() == lower_case);
    match (alike.next(), alike.next()) {
        (Some(only), None) => only.clone(),
        _ => key,
    }
}

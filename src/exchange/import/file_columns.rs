//! What a file says about its columns: their order, and any types that its format knows. `--schema` goes by this.

use std::collections::HashMap;

use crate::model::Key;
use crate::schema::Type;

/// The columns in the order in which the file first names them.
#[derive(Default)]
pub struct FileColumns {
    columns: Vec<FileColumn>,
    /// Where each key, as it is stored, is in `columns`.
    places: HashMap<Vec<u8>, usize>,
}

/// One column of a file.
pub struct FileColumn {
    pub key: Key<'static>,
    /// The type that the file gives the whole column, as Parquet does.
    pub declared: Option<Type>,
    /// Whether the file marks some value as text, whatever it looks like.
    pub has_text: bool,
    /// Whether it marks some value as a number or a boolean.
    pub has_non_text: bool,
}

impl FileColumns {
    /// The column of `key`, which is added if it is new.
    pub fn column(&mut self, key: &Key) -> &mut FileColumn {
        if let Some(&place) = self.places.get(key.stored()) {
            return &mut self.columns[place];
        }
        let place = self.columns.len();
        self.places.insert(key.stored().into(), place);
        self.columns.push(FileColumn {
            key: key.clone().into_owned(),
            declared: None,
            has_text: false,
            has_non_text: false,
        });
        &mut self.columns[place]
    }

    /// Puts the columns in the order of `keys`, for a reader that has met them in another.
    pub fn reorder(&mut self, keys: &[Key]) {
        let ranks: HashMap<&[u8], usize> = keys.iter().map(Key::stored).zip(0..).collect();
        self.columns
            .sort_by_key(|column| ranks.get(column.key.stored()).copied());
        self.places = self
            .columns
            .iter()
            .map(|column| column.key.stored().into())
            .zip(0..)
            .collect();
    }

    /// All of them.
    pub fn all(&self) -> &[FileColumn] {
        &self.columns
    }
}

//! The schema files that a transaction changes.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::identity;
use crate::schema::Schema;
use crate::store::{Error, FileWrite, rules};
use crate::support::{FileContext, show};
use crate::table::ensure_safe_to_write;
use crate::text::encoding::bom_len;

/// By the [`identity`] of their paths.
#[derive(Clone, Default)]
pub(super) struct Schemas(BTreeMap<PathBuf, SchemaFile>);

/// `None` stands for no file.
#[derive(Clone)]
struct SchemaFile {
    path: PathBuf,
    stored: Option<Vec<u8>>,
    now: Option<Schema>,
}

impl Schemas {
    /// The schema at `path`, if the transaction has put one there.
    pub fn changed(&self, path: &Path) -> Option<&Schema> {
        // Most transactions change none, and need not look at any path.
        if self.0.is_empty() {
            return None;
        }
        self.0.get(&identity(path))?.now.as_ref()
    }

    /// The schema at `path` by now, with its references as they are written.
    pub fn at(&self, path: &Path) -> Result<Option<Schema>, Error> {
        match self.0.get(&identity(path)) {
            Some(file) => Ok(file.now.clone()),
            None if path.exists() => rules::read_schema(path).map(Some),
            None => Ok(None),
        }
    }

    /// Gives the schema at `path` this `text`, or with none, removes it.
    pub fn set(&mut self, path: &Path, text: Option<&str>) -> Result<(), crate::table::Error> {
        ensure_safe_to_write(path)?;
        let parsed = text.map(|text| Schema::parse(&show::path(path), text.as_bytes()));
        let now = parsed.transpose().map_err(Error::from)?;
        let stored = match self.0.get(&identity(path)) {
            Some(file) => file.stored.clone(),
            None => match std::fs::read(path) {
                Err(error) if error.kind() == ErrorKind::NotFound => None,
                read => Some(read.context("read", path)?),
            },
        };
        let path = path.to_owned();
        self.0.insert(identity(&path), SchemaFile { path, stored, now });
        Ok(())
    }

    /// The files that differ from what is stored.
    pub fn writes(&self) -> Vec<FileWrite> {
        let mut writes = Vec::new();
        for SchemaFile { path, stored, now } in self.0.values() {
            let mark = stored.as_deref().map_or(&[][..], |text| &text[..bom_len(text)]);
            let new = now
                .as_ref()
                .map(|schema| [mark, &schema.text.as_bytes()[bom_len(schema.text.as_bytes())..]].concat());
            if new != *stored {
                writes.push(FileWrite {
                    path: path.clone(),
                    old: stored.clone(),
                    new,
                });
            }
        }
        writes
    }
}

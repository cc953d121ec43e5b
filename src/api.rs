//! The public API. It wraps the inner types, so that those stay free to change.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use crate::dotsv::merge::Inputs;
use crate::merge::{Options, Sides, Version};
use crate::model::{Id, Key};
use crate::store::{Batch, Settings, Snapshot};
use crate::support::{FileContext, Hint};
use crate::table::{library_settings, open_for_library};
use crate::{model, store, table};

/// Why a database could not be read or changed. Its text gives the file and the line.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(table::Error);

impl Error {
    fn of(error: impl Into<table::Error>) -> Self {
        Self(error.into())
    }

    /// What the user could do about it.
    pub fn hint(&self) -> Option<String> {
        self.0.hint()
    }
}

/// A field's value. Numbers, booleans and dates are text, digit for digit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    /// A string.
    Text(String),
    /// An array of strings.
    List(Vec<String>),
}

fn string(text: &[u8]) -> String {
    String::from_utf8_lossy(text).into_owned()
}

fn public(value: model::Value) -> Value {
    match value.elements() {
        Some(elements) => Value::List(elements.iter().map(|element| string(element)).collect()),
        None => Value::Text(string(&value.text())),
    }
}

/// A database as it was when it was opened, with its pending actions replayed.
///
/// A large file is mapped into memory. Writers that go through this crate or `git tsdb` never disturb that, but if
/// another program cuts the file short, the process gets `SIGBUS`.
pub struct Database {
    snapshot: Snapshot,
    /// Holds the lock that keeps writers from patching the file in place.
    _file: store::Database,
}

impl Database {
    /// Opens and verifies the file, or the folder of a split table.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        if !path.as_ref().exists() {
            store::finish_interrupted_above(path.as_ref()).map_err(Error::of)?;
        }
        let file = open_for_library(path.as_ref()).map_err(Error::of)?;
        Ok(Self {
            snapshot: file.snapshot().map_err(Error::of)?.clone(),
            _file: file,
        })
    }

    /// The record with this id, found by binary search.
    pub fn get(&self, id: &str) -> Option<Record<'_>> {
        self.snapshot.get(Id::parse(id.as_bytes()).ok()?).map(Record)
    }

    /// Every record, in id order.
    pub fn records(&self) -> impl Iterator<Item = Record<'_>> {
        self.snapshot.records().map(Record)
    }
}

/// One record of a [`Database`].
#[derive(Clone, Copy, Debug)]
pub struct Record<'a>(model::Record<'a>);

impl<'a> Record<'a> {
    /// Its twelve characters.
    pub fn id(self) -> String {
        self.0.id().to_string()
    }

    /// The value under `key`.
    pub fn get(self, key: &str) -> Option<Value> {
        self.0.get(&Key::from_text(key.as_bytes())).map(public)
    }

    /// Every key and value, in key order.
    pub fn fields(self) -> impl Iterator<Item = (String, Value)> + 'a {
        self.0.fields().map(|(key, value)| (key.name(), public(value)))
    }
}

/// Applies the lines of an action file, whole or not at all, and durably. A missing database is created.
///
/// It waits for its turn among other writers, and for git if that is at work on the files. It enforces the database's
/// schema, and ignores the `tsdb.*` keys of git config. A missing database that git tracks is an error.
pub fn apply(database: impl AsRef<Path>, actions: impl Read) -> Result<(), Error> {
    let database = database.as_ref();
    let batch = Batch::read("actions", actions).map_err(Error::of)?;
    let settings = Settings {
        wait: true,
        ..library_settings(database).map_err(Error::of)?
    };
    store::apply(database, &batch, &settings).map_err(Error::of)
}

/// What [`merge`] gives.
#[derive(Debug)]
#[non_exhaustive]
pub struct Merged {
    /// The merged file, in compact form, with git's markers around each record in conflict.
    pub text: Vec<u8>,
    /// How many conflicts are marked.
    pub conflicts: usize,
}

/// Merges three versions of a database by record, field and array element, without a schema.
pub fn merge(base: &[u8], ours: &[u8], theirs: &[u8]) -> Result<Merged, Error> {
    let names = Sides::from(Version::ALL).map(|version| version.name().into());
    let texts = Sides { base, ours, theirs }.map(|text| Arc::new(text.to_vec().into()));
    let options = Options::default();
    let inputs = Inputs::parse(&names, &texts, &options).map_err(Error::of)?;
    let merged = crate::dotsv::merge::merge(&inputs, &options, &|| false);
    let merged = merged.spilling().map_err(Error::of)?;
    Ok(Merged {
        text: merged.text.pieces().collect::<Vec<_>>().concat(),
        conflicts: merged.conflict_count,
    })
}

//! Which record a word on the command line stands for.

use std::collections::BTreeSet;
use std::path::Path;

use super::CommandError;
use crate::model::{FormatError, RecordKey, RecordName};
use crate::search;
use crate::support::show;
use crate::table::{Kind, Table};

/// How users name the records of one table.
pub struct Naming<'a> {
    pub path: &'a Path,
    pub kind: &'a Kind,
    pub key: RecordKey,
}

impl<'a> Naming<'a> {
    /// For the table that the user called `path`, by its schema at `revision` or else in the work tree.
    pub fn of(path: &'a Path, kind: &'a Kind, revision: Option<&str>) -> Self {
        let key = if kind.has_ids() {
            Table::key(path, revision)
        } else {
            RecordKey::default()
        };
        Self { path, kind, key }
    }

    /// The name of the record that the user means by `typed`: an id, or the value of the key.
    pub fn name(&self, typed: &str) -> Result<RecordName, CommandError> {
        Ok(self.names(&[typed.into()])?.remove(0))
    }

    /// Like [`Self::name`], for several, in their order.
    pub fn names(&self, typed: &[String]) -> Result<Vec<RecordName>, CommandError> {
        let mut names = Vec::new();
        for typed in typed {
            names.push(match self.kind.name_meant_by(typed) {
                Ok(name) => name,
                Err(_) if !self.key.is_empty() => self.key.name_meant_by(typed),
                Err(error) => return Err(untracked(self.path).unwrap_or_else(|| not_an_id(typed, &error))),
            });
        }
        // A table that can't be read has no keys to find, and the command says what is wrong with it.
        let _ = self.find_keys_spelled_like_ids(&mut names);
        Ok(names)
    }

    /// Like [`Self::names`], in order and each once.
    pub fn sorted_names(&self, typed: &[String]) -> Result<Vec<RecordName>, CommandError> {
        Ok(Vec::from_iter(BTreeSet::from_iter(self.names(typed)?)))
    }

    /// An id that the table has wins. Any other may be some record's key.
    fn find_keys_spelled_like_ids(&self, names: &mut [RecordName]) -> Result<(), CommandError> {
        let ids = BTreeSet::from_iter(
            names
                .iter()
                .filter_map(|name| if let RecordName::Id(id) = name { Some(*id) } else { None }),
        );
        if self.key.0.len() != 1 || ids.is_empty() {
            return Ok(());
        }
        let table = Table::open(self.path, None)?;
        let present = table.select(&Vec::from_iter(ids))?;
        let mut missing = Vec::from_iter(
            names
                .iter_mut()
                .filter(|name| matches!(name, RecordName::Id(id) if present.get(*id).is_none())),
        );
        if missing.is_empty() {
            return Ok(());
        }
        let as_keys = Vec::from_iter(missing.iter().map(|name| RecordName::Key(name.to_string())));
        let found = table.select(&search::ids_of(&as_keys, &self.key, |predicate| {
            table.narrow(predicate).map(|narrowed| narrowed.snapshot)
        })?)?;

        let keys = BTreeSet::from_iter(found.records().filter_map(|record| self.key.value_in(record)));
        for (name, as_key) in missing.iter_mut().zip(as_keys) {
            if keys.contains(&name.to_string()) {
                **name = as_key;
            }
        }
        Ok(())
    }
}

/// The error for a file that is named like CSV or JSON, and is only taken for DOTSV because no attribute names it.
pub fn untracked(path: &Path) -> Option<CommandError> {
    let is_other_kind = Kind::named_like(path).is_some_and(|kind| !kind.is_dotsv());
    let is_no_dotsv =
        || Table::open(path, None).is_ok_and(|table| table.kind().is_dotsv() && table.snapshot().is_err());
    (is_other_kind && path.is_file() && is_no_dotsv()).then(|| {
        CommandError::new(
            format!("{} is not tracked as a table on this branch", show::path(path)),
            format!("run `git tsdb track {} --key COLUMN`", show::shell_path(path)),
        )
    })
}

fn not_an_id(typed: &str, error: &FormatError) -> CommandError {
    let example = if typed.contains('=') {
        typed.into()
    } else {
        format!("name={typed}")
    };
    let example = show::excerpt(example.as_bytes());
    let hint = format!(
        "an id has twelve letters and digits; to name a record by a field, write for example --where {}",
        show::shell_word(&example)
    );
    CommandError::new(error.to_string(), hint)
}

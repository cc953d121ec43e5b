//! Works out which tables, records and fields the arguments of `resolve` mean.
//!
//! Whatever is named must be in conflict, and `--where` must fit exactly one record.

use std::path::{Path, PathBuf};

use super::Args;
use crate::cli::{CommandError, args};
use crate::format::{Field, Id, Key, Value};
use crate::merge::ConflictedFile;
use crate::repo::Repo;
use crate::resolve::{Scope, Table, Unmatched, ids_where};
use crate::support::text::{self, quoted};

/// `path`, or if there is no such file here, the one that it names from the top of the work tree, as git prints it.
pub(super) fn locate(path: &Path) -> PathBuf {
    if path.symlink_metadata().is_err()
        && let Ok(repo) = Repo::current()
        && !matches!(repo.unmerged(path), Ok(Some(_)))
    {
        let from_top = repo.path_from_here(path);
        if from_top.is_file() || matches!(repo.unmerged(&from_top), Ok(Some(_))) {
            return from_top;
        }
    }
    path.into()
}

impl Args {
    /// The table that was named, or else every unmerged one.
    pub(super) fn tables(&mut self) -> Result<Vec<PathBuf>, CommandError> {
        // Without a table, the first argument is an id.
        if let Some(id) = self.db.take_if(|path| is_id(path) && !path.exists()) {
            self.ids.push(text::path(&id));
        }
        if let Some(path) = &self.db {
            return Ok(vec![locate(path)]);
        }
        let repo = Repo::current()?;
        let unmerged = repo.unmerged_tables()?;
        let paths: Vec<_> = unmerged.iter().map(|table| repo.path_from_here(&table.path)).collect();
        let needs_one = self.is_narrowed() || !self.set.is_empty() || self.into.is_some();
        if needs_one && paths.len() > 1 {
            let names: Vec<_> = paths.iter().map(|path| text::shell_path(path)).collect();
            return Err(CommandError::usage(
                format!(
                    "{} databases have conflicts, and these arguments are about one",
                    paths.len()
                ),
                format!("name one of them first: {}", names.join(", ")),
            ));
        }
        Ok(paths)
    }

    /// Whether the arguments name records or fields.
    pub(super) fn is_narrowed(&self) -> bool {
        !self.ids.is_empty() || !self.criteria.is_empty() || !self.keys.is_empty()
    }

    /// The records and fields that were named.
    pub(super) fn scope(&self, table: &Table) -> Result<Scope, CommandError> {
        if !self.is_narrowed() {
            return Ok(Scope::default());
        }
        let file = table.read()?;
        let place = format!("the conflicts of {}", table.name());
        let mut ids = Vec::new();
        for word in &self.ids {
            ids.push(args::id(word)?);
        }
        if !self.criteria.is_empty() {
            ids.push(self.id_where(&file, &place)?);
        }
        ids.sort_unstable();
        let keys = self.keys.clone();
        let scope = Scope { ids, keys };
        match scope.unmatched(&file)? {
            None => Ok(scope),
            Some(Unmatched::Key { key, disputed }) => Err(args::unknown_key(&key, &place, &disputed)),
            Some(Unmatched::Id(id)) => {
                let known = file.conflicts().flatten().filter_map(|conflict| conflict.id);
                Err(args::unknown_id(id, &place, known))
            }
        }
    }

    /// The one record in conflict that --where stands for.
    fn id_where(&self, file: &ConflictedFile, place: &str) -> Result<Id, CommandError> {
        const LISTED: usize = 5;
        let mut wanted: Vec<Field> = Vec::new();
        for criterion in &self.criteria {
            let Some((key, value)) = criterion.split_once('=') else {
                return Err(CommandError::usage(
                    format!("{} is not key=value", quoted(criterion)),
                    "write it like --where name=Ada",
                ));
            };
            wanted.push((Key::from_text(key.as_bytes()), Value::from_text(value.as_bytes())));
        }
        let criteria = quoted(self.criteria.join(" "));
        match ids_where(file, &wanted, LISTED)?[..] {
            [id] => Ok(id),
            [] => Err(CommandError::new(
                format!("no record in {place} has {criteria}"),
                "`git tsdb conflicts` lists the records that are in conflict",
            )),
            ref several => {
                let ids: Vec<_> = several.iter().map(Id::as_str).collect();
                Err(CommandError::new(
                    format!("more than one record in {place} has {criteria}"),
                    format!("add another --where, or name an id, such as {}", ids.join(" or ")),
                ))
            }
        }
    }
}

fn is_id(word: &Path) -> bool {
    Id::parse(word.as_os_str().as_encoded_bytes()).is_ok()
}

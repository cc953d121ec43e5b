//! Works out which tables, records and fields the arguments of `resolve` mean.
//!
//! Whatever is named must be in conflict, and `--where` must fit exactly one record.

use std::path::{Path, PathBuf};

use super::Args;
use crate::cli::{CommandError, args};
use crate::git::Repo;
use crate::merge::{Conflict, ConflictedFile};
use crate::model::{Id, RecordName, table_of};
use crate::ops::merging::unmerged::unmerged_table;
use crate::ops::resolve::{ConflictedTable, Scope, Unmatched, conflicted_tables, conflicts_where};
use crate::support::show;
use crate::support::show::quoted;

/// `path`, or if there is no such file here, the one that it names from the top of the work tree, as git prints it.
/// A part, which is what `git mergetool` passes, stands for its split table.
pub(super) fn locate(path: &Path) -> PathBuf {
    let path = table_of(path.components().as_path());
    if path.symlink_metadata().is_err()
        && let Ok(repo) = Repo::current()
        && !matches!(unmerged_table(&repo, path), Ok(Some(_)))
    {
        let from_top = repo.path_from_here(path);
        if crate::store::is_table(&from_top) || matches!(unmerged_table(&repo, &from_top), Ok(Some(_))) {
            return from_top;
        }
    }
    path.into()
}

impl Args {
    /// The table that was named, or else every one that has conflicts.
    pub(super) fn tables(&mut self) -> Result<Vec<PathBuf>, CommandError> {
        self.db = self.db.as_deref().map(locate);
        if let Some(word) = self.db.take_if(|word| names_a_record(word)) {
            self.ids.push(show::path(&word));
        }
        if let Some(path) = &self.db {
            return Ok(vec![path.clone()]);
        }
        let paths = conflicted_tables(&Repo::current()?)?;
        if paths.is_empty() && !self.ids.is_empty() {
            return Err(CommandError::new(
                format!("{} is not a table, and no table has conflicts", quoted(&self.ids[0])),
                "`git tsdb status` lists the tables",
            ));
        }
        let needs_one = self.is_narrowed() || !self.set.is_empty() || self.into.is_some();
        if needs_one && paths.len() > 1 {
            let names: Vec<_> = paths.iter().map(|path| show::shell_path(path)).collect();
            return Err(CommandError::usage(
                format!(
                    "{} tables have conflicts, and these arguments are about one",
                    paths.len()
                ),
                format!("name one of them first: {}", names.join(", ")),
            ));
        }
        Ok(paths)
    }

    /// Whether the arguments name records or fields.
    pub(super) fn is_narrowed(&self) -> bool {
        !self.ids.is_empty() || self.lookup.is_given() || !self.keys.is_empty()
    }

    /// The records and fields that were named.
    pub(super) fn scope(&self, table: &ConflictedTable) -> Result<Scope, CommandError> {
        if !self.is_narrowed() {
            return Ok(Scope::default());
        }
        let file = table.read()?;
        let place = format!("the conflicts of {}", table.name());
        let names = args::record_names(&table.kind, &self.ids)?;
        let mut ids: Vec<Id> = names.iter().map(|name| id_in(&file, name)).collect();
        if self.lookup.is_given() {
            ids.push(self.id_where(&file, &place)?);
        }
        ids.sort_unstable();
        let keys = self.keys.clone();
        let scope = Scope { ids, keys };
        match scope.unmatched(&file)? {
            None => Ok(scope),
            Some(Unmatched::Key { key, disputed }) => Err(args::unknown_key(&key, &place, &disputed)),
            Some(Unmatched::Id(id)) => {
                let name = names
                    .into_iter()
                    .find(|name| name.digest() == id)
                    .unwrap_or(RecordName::Id(id));
                let known = file
                    .conflicts()
                    .flatten()
                    .filter_map(|conflict| conflict.record_name().cloned());
                Err(args::unknown_record(&name, &place, known))
            }
        }
    }

    /// The one record in conflict that --where stands for.
    fn id_where(&self, file: &ConflictedFile, place: &str) -> Result<Id, CommandError> {
        const LISTED: usize = 5;
        let criteria = self.lookup.as_typed();
        let found = conflicts_where(file, &self.lookup.predicate(), LISTED)?;
        let ids: Vec<Id> = found.iter().filter_map(|conflict| conflict.id()).collect();
        match ids[..] {
            [id] if id.is_of_row()
                && file
                    .conflicts()
                    .flatten()
                    .filter(|other| other.id() == Some(id))
                    .count()
                    > 1 =>
            {
                Err(CommandError::new(
                    format!("the row with {criteria} shares its key with another row in {place}"),
                    "without a choice, `git tsdb resolve` asks about each; or name the key, to choose for all of them",
                ))
            }
            [id] => Ok(id),
            [] => Err(CommandError::new(
                format!("no record in {place} has {criteria}"),
                "`git tsdb conflicts` lists the records that are in conflict",
            )),
            _ => {
                let names = found.iter().filter_map(Conflict::name);
                let ids: Vec<_> = names.map(|name| show::excerpt(name.as_bytes())).collect();
                Err(CommandError::new(
                    format!("more than one record in {place} has {criteria}"),
                    format!("add another --where, or name an id, such as {}", ids.join(" or ")),
                ))
            }
        }
    }
}

/// A row whose key has changed goes by its old key. Its new one will do too, unless that is another row's old key.
fn id_in(file: &ConflictedFile, name: &RecordName) -> Id {
    let id = name.digest();
    let RecordName::Key(key) = name else { return id };
    let mut by_new_name = None;
    for conflict in file.conflicts().flatten() {
        if conflict.id() == Some(id) {
            return id;
        }
        if conflict.new_names.contains(key) {
            by_new_name = by_new_name.or(conflict.id());
        }
    }
    by_new_name.unwrap_or(id)
}

/// Whether the first argument is meant for a record, because the table was left out.
fn names_a_record(word: &Path) -> bool {
    let typed = show::path(word);
    let looks_like_a_path = typed.contains(['.', '/']) && !typed.contains('=');
    if looks_like_a_path || word.exists() || show::similar_file(word).is_some() {
        return false;
    }
    Repo::current().is_ok_and(|repo| matches!(unmerged_table(&repo, word), Ok(None)))
}

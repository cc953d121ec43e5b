//! Works out which tables, records and fields the arguments of `resolve` mean.
//!
//! Whatever is named must be in conflict, and `--where` must fit exactly one record.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::Args;
use crate::cli::naming::Naming;
use crate::cli::render::conflict;
use crate::cli::{CommandError, args};
use crate::git::Repo;
use crate::merge::{Conflict, ConflictedFile};
use crate::model::{Id, RecordKey, RecordName, table_of};
use crate::ops::merging::depth_of_references;
use crate::ops::merging::unmerged::unmerged_table;
use crate::ops::resolve::{ConflictedTable, Scope, Unmatched, conflicted_tables, conflicts_where};
use crate::schema::is_schema_path;
use crate::support::show;
use crate::support::show::quoted;
use crate::support::sides::Sides;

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
        if let Some(path) = self.db.as_deref().filter(|path| is_schema_path(path)) {
            let message = format!("{} is a schema, and `resolve` is for tables", show::path(path));
            return Err(CommandError::new(message, conflict::schema_step(path)));
        }
        if let Some(word) = self.db.take_if(|word| names_a_record(word)) {
            self.ids.push(show::path(&word));
        }
        if let Some(path) = &self.db {
            return Ok(vec![path.clone()]);
        }
        let mut paths = conflicted_tables(&Repo::current()?)?;
        // A new key in one table may settle conflicts in those that refer to it.
        paths.sort_by_cached_key(|path| depth_of_references(path));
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
        let naming = Naming::of(&table.path, &table.kind, None);
        let names = naming.sorted_names(&self.ids)?;
        let mut ids: Vec<Id> = names
            .iter()
            .map(|name| ids_in(&file, name, &naming.key))
            .collect::<Vec<_>>()
            .concat();
        if self.lookup.is_given() {
            ids.extend(self.ids_where(&file, &place)?);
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
                let known = file.conflicts().flatten().filter_map(|conflict| match name {
                    RecordName::Id(_) => conflict.record_name().cloned(),
                    RecordName::Key(_) => conflict.key_value(&naming.key).map(RecordName::Key),
                });
                Err(args::unknown_record(&name, &place, known))
            }
        }
    }

    /// The records in conflict that --where stands for: one, unless the user said --all.
    fn ids_where(&self, file: &ConflictedFile, place: &str) -> Result<Vec<Id>, CommandError> {
        const LISTED: usize = 5;
        let criteria = self.lookup.as_typed();
        let found = conflicts_where(
            file,
            &self.lookup.predicate(),
            if self.all { usize::MAX } else { LISTED },
        )?;
        let ids: Vec<Id> = found.iter().filter_map(|conflict| conflict.id()).collect();
        let chosen: HashSet<Id> = ids.iter().copied().collect();
        let with_same_names = file
            .conflicts()
            .flatten()
            .filter(|other| other.id().is_some_and(|id| chosen.contains(&id)));
        match ids[..] {
            [_, ..] if (self.all || ids.len() == 1) && with_same_names.count() > ids.len() => Err(CommandError::new(
                format!("the row with {criteria} shares its key with another row in {place}"),
                "without a choice, `git tsdb resolve` asks about each; or name the key, to choose for all of them",
            )),
            [_] => Ok(ids),
            [_, _, ..] if self.all => Ok(ids),
            [] => Err(CommandError::new(
                format!("no record in {place} has {criteria}"),
                "`git tsdb conflicts` lists the records that are in conflict",
            )),
            _ => {
                let names = found.iter().filter_map(Conflict::name);
                let ids: Vec<_> = names.map(|name| show::excerpt(name.as_bytes())).collect();
                Err(CommandError::new(
                    format!("more than one record in {place} has {criteria}"),
                    format!(
                        "add another --where, or name an id, such as {}; --all takes every one",
                        ids.join(" or ")
                    ),
                ))
            }
        }
    }
}

/// The ids of the conflicts about `name`. A record whose key has changed goes by its old key. Its new one will do too, unless
/// that is another record's old key.
fn ids_in(file: &ConflictedFile, name: &RecordName, key: &RecordKey) -> Vec<Id> {
    let typed = name.to_string();
    let mut by_name = Vec::new();
    let mut by_other_name = Vec::new();
    for conflict in file.conflicts().flatten() {
        let Sides { ours, theirs, .. } = conflict.records();
        let mut other_names = [ours, theirs]
            .into_iter()
            .flatten()
            .filter_map(|record| key.value_in(record))
            .chain(conflict.new_names.clone())
            .chain(conflict.their_id().map(|id| id.to_string()));
        if conflict.record_name() == Some(name) {
            return vec![name.digest()];
        }
        if conflict.key_value(key).as_ref() == Some(&typed) {
            by_name.extend(conflict.id());
        } else if other_names.any(|other| other == typed) {
            by_other_name.extend(conflict.id());
        }
    }
    [by_name, by_other_name]
        .into_iter()
        .find(|ids| !ids.is_empty())
        .unwrap_or(vec![name.digest()])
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

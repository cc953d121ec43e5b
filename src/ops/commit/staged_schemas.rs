//! Holds the next commit to every schema that it could break. Only the index counts here.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::inherited::Inherited;
use super::staged_table::{StagedTable, is_sealed};
use crate::git::{IndexEntry, ObjectId, Repo};
use crate::model::{Part, SplitMarker, split_table_of, table_of};
use crate::schema::Schema;
use crate::store::split::{PartFile, Parts};
use crate::store::{Snapshot, rules};
use crate::support::show;
use crate::table::content::{content, table_in};
use crate::table::listing::{database_entries, schema_entries};
use crate::table::stored_parts::{entries_in_index, read_part_blobs};
use crate::table::{Attributes, Error, Kind, Table, shared_schema_path};
use crate::{schema, store};

/// A table is checked if the commit touches it, its schema, or a table that it refers to.
pub(super) fn check_schemas(
    repo: &Repo,
    already_read: &[StagedTable],
    touched: &HashSet<PathBuf>,
    inherited: &Inherited,
) -> Result<(), Error> {
    let schemas: HashMap<PathBuf, ObjectId> = schema_entries(repo)?
        .into_iter()
        .map(|entry| (entry.path, entry.blob))
        .collect();
    if schemas.is_empty() {
        return Ok(());
    }
    let tables = TablesInIndex {
        repo,
        entries: database_entries(repo)?,
        already_read,
        inherited,
    };
    let paths = BTreeSet::from_iter(tables.entries.iter().map(|entry| table_of(&entry.path)));
    for table in paths {
        let mut schema_path = schema::path_of(table);
        if !schemas.contains_key(&schema_path)
            && let Some(shared) = shared_schema_path(repo, &repo.path_from_here(table))?
        {
            schema_path = shared;
        }
        let Some(&blob) = schemas.get(&schema_path) else {
            continue;
        };
        let schema_text = content(repo, blob, &schema_path)?;
        if is_sealed(&schema_text) {
            continue;
        }
        let is_touched = touched.contains(table) || touched.contains(&schema_path);
        let schema = match Schema::parse(&show::path(&schema_path), &schema_text) {
            Ok(schema) => schema.shared_with(table, &schema_path),
            Err(error) if is_touched && !inherited.has_broken_schema(table) => {
                return Err(store::Error::from(error).into());
            }
            // A broken schema that was committed earlier must not stop work on other tables.
            Err(_) => continue,
        };
        let refers_to_touched = schema
            .references()
            .any(|(_, reference)| touched.contains(&rules::target_of(table, reference)));
        if refers_to_touched || touched.contains(&schema_path) || (is_touched && !schema.unique_keys().is_empty()) {
            tables.enforce(table, tables.find(table)?, &schema)?;
        } else if is_touched {
            tables.enforce(table, tables.find_changed(table)?, &schema)?;
        }
    }
    Ok(())
}

/// Every table in the index, read when it is needed.
struct TablesInIndex<'a> {
    repo: &'a Repo,
    entries: Vec<IndexEntry>,
    already_read: &'a [StagedTable],
    inherited: &'a Inherited<'a>,
}

/// What the index has at a path.
enum Found {
    Table(Table, Snapshot),
    /// It is encrypted or not fetched, or was broken before a pick. Nothing can be said of it.
    Sealed,
    /// A plain file that can't be read as a table. That only stops a commit if it has a schema to keep.
    NoTable(store::Error),
    Missing,
}

impl Found {
    fn of(staged: &StagedTable) -> Self {
        let table = Table::of_bytes(show::path(&staged.path), Arc::clone(&staged.text), Kind::Dotsv);
        Self::Table(table, staged.snapshot.clone())
    }

    /// No schema is about the comments in a marker, so that is not read.
    fn of_parts(name: String, mut files: Vec<PartFile>) -> Result<Self, Error> {
        if files.iter().any(|file| is_sealed(&file.text)) {
            return Ok(Self::Sealed);
        }
        files.sort_by_key(|file| file.part);
        let marker = SplitMarker {
            count: files.iter().map(|file| file.part.count).max().unwrap_or(1),
            id: None,
            header: Vec::new(),
            footer: Vec::new(),
        };
        let table = Table::of_parts(name, Parts::new(marker, files));
        let snapshot = table.snapshot()?.clone();
        Ok(Self::Table(table, snapshot))
    }
}

impl TablesInIndex<'_> {
    fn find(&self, path: &Path) -> Result<Found, Error> {
        match self.read(path) {
            Err(_) | Ok(Found::NoTable(_)) if self.inherited.has_broken_table(path) => Ok(Found::Sealed),
            found => found,
        }
    }

    fn read(&self, path: &Path) -> Result<Found, Error> {
        if let Some(table) = self.already_read.iter().find(|table| table.path == path) {
            return Ok(Found::of(table));
        }
        if self
            .entries
            .iter()
            .any(|entry| split_table_of(&entry.path) == Some(path))
        {
            return self.find_split(path);
        }
        let Some(entry) = self.entries.iter().find(|entry| entry.path == path) else {
            return Ok(Found::Missing);
        };
        let kind = Attributes::in_repo(self.repo, path)?.kind;
        if !kind.is_dotsv() {
            let table = table_in(self.repo, show::path(path), path, Some(entry.blob), kind)?;
            return Ok(match table.snapshot().cloned() {
                _ if is_sealed(table.bytes()?) => Found::Sealed,
                Ok(snapshot) => Found::Table(table, snapshot),
                Err(error) => Found::NoTable(error),
            });
        }
        let table = StagedTable::read(self.repo, path, entry.blob)?;
        Ok(table.map_or(Found::Sealed, |table| Found::of(&table)))
    }

    fn find_split(&self, path: &Path) -> Result<Found, Error> {
        let name = show::path(path);
        let mut files = self.changed_parts(path);
        let unread: Vec<(Part, ObjectId)> = entries_in_index(path, &self.entries)
            .into_iter()
            .filter_map(|(name, blob)| Part::named(&name).zip(blob))
            .filter(|(part, _)| files.binary_search_by_key(part, |file| file.part).is_err())
            .collect();
        files.extend(read_part_blobs(self.repo, &name, path, &unread)?);
        Found::of_parts(name, files)
    }

    /// Like [`Self::find`], but of a split table only the parts that the commit changes.
    fn find_changed(&self, path: &Path) -> Result<Found, Error> {
        match self.changed_parts(path) {
            files if files.is_empty() => self.find(path),
            files => Found::of_parts(show::path(path), files),
        }
    }

    /// In order.
    fn changed_parts(&self, path: &Path) -> Vec<PartFile> {
        let of_table = self
            .already_read
            .iter()
            .filter(|file| split_table_of(&file.path) == Some(path));
        let mut files: Vec<PartFile> = of_table.filter_map(StagedTable::as_part).collect();
        files.sort_by_key(|file| file.part);
        files
    }

    /// Fails with the first record of the table at `path` that breaks `schema`.
    fn enforce(&self, path: &Path, found: Found, schema: &Schema) -> Result<(), Error> {
        let (table, snapshot) = match found {
            Found::Table(table, snapshot) => (table, snapshot),
            Found::NoTable(error) => return Err(error.into()),
            Found::Sealed | Found::Missing => return Ok(()),
        };
        let mut targets = HashMap::new();
        let mut has_unreadable_target = false;
        for (_, reference) in schema.references() {
            let target_path = rules::target_of(path, reference);
            match self.find(&target_path)? {
                Found::Table(_, target) => {
                    targets.insert(target_path, target);
                }
                Found::Sealed | Found::NoTable(_) => has_unreadable_target = true,
                Found::Missing => {}
            }
        }
        let most = self.inherited.violations_needed();
        let violations = if has_unreadable_target {
            rules::violations(schema, &snapshot, most)?
        } else {
            let open = |target: &Path| Ok::<_, Error>(targets.get(target).cloned());
            rules::audit(path, schema, &snapshot, open, most)?
        };
        let new = self.inherited.first_new(path, violations);
        match table.content()?.locate(&show::path(path), Vec::from_iter(new))?.pop() {
            Some(error) => Err(store::Error::from(Box::new(error)).into()),
            None => Ok(()),
        }
    }
}

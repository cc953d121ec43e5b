//! Finds the fields that hold ids of a table, by reading every schema on both sides of a merge.
//!
//! An id may only go, or change, when none of them can be left pointing at it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::git::{ObjectId, Repo};
use crate::model::Key;
use crate::schema::Schema;
use crate::store::rules;
use crate::support::{FileContext, folder_of, show, without_dots};
use crate::table::committed::schema_in;
use crate::table::listing::databases;
use crate::table::{Error, Table};
use crate::{schema, store};

/// A field whose schema says that it refers to records by their ids.
#[derive(PartialEq)]
pub struct ReferringField {
    /// The schema's file, from the current folder.
    pub schema: PathBuf,
    pub key: Key<'static>,
}

/// The fields that refer to ids of the table that the user called `table`. It reads the schemas in the table's folder,
/// and all of those in `HEAD` and in `commits`.
pub fn referring_fields(repo: Option<&Repo>, table: &Path, commits: &[ObjectId]) -> Result<Vec<ReferringField>, Error> {
    let mut found = Vec::new();
    let folder = folder_of(table);
    // A sparse checkout or a bare repository has no such folder.
    for entry in folder.read_dir().into_iter().flatten() {
        let path = table.with_file_name(entry.context("read", folder)?.file_name());
        if schema::is_schema_path(&path) {
            let schema = Schema::parse(&show::path(&path), &store::read_whole(&path)?).map_err(store::Error::from)?;
            let keys = keys_referring_to(table, &path, &schema);
            add_fields(&mut found, &path, keys);
        }
    }
    let Some(repo) = repo else {
        return Ok(found);
    };
    let table = repo.path_in_repo(table)?;
    for commit in repo.try_resolve("HEAD").iter().chain(commits) {
        for path in repo.files_at(*commit)? {
            if schema::is_schema_path(&path)
                && let Some(schema) = schema_in(repo, Some(*commit), &path)?
            {
                let keys = keys_referring_to(&table, &path, &schema);
                add_fields(&mut found, &repo.path_from_here(&path), keys);
            }
        }
    }
    Ok(found)
}

/// The keys in the schema at `path` that refer to ids of `table`. Both paths start from the same folder.
fn keys_referring_to(table: &Path, path: &Path, schema: &Schema) -> Vec<Key<'static>> {
    let table = without_dots(table);
    let references = schema.references();
    references
        .filter(|(_, reference)| reference.key.is_none() && rules::target_of(path, reference) == table)
        .map(|(key, _)| key.clone())
        .collect()
}

fn add_fields(found: &mut Vec<ReferringField>, schema: &Path, keys: Vec<Key<'static>>) {
    for key in keys {
        let schema = without_dots(schema);
        let field = ReferringField { schema, key };
        if !found.contains(&field) {
            found.push(field);
        }
    }
}

/// Whether there may be any [`referring_fields`]. A schema that can't be read may refer to the table too.
pub fn may_be_referenced(repo: Option<&Repo>, table: &Path, commits: &[ObjectId]) -> bool {
    !referring_fields(repo, table, commits).is_ok_and(|fields| fields.is_empty())
}

/// A table in the work tree whose schema refers to another.
pub struct Referrer {
    /// From the current folder.
    pub table: PathBuf,
    /// Each field that refers, and the field that it refers to. `None` stands for the record's id or key.
    pub fields: Vec<(Key<'static>, Option<Key<'static>>)>,
}

/// The tracked tables that refer to the one that the user called `target`. That may be one of them.
pub fn referrers_of(target: &Path) -> Result<Vec<Referrer>, Error> {
    let Some(repo) = Repo::containing(Path::new("."))? else {
        return Ok(Vec::new());
    };
    let target = repo.path_in_repo(target).ok();
    let mut found = Vec::new();
    for table in databases(&repo)? {
        let Some(schema) = Table::schema(&table, None)? else {
            continue;
        };
        let references = schema
            .references()
            .filter(|(_, reference)| repo.path_in_repo(&rules::target_of(&table, reference)).ok() == target);
        let fields = Vec::from_iter(references.map(|(field, reference)| (field.clone(), reference.key.clone())));
        if !fields.is_empty() {
            found.push(Referrer { table, fields });
        }
    }
    Ok(found)
}

/// How many references lead on from `table`, one after the other. A table is resolved after those that it refers to.
pub fn depth_of_references(table: &Path) -> usize {
    // References may go round in a circle.
    const DEEPEST: usize = 8;
    let mut tables = BTreeSet::from([without_dots(table)]);
    for depth in 0..DEEPEST {
        let targets_of = |table: &PathBuf| {
            let schema = Table::schema(table, None).ok().flatten().unwrap_or_default();
            Vec::from_iter(
                schema
                    .references()
                    .map(|(_, reference)| rules::target_of(table, reference))
                    .filter(|target| target != table),
            )
        };
        tables = tables.iter().flat_map(targets_of).collect();
        if tables.is_empty() {
            return depth;
        }
    }
    DEEPEST
}

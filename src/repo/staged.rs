//! Checks what is about to be committed: each staged database, and every schema that the commit could break.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::git::{Git, items};
use super::{Error, IndexEntry, ObjectId, Repo};
use crate::schema::{self, Schema};
use crate::store::{self, Database, Loaded, Snapshot, rules};
use crate::support::bytes::Bytes;
use crate::support::text;

#[derive(Clone)]
pub(super) struct Staged {
    pub entry: IndexEntry,
    pub bytes: Arc<Bytes>,
    pub snapshot: Snapshot,
}

impl Staged {
    fn read(repo: &Repo, entry: IndexEntry) -> Result<Self, Error> {
        let bytes = staged_bytes(repo, &entry.path, entry.blob)?;
        Ok(Self {
            snapshot: Loaded::parse(&text::path(&entry.path), &bytes)?.snapshot,
            bytes,
            entry,
        })
    }
}

/// Usually the file in the work tree is what was staged, and hashing it is quicker than inflating the blob.
fn staged_bytes(repo: &Repo, path: &Path, blob: ObjectId) -> Result<Arc<Bytes>, Error> {
    let is_staged = |bytes: &Arc<Bytes>| {
        gix::objs::compute_hash(blob.kind(), gix::objs::Kind::Blob, bytes).is_ok_and(|id| id == blob)
    };
    let in_work_tree = Database::open(&repo.work_dir()?.join(path))
        .ok()
        .map(|database| Arc::clone(database.bytes()));
    in_work_tree.filter(is_staged).map_or_else(|| repo.blob(blob), Ok)
}

/// The quick way out for most commits: two git processes side by side, and no repository to open. `false` if in doubt.
pub fn is_surely_unconcerned() -> bool {
    let ask = || {
        let top = Path::new(".");
        let attributes = Git::new(top, ["check-attr", "-z", "--stdin", "merge"]).start()?;
        let paths = Git::new(
            top,
            [
                "diff-index",
                "--cached",
                "-z",
                "--name-only",
                "--no-renames",
                "HEAD",
                "--",
            ],
        )
        .run()?;
        let has_schema = items(&paths).any(|path| path.ends_with(schema::EXTENSION.as_bytes()));
        Ok::<_, Error>(!items(&attributes.feed(&paths)?).any(|item| item == b"tsdb") && !has_schema)
    };
    // Git runs hooks at the top of the work tree, and the paths are from there.
    Path::new(".git").exists() && ask().unwrap_or(false)
}

/// The databases that the commit adds or changes, as they are to be committed. Any fault is an error.
pub(super) fn checked_databases(repo: &Repo) -> Result<Vec<Staged>, Error> {
    let files = repo.staged_files()?;
    let attributes = repo.attributes(files.iter().map(|file| file.path.as_path()))?;
    let (mut databases, mut touched) = (Vec::new(), HashSet::new());
    for (file, attributes) in files.into_iter().zip(attributes) {
        if let Some(blob) = file.new.filter(|_| attributes.is_database) {
            let mut staged = Staged::read(
                repo,
                IndexEntry {
                    path: file.path.clone(),
                    mode: file.mode,
                    blob,
                    stage: 0,
                },
            )?;
            staged.snapshot.stamp = staged.snapshot.stamp.filter(|_| attributes.keeps_stamp);
            databases.push(staged);
        }
        if attributes.is_database || file.path.to_string_lossy().ends_with(schema::EXTENSION) {
            touched.insert(file.path);
        }
    }
    if !touched.is_empty() {
        check_schemas(repo, &databases, &touched)?;
    }
    Ok(databases)
}

/// A table is checked if the commit touches it, its schema, or a table that it refers to.
fn check_schemas(repo: &Repo, known: &[Staged], touched: &HashSet<PathBuf>) -> Result<(), Error> {
    let schemas: HashMap<_, _> = repo
        .schema_entries()?
        .into_iter()
        .map(|entry| (entry.path, entry.blob))
        .collect();
    if schemas.is_empty() {
        return Ok(());
    }
    let tables = repo.database_entries()?;
    let read = |entry: &IndexEntry| match known.iter().find(|staged| staged.entry.path == entry.path) {
        Some(staged) => Ok(staged.clone()),
        None => Staged::read(repo, entry.clone()),
    };
    let open = |path: &Path| {
        let found = tables.iter().find(|entry| entry.path == path).map(read).transpose()?;
        Ok::<_, Error>(found.map(|staged| staged.snapshot))
    };
    for table in &tables {
        let path = schema::path_of(&table.path);
        let Some(&blob) = schemas.get(&path) else { continue };
        let is_touched = touched.contains(&table.path) || touched.contains(&path);
        let schema = match Schema::parse(&text::path(&path), &repo.blob(blob)?) {
            Err(_) if !is_touched => continue,
            parsed => parsed.map_err(store::Error::from)?,
        };
        if is_touched
            || schema
                .references()
                .any(|(_, to)| touched.contains(&rules::target_of(&table.path, to)))
        {
            let Staged { bytes, snapshot, .. } = read(table)?;
            let violations = rules::audit(&table.path, &schema, &snapshot, open, 1)?;
            if let Some(fault) = rules::locate(&text::path(&table.path), &bytes, violations)?.pop() {
                return Err(store::Error::from(Box::new(fault)).into());
            }
        }
    }
    Ok(())
}

//! Reads and checks what is about to be committed: each staged table, and every schema that the commit could break.
//!
//! Only the index counts here. The work tree is read only as a quicker way to the same bytes, and nothing is written.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::git::{Git, items};
use super::table::Table;
use super::{Error, IndexEntry, ObjectId, Repo};
use crate::plain;
use crate::schema::{self, Schema};
use crate::store::{self, Database, Loaded, Snapshot, rules};
use crate::support::bytes::Bytes;
use crate::support::text;

/// How a blob starts when git-crypt has encrypted it, or when it is a pointer of Git LFS.
const SEALED_STARTS: [&[u8]; 2] = [b"\0GITCRYPT\0", b"version https://git-lfs."];

/// A valid table as the index has it.
#[derive(Clone)]
pub(super) struct StagedTable {
    /// From the top of the repository.
    pub path: PathBuf,
    /// The staged blob.
    pub blob: ObjectId,
    /// The text that the blob stands for, after any filter.
    pub text: Arc<Bytes>,
    /// What the text means, without a stamp if the table is to have none.
    pub snapshot: Snapshot,
    /// The text ends in part of a batch, which the snapshot leaves out.
    pub is_unfinished: bool,
    /// The comments in the pending section, which the snapshot leaves out.
    pub dropped_comments: Vec<u8>,
    /// The blob that `HEAD` has at this path, if the commit changes it.
    pub blob_in_head: Option<ObjectId>,
}

impl StagedTable {
    /// `None` if the table is sealed.
    fn read(repo: &Repo, path: &Path, blob: ObjectId) -> Result<Option<Self>, Error> {
        let text = match same_in_work_tree(repo, path, blob)? {
            Some(text) => text,
            None => repo.content(blob, path)?,
        };
        if is_sealed(&text) {
            return Ok(None);
        }
        let mut loaded = Loaded::parse(&text::path(path), &text)?;
        if !repo.attributes_in_repo(path)?.keeps_stamp {
            loaded.snapshot.stamp = None;
        }
        Ok(Some(Self {
            path: path.into(),
            blob,
            text,
            snapshot: loaded.snapshot,
            is_unfinished: loaded.is_unfinished,
            dropped_comments: loaded.dropped_comments,
            blob_in_head: None,
        }))
    }

    fn found(&self) -> Found {
        let table = Table::of_bytes(text::path(&self.path), Arc::clone(&self.text), None);
        Found::Table(table, self.snapshot.clone())
    }
}

/// Whether this clone can't read the text: it lacks the key, or hasn't fetched the file. A merge or a rename can
/// stage such a file, and refusing it would leave the user no way to commit.
fn is_sealed(text: &[u8]) -> bool {
    SEALED_STARTS.iter().any(|start| text.starts_with(start))
}

/// The text of the file in the work tree, if that is the blob. It usually is, and hashing is quicker than inflating.
fn same_in_work_tree(repo: &Repo, path: &Path, blob: ObjectId) -> Result<Option<Arc<Bytes>>, Error> {
    let file = repo.work_dir()?.join(path);
    if repo.is_filtered(path)? || !file.is_file() {
        return Ok(None);
    }
    let encoding = repo.attributes_in_repo(path)?.encoding;
    let Ok(database) = Database::open_encoded(&file, encoding.as_ref()) else {
        return Ok(None);
    };
    match gix::objs::compute_hash(blob.kind(), gix::objs::Kind::Blob, database.bytes()) {
        Ok(id) if id == blob => Ok(Some(Arc::clone(database.bytes()))),
        _ => Ok(None),
    }
}

/// Whether the commit touches no table and no schema. `false` if in doubt.
///
/// This is the quick way out for most commits: two git processes side by side, and no repository to open.
pub fn is_surely_unconcerned() -> bool {
    // Git runs hooks at the top of the work tree, and the paths are from there.
    Path::new(".git").exists() && matches!(touches_tables(Path::new(".")), Ok(false))
}

fn touches_tables(top: &Path) -> Result<bool, Error> {
    let check_attr = Git::new(top, ["check-attr", "-z", "--stdin", "merge"]).start()?;
    let paths = Git::new(top, ["diff-index", "--cached", "-z", "--name-only", "--no-renames"])
        .args(["HEAD", "--"])
        .run()?;
    let attributes = check_attr.feed(&paths)?;
    let has_table = items(&attributes).any(|item| item == b"tsdb");
    let has_schema = items(&paths).any(|path| path.ends_with(schema::EXTENSION.as_bytes()));
    Ok(has_table || has_schema)
}

/// The DOTSV tables that a commit adds or changes. Plain tables are checked too, but there is no more to do for them.
#[derive(Default)]
pub(super) struct Checked {
    /// Those that were read, and are valid.
    pub tables: Vec<StagedTable>,
    /// Those that this clone can't read.
    pub sealed: Vec<PathBuf>,
}

/// Checks the next commit. A table that is invalid, or breaks a schema, is an error with its file and line.
pub(super) fn check(repo: &Repo) -> Result<Checked, Error> {
    let files = repo.staged_files()?;
    let attributes = repo.attributes(files.iter().map(|file| file.path.as_path()))?;
    let mut checked = Checked::default();
    let mut touched = HashSet::new();
    for (file, attributes) in files.into_iter().zip(attributes) {
        if let Some(spec) = &attributes.plain {
            if let Some(blob) = file.new {
                plain::check::refuse_markers(&text::path(&file.path), &repo.content(blob, &file.path)?, spec)?;
            }
        } else if attributes.is_database
            && let Some(blob) = file.new
        {
            match StagedTable::read(repo, &file.path, blob)? {
                Some(table) => checked.tables.push(StagedTable {
                    blob_in_head: file.old,
                    ..table
                }),
                None => checked.sealed.push(file.path.clone()),
            }
        }
        if attributes.is_database || file.path.to_string_lossy().ends_with(schema::EXTENSION) {
            touched.insert(file.path);
        }
    }
    if !touched.is_empty() {
        check_schemas(repo, &checked.tables, &touched)?;
    }
    Ok(checked)
}

/// A table is checked if the commit touches it, its schema, or a table that it refers to.
fn check_schemas(repo: &Repo, already_read: &[StagedTable], touched: &HashSet<PathBuf>) -> Result<(), Error> {
    let schemas: HashMap<PathBuf, ObjectId> = repo
        .schema_entries()?
        .into_iter()
        .map(|entry| (entry.path, entry.blob))
        .collect();
    if schemas.is_empty() {
        return Ok(());
    }
    let tables = TablesInIndex {
        repo,
        entries: repo.database_entries()?,
        already_read,
    };
    for table in &tables.entries {
        let schema_path = schema::path_of(&table.path);
        let Some(&blob) = schemas.get(&schema_path) else {
            continue;
        };
        let schema_text = repo.content(blob, &schema_path)?;
        if is_sealed(&schema_text) {
            continue;
        }
        let is_touched = touched.contains(&table.path) || touched.contains(&schema_path);
        let schema = match Schema::parse(&text::path(&schema_path), &schema_text) {
            Ok(schema) => schema,
            Err(error) if is_touched => return Err(store::Error::from(error).into()),
            // A broken schema that was committed earlier must not stop work on other tables.
            Err(_) => continue,
        };
        let refers_to_touched = schema
            .references()
            .any(|(_, reference)| touched.contains(&rules::target_of(&table.path, reference)));
        if is_touched || refers_to_touched {
            tables.enforce(&table.path, &schema)?;
        }
    }
    Ok(())
}

/// Every table in the index, read when it is needed.
struct TablesInIndex<'a> {
    repo: &'a Repo,
    entries: Vec<IndexEntry>,
    already_read: &'a [StagedTable],
}

/// What the index has at a path.
enum Found {
    Table(Table, Snapshot),
    Sealed,
    /// A plain file that can't be read as a table. That only stops a commit if it has a schema to keep.
    NoTable(store::Error),
    Missing,
}

impl TablesInIndex<'_> {
    fn find(&self, path: &Path) -> Result<Found, Error> {
        if let Some(table) = self.already_read.iter().find(|table| table.path == path) {
            return Ok(table.found());
        }
        let Some(entry) = self.entries.iter().find(|entry| entry.path == path) else {
            return Ok(Found::Missing);
        };
        if let spec @ Some(_) = self.repo.attributes_in_repo(path)?.plain {
            let table = self.repo.table_in(text::path(path), path, Some(entry.blob), spec)?;
            return Ok(match table.snapshot().cloned() {
                _ if is_sealed(table.bytes()) => Found::Sealed,
                Ok(snapshot) => Found::Table(table, snapshot),
                Err(error) => Found::NoTable(error),
            });
        }
        let table = StagedTable::read(self.repo, path, entry.blob)?;
        Ok(table.map_or(Found::Sealed, |table| table.found()))
    }

    /// Fails with the first record of the table at `path` that breaks `schema`.
    fn enforce(&self, path: &Path, schema: &Schema) -> Result<(), Error> {
        let (table, snapshot) = match self.find(path)? {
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
        let violations = if has_unreadable_target {
            rules::violations(schema, &snapshot, 1)?
        } else {
            rules::audit(
                path,
                schema,
                &snapshot,
                |target| Ok::<_, Error>(targets.get(target).cloned()),
                1,
            )?
        };
        match table.locate(&text::path(path), violations)?.pop() {
            Some(error) => Err(store::Error::from(Box::new(error)).into()),
            None => Ok(()),
        }
    }
}

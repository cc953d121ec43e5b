//! Finds the table that a name and a revision stand for, and its schema.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::activity::watch;
use super::attributes::{kind_at, kind_of, shared_schema_path};
use super::committed::{file_at, has_file_at, name_at, not_in_revision, schema_at};
use super::content::table_in;
use super::sparse::{schema_elsewhere, sparse_folder};
use super::stored_parts::{table_of_entries, table_stored};
use super::{Error, Kind, Table};
use crate::git::{Repo, way_to_file};
use crate::model::{RecordKey, Stamp, has_table_extension};
use crate::schema::Schema;
use crate::store::{Database, rules};
use crate::support::{FileContext, folder_of, show, without_dots};
use crate::{schema, store};

/// The repository of `folder`. A command may open a thousand tables, so each thread finds it only once.
fn repo_of(folder: &Path) -> Result<Option<Rc<Repo>>, Error> {
    thread_local! {
        static FOUND: RefCell<HashMap<PathBuf, Option<Rc<Repo>>>> = RefCell::default();
    }
    FOUND.with_borrow_mut(|found| {
        if !found.contains_key(folder) {
            found.insert(folder.into(), Repo::containing(folder)?.map(Rc::new));
        }
        Ok(found[folder].clone())
    })
}

fn current_repo() -> Result<Rc<Repo>, Error> {
    match repo_of(Path::new("."))? {
        Some(repo) => Ok(repo),
        // This tells why there is none.
        None => Ok(Rc::new(Repo::current()?)),
    }
}

impl Table {
    /// The table that the user called `path`: in the commit `revision`, or else in the work tree. `-` is stdin.
    pub fn open(path: &Path, revision: Option<&str>) -> Result<Self, Error> {
        if let Some(revision) = revision {
            return table_at(&*current_repo()?, revision, path);
        }
        if path == Path::new("-") {
            return Ok(Self::of_bytes("stdin".into(), store::read_stdin()?, Kind::Dotsv));
        }
        if path.exists() && !store::is_table(path) {
            return Ok(Self::of_bytes(show::path(path), store::read_whole(path)?, Kind::Dotsv));
        }
        if !path.exists() {
            store::finish_interrupted_above(path)?;
        }
        match repo_of(folder_of(&store::follow_links(path)))? {
            Some(repo) => open_in_work_tree(&repo, path),
            None => Ok(Self::of_database(Database::open(path)?, path)),
        }
    }

    /// The table's own file in the work tree, for work that needs one.
    pub fn open_file(path: &Path) -> Result<Database, Error> {
        Self::require_dotsv(path)?;
        Self::open_as_file(path)
    }

    /// Like [`Self::open_file`], for a table of any kind, of which only the bytes may then be asked for.
    pub fn open_as_file(path: &Path) -> Result<Database, Error> {
        let file = store::follow_links(path);
        Ok(match repo_of(folder_of(&file))? {
            Some(repo) => Database::open_beside_git(path, repo.encoding_of(&file)?.as_ref(), &repo.location.git_dir)?,
            None => Database::open(path)?,
        })
    }

    /// The kind of the table that [`Self::open`] would give for the same arguments. The table is not read.
    pub fn kind_of(path: &Path, revision: Option<&str>) -> Result<Kind, Error> {
        if let Some(revision) = revision {
            let repo = current_repo()?;
            let commit = repo.commit(repo.resolve(revision)?)?;
            let Some(file) = file_at(&repo, &commit, path)? else {
                return Ok(Kind::Dotsv);
            };
            return Ok(kind_at(&repo, commit.id, &repo.path_from_here(&file.path))?);
        }
        let file = store::follow_links(path);
        if !has_table_extension(&file)
            && let Some(repo) = repo_of(folder_of(&file))?
        {
            return Ok(kind_of(&repo, &file)?);
        }
        Ok(Kind::Dotsv)
    }

    /// Fails unless the file that the user called `path` is DOTSV.
    pub fn require_dotsv(path: &Path) -> Result<(), Error> {
        if Self::kind_of(path, None)?.is_dotsv() {
            Ok(())
        } else {
            Err(Error::NotDotsv(path.into()))
        }
    }

    /// Fails if the file that the user called `path` is in the folder of a split table, which is only written as a whole.
    pub fn refuse_part(path: &Path) -> Result<(), Error> {
        let file = store::follow_links(path);
        let absolute = without_dots(&std::path::absolute(&file).context("find", path)?);
        match absolute
            .parent()
            .filter(|folder| has_table_extension(folder) && store::split::is_split(folder))
        {
            Some(table) => Err(Error::PartOfSplitTable {
                part: path.into(),
                table: way_to_file(table),
            }),
            None => Ok(()),
        }
    }

    /// Like [`Self::open`] in the work tree, but a table that doesn't exist yet is no error.
    pub fn open_if_there(path: &Path) -> Result<Option<Self>, Error> {
        match Self::open(path, None) {
            Err(Error::Store(store::Error::File(error))) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
            opened => opened.map(Some),
        }
    }

    /// Whether [`Self::open`] would find a table for the same arguments.
    pub fn exists(path: &Path, revision: Option<&str>) -> Result<bool, Error> {
        match revision {
            Some(revision) => has_file_at(&*current_repo()?, revision, path),
            None => Ok(store::is_table(path)),
        }
    }

    /// The fields that users know the records of that table by. A schema that can't be read names none.
    pub fn key(path: &Path, revision: Option<&str>) -> RecordKey {
        Self::schema(path, revision)
            .ok()
            .flatten()
            .map(|schema| schema.label())
            .unwrap_or_default()
    }

    /// Where the schema of the table that the user called `path` is, or would be.
    pub fn schema_path(path: &Path) -> PathBuf {
        let beside = schema::path_of(path);
        let Ok(Some(repo)) = repo_of(folder_of(path)) else {
            return beside;
        };
        match shared_schema_path(&repo, path) {
            Ok(Some(shared)) if !beside.exists() => repo.path_from_here(&shared),
            _ => beside,
        }
    }

    /// The schema of the table that [`Self::open`] gives for the same arguments.
    pub fn schema(path: &Path, revision: Option<&str>) -> Result<Option<Schema>, Error> {
        if let Some(revision) = revision {
            return schema_at(&*current_repo()?, revision, path);
        }
        if let Some(schema) = rules::schema_of(path)? {
            return Ok(Some(schema));
        }
        match repo_of(folder_of(path))? {
            Some(repo) => schema_elsewhere(&repo, path),
            None => Ok(None),
        }
    }
}

/// The table that the user called `path`, as it is at `revision`.
pub fn table_at(repo: &Repo, revision: &str, path: &Path) -> Result<Table, Error> {
    let commit = repo.commit(repo.resolve(revision)?)?;
    let Some(file) = file_at(repo, &commit, path)? else {
        return Err(not_in_revision(repo, commit.id, revision, path));
    };
    let kind = kind_at(repo, commit.id, &repo.path_from_here(&file.path))?;
    table_stored(repo, name_at(revision, path), &file.path, file.stored, kind)
}

fn open_in_work_tree(repo: &Repo, path: &Path) -> Result<Table, Error> {
    let file = store::follow_links(path);
    let kind = kind_of(repo, &file)?;
    let encoding = repo.encoding_of(&file)?;
    let open = || Database::open_beside_git(path, encoding.as_ref(), &repo.location.git_dir);
    let mut opened = open();
    let has_waited = matches!(opened, Err(store::Error::HalfCheckedOut { .. }));
    if !has_waited && !opened.as_ref().is_ok_and(ends_as_we_write) {
        if let Some(blob) = repo.sparse_blob(&file)? {
            return table_in(repo, show::path(path), &repo.path_in_repo(&file)?, Some(blob), kind);
        }
        if let Some(entries) = sparse_folder(repo, &file)? {
            return table_of_entries(repo, show::path(path), &repo.path_in_repo(&file)?, entries);
        }
        wait_for_checkout(repo, &file);
        opened = open();
    }
    if kind.is_dotsv() {
        return Ok(Table::of_database(opened?, path));
    }
    Ok(Table::of_bytes(show::path(path), Arc::clone(opened?.bytes()?), kind))
}

/// A checkout removes a file and then writes it. A reader waits for that, but not for long, and never fails.
fn wait_for_checkout(repo: &Repo, path: &Path) {
    const PATIENCE: Duration = Duration::from_secs(2);
    let Some(git) = watch(repo, path) else {
        return;
    };
    let started = Instant::now();
    while started.elapsed() < PATIENCE && may_be_being_written(path) && git.activity().is_some() {
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// Whether the file ends in a stamp or a blank line. If it doesn't, it was typed by hand, or is half written.
fn ends_as_we_write(database: &Database) -> bool {
    let Database::File(file) = database else {
        return true;
    };
    let Some(text) = file.bytes().strip_suffix(b"\n") else {
        return false;
    };
    let last_line = &text[crate::support::bytes::line_start(text, text.len())..];
    last_line.is_empty() || Stamp::from_line(last_line).is_some()
}

fn may_be_being_written(path: &Path) -> bool {
    const RECENT: Duration = Duration::from_secs(1);
    match path.metadata().and_then(|meta| meta.modified()) {
        Ok(time) => time.elapsed().unwrap_or_default() < RECENT,
        Err(_) => true,
    }
}

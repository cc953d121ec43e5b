//! The one place that opens a table by its name and revision.
//!
//! A command that reads a table doesn't know where it came from: a file, a pipe, a commit, or the index of a sparse
//! checkout. Filters and `working-tree-encoding` have been applied, so its text is always UTF-8 or marked UTF-16.
//! Nor does it know whether the table is one DOTSV file, a split table or a plain one, since all give records.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::trees::name_at;
use super::{Error, ObjectId, Repo};
use crate::format::{Id, LocatedError, Stamp, has_table_extension};
use crate::merge::ConflictedFile;
use crate::plain::{self, PlainTable, Spec};
use crate::schema::{self, Schema, Violation};
use crate::search::{Narrowed, Predicate};
use crate::store::split::Parts;
use crate::store::{self, Database, Loaded, Snapshot, rules};
use crate::support::bytes::Bytes;
use crate::support::{FileContext, folder_of, get_or_try, text, without_dots};

/// A table that is open for reading. Its records are verified when they are first asked for.
pub struct Table(Source);

enum Source {
    /// A file or a folder, with the name that the user gave it, which is where its index files are.
    File(Database, PathBuf),
    /// A split table from git's objects, with its name in messages.
    Parts(Box<Parts>, String),
    Text(Box<Text>),
    Plain(Box<Plain>),
}

/// A CSV, TSV or JSON Lines file.
struct Plain {
    name: String,
    bytes: Arc<Bytes>,
    spec: Spec,
    table: OnceLock<PlainTable>,
    snapshot: OnceLock<Snapshot>,
}

impl Plain {
    fn table(&self) -> Result<&PlainTable, store::Error> {
        get_or_try(&self.table, || PlainTable::open(&self.name, &self.bytes, &self.spec))
    }
}

/// A table that has no file of its own.
struct Text {
    name: String,
    bytes: Arc<Bytes>,
    loaded: OnceLock<Loaded>,
}

impl Text {
    fn load(&self) -> Result<&Loaded, store::Error> {
        get_or_try(&self.loaded, || Loaded::parse(&self.name, &self.bytes))
    }
}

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
        None => Repo::current().map(Rc::new),
    }
}

impl Table {
    /// The table that the user called `path`: in the commit `revision`, or else in the work tree. `-` is stdin.
    pub fn open(path: &Path, revision: Option<&str>) -> Result<Self, Error> {
        if let Some(revision) = revision {
            return current_repo()?.table_at(revision, path);
        }
        if path == Path::new("-") {
            return Ok(Self::of_text("stdin".into(), store::read_stdin()?));
        }
        if path.exists() && !store::is_table(path) {
            return Ok(Self::of_text(text::path(path), store::read_whole(path)?));
        }
        if !path.exists() {
            store::finish_interrupted_above(path)?;
        }
        match repo_of(folder_of(&store::follow_links(path)))? {
            Some(repo) => repo.open_in_work_tree(path),
            None => Ok(Self::of_file(Database::open(path)?, path)),
        }
    }

    /// The table's own file in the work tree, for work that needs one.
    pub fn open_file(path: &Path) -> Result<Database, Error> {
        Self::refuse_plain(path)?;
        let file = store::follow_links(path);
        let encoding = match repo_of(folder_of(&file))? {
            Some(repo) => repo.encoding_of(&file)?,
            None => None,
        };
        Ok(Database::open_encoded(path, encoding.as_ref())?)
    }

    /// How to read the file in the work tree that the user called `path`, if it is a plain table.
    pub fn spec_of(path: &Path) -> Result<Option<Spec>, Error> {
        let file = store::follow_links(path);
        if has_table_extension(&file) {
            return Ok(None);
        }
        match repo_of(folder_of(&file))? {
            Some(repo) => repo.spec_of(&file),
            None => Ok(None),
        }
    }

    /// Whether [`Self::open`] would give a plain table for the same arguments. The table is not read.
    pub fn is_plain(path: &Path, revision: Option<&str>) -> Result<bool, Error> {
        let Some(revision) = revision else {
            return Ok(Self::spec_of(path)?.is_some());
        };
        let repo = current_repo()?;
        let commit = repo.commit(repo.resolve(revision)?)?;
        match repo.file_at(&commit, path)? {
            Some(file) => Ok(repo.spec_at(commit.id, &repo.path_from_here(&file.path))?.is_some()),
            None => Ok(false),
        }
    }

    /// Fails if the file that the user called `path` is a plain table.
    pub fn refuse_plain(path: &Path) -> Result<(), Error> {
        match Self::spec_of(path)? {
            Some(_) => Err(Error::PlainTable(path.into())),
            None => Ok(()),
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
                table: super::from_here(table),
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
            Some(revision) => current_repo()?.has_file_at(revision, path),
            None => Ok(store::is_table(path)),
        }
    }

    /// The schema of the table that [`Self::open`] gives for the same arguments.
    pub fn schema(path: &Path, revision: Option<&str>) -> Result<Option<Schema>, Error> {
        if let Some(revision) = revision {
            return current_repo()?.schema_at(revision, path);
        }
        if let Some(schema) = rules::schema_of(path)? {
            return Ok(Some(schema));
        }
        match repo_of(folder_of(path))? {
            Some(repo) => repo.sparse_schema(path),
            None => Ok(None),
        }
    }

    fn of_file(database: Database, path: &Path) -> Self {
        Self(Source::File(database, path.into()))
    }

    /// The table that `bytes` hold: a plain one if there is a `spec`, and otherwise DOTSV. `name` is for errors.
    pub fn of_bytes(name: String, bytes: Arc<Bytes>, spec: Option<Spec>) -> Self {
        let Some(spec) = spec else {
            return Self::of_text(name, bytes);
        };
        Self(Source::Plain(Box::new(Plain {
            name,
            bytes,
            spec,
            table: OnceLock::new(),
            snapshot: OnceLock::new(),
        })))
    }

    /// The split table that `parts` make. `name` is for errors.
    pub(super) fn of_parts(name: String, parts: Parts) -> Self {
        Self(Source::Parts(Box::new(parts), name))
    }

    fn of_text(name: String, bytes: Arc<Bytes>) -> Self {
        Self(Source::Text(Box::new(Text {
            name,
            bytes,
            loaded: OnceLock::new(),
        })))
    }

    /// The file in the work tree, if that is where the table came from.
    pub fn file(&self) -> Option<&Database> {
        match &self.0 {
            Source::File(database, _) => Some(database),
            Source::Parts(..) | Source::Text(_) | Source::Plain(_) => None,
        }
    }

    /// Its name in messages.
    pub fn name(&self) -> String {
        match &self.0 {
            Source::File(_, path) => text::path(path),
            Source::Parts(_, name) => name.clone(),
            Source::Text(text) => text.name.clone(),
            Source::Plain(plain) => plain.name.clone(),
        }
    }

    /// How it is read, if it is a plain table.
    pub fn spec(&self) -> Option<&Spec> {
        match &self.0 {
            Source::Plain(plain) => Some(&plain.spec),
            Source::File(..) | Source::Parts(..) | Source::Text(_) => None,
        }
    }

    /// Its rows as they are written, if it is a plain table.
    pub fn plain(&self) -> Result<Option<&PlainTable>, store::Error> {
        match &self.0 {
            Source::Plain(plain) => plain.table().map(Some),
            Source::File(..) | Source::Parts(..) | Source::Text(_) => Ok(None),
        }
    }

    /// Its parts, which need not be valid, if it is a split table.
    pub fn parts(&self) -> Result<Option<&Parts>, store::Error> {
        match &self.0 {
            Source::File(Database::Split(folder), _) => folder.parts().map(Some),
            Source::Parts(parts, _) => Ok(Some(parts)),
            Source::File(Database::File(_), _) | Source::Text(_) | Source::Plain(_) => Ok(None),
        }
    }

    /// Verifies all of it, and gives the number of its pending actions.
    pub fn count_pending(&self) -> Result<usize, store::Error> {
        match &self.0 {
            Source::File(Database::Split(folder), _) => folder.verified_parts()?.pending(),
            Source::Plain(plain) => plain.table().map(|_| 0),
            _ => Ok(self.load()?.map_or(0, |loaded| loaded.pending)),
        }
    }

    /// Its text, as one that may have conflict markers.
    pub fn with_markers(&self) -> Result<ConflictedFile, store::Error> {
        ConflictedFile::parse_as(&self.name(), self.bytes()?, self.spec())
    }

    /// Whether its text has conflict markers, whole or not.
    pub fn has_markers(&self) -> bool {
        match &self.0 {
            Source::Plain(plain) => plain::check::refuse_markers("", &plain.bytes, &plain.spec).is_err(),
            // Valid parts have none, which spares putting them together.
            Source::File(Database::Split(folder), _) if folder.verified_parts().is_ok() => false,
            _ => self.with_markers().map_or(true, |file| file.hunk_count() > 0),
        }
    }

    /// Gives each violation among its records the line that it is on. `name` is for errors.
    pub fn locate(&self, name: &str, violations: Vec<Violation>) -> Result<Vec<LocatedError<Violation>>, store::Error> {
        match (self.plain()?, self.parts()?) {
            (Some(table), _) => Ok(plain::check::locate(table, violations)),
            (None, Some(parts)) => parts.locate(violations),
            (None, None) => rules::locate(name, self.bytes()?, violations),
        }
    }

    /// Its text, which need not be valid. For a split table, it is the text that one file would have.
    pub fn bytes(&self) -> Result<&Arc<Bytes>, store::Error> {
        match &self.0 {
            Source::File(database, _) => database.bytes(),
            Source::Parts(parts, _) => parts.text(),
            Source::Text(text) => Ok(&text.bytes),
            Source::Plain(plain) => Ok(&plain.bytes),
        }
    }

    /// All of it, verified, with what was noticed on the way. `None` for a plain table.
    pub fn load(&self) -> Result<Option<&Loaded>, store::Error> {
        match &self.0 {
            Source::File(database, _) => database.load().map(Some),
            Source::Parts(parts, _) => parts.load().map(Some),
            Source::Text(text) => text.load().map(Some),
            Source::Plain(_) => Ok(None),
        }
    }

    /// All its records.
    pub fn snapshot(&self) -> Result<&Snapshot, store::Error> {
        match &self.0 {
            Source::File(database, _) => database.snapshot(),
            Source::Parts(parts, _) => Ok(&parts.load()?.snapshot),
            Source::Text(text) => Ok(&text.load()?.snapshot),
            Source::Plain(plain) => get_or_try(&plain.snapshot, || plain.table()?.snapshot()),
        }
    }

    /// At least those records of the sorted `ids` that exist.
    pub fn select(&self, ids: &[Id]) -> Result<Snapshot, store::Error> {
        match self.file() {
            Some(database) => database.select(ids),
            None => self.snapshot().cloned(),
        }
    }

    /// At least the records that meet `predicate`, found through the index files if those are current.
    pub fn narrow(&self, predicate: &Predicate) -> Result<Narrowed, store::Error> {
        match &self.0 {
            Source::File(database, path) => Narrowed::of(database, path, predicate),
            Source::Parts(parts, _) => Narrowed::by_scanning_parts(parts, predicate),
            Source::Text(_) | Source::Plain(_) => Ok(Narrowed::by_scanning(self.snapshot()?.clone(), predicate)),
        }
    }

    /// To be called after reading: fails if another program cut the file meanwhile.
    pub fn confirm(&self) -> Result<(), store::Error> {
        self.file().map_or(Ok(()), Database::confirm)
    }
}

impl Repo {
    /// The table that the user called `path`, as it is at `revision`.
    pub fn table_at(&self, revision: &str, path: &Path) -> Result<Table, Error> {
        let commit = self.commit(self.resolve(revision)?)?;
        let Some(file) = self.file_at(&commit, path)? else {
            return Err(self.not_in_revision(commit.id, revision, path));
        };
        let spec = self.spec_at(commit.id, &self.path_from_here(&file.path))?;
        self.table_stored(name_at(revision, path), &file.path, file.stored, spec)
    }

    /// The table in `blob`, a version of the file at `path` from the top of the repository. No blob is an empty table.
    pub fn table_in(
        &self,
        name: String,
        path: &Path,
        blob: Option<ObjectId>,
        spec: Option<Spec>,
    ) -> Result<Table, Error> {
        let bytes = match blob {
            Some(blob) => self.content(blob, path)?,
            None => Arc::new(Vec::new().into()),
        };
        Ok(Table::of_bytes(name, bytes, spec))
    }

    fn open_in_work_tree(&self, path: &Path) -> Result<Table, Error> {
        let file = store::follow_links(path);
        let spec = self.spec_of(&file)?;
        let encoding = self.encoding_of(&file)?;
        if file.is_dir() {
            // Git replaces parts one by one, and nothing in them shows that it is half way.
            self.wait_for_checkout(&file);
        }
        let mut opened = Database::open_encoded(path, encoding.as_ref());
        if !opened.as_ref().is_ok_and(ends_as_we_write) {
            if let Some(blob) = self.sparse_blob(&file)? {
                return self.table_in(text::path(path), &self.path_in_repo(&file)?, Some(blob), spec);
            }
            if let Some(entries) = self.sparse_folder(&file)? {
                return self.table_of_entries(text::path(path), &self.path_in_repo(&file)?, entries);
            }
            self.wait_for_checkout(&file);
            opened = Database::open_encoded(path, encoding.as_ref());
        }
        Ok(match spec {
            Some(_) => Table::of_bytes(text::path(path), Arc::clone(opened?.bytes()?), spec),
            None => Table::of_file(opened?, path),
        })
    }

    /// A checkout removes a file and then writes it. A reader waits for that, but not for long, and never fails.
    fn wait_for_checkout(&self, path: &Path) {
        const PATIENCE: Duration = Duration::from_secs(2);
        let Some(git) = self.watch(path) else {
            return;
        };
        let started = Instant::now();
        while started.elapsed() < PATIENCE && may_be_being_written(path) && git.activity().is_some() {
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// The schema of the table that the user called `table`, if a sparse checkout has left it out of the work tree.
    pub(super) fn sparse_schema(&self, table: &Path) -> Result<Option<Schema>, Error> {
        let path = schema::path_of(table);
        let Some(blob) = self.sparse_blob(&path)? else {
            return Ok(None);
        };
        let schema = Schema::parse(&text::path(&path), &self.content(blob, &self.path_in_repo(&path)?)?);
        Ok(Some(schema.map_err(store::Error::from)?))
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

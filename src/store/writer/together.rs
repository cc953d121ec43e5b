//! Writes several tables, and the schemas and attributes that go with them, whole or not at all.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Writer;
use crate::store::content_hash::{content_hash, hash_of_text};
use crate::store::queue::Turn;
use crate::store::split::{Layout, TableFiles, build_files};
use crate::store::staging::{Staging, staging_inside};
use crate::store::{Database, Error, GitWait, Settings, Snapshot, crash, follow_links, write_encoded};
use crate::support::bytes::Bytes;
use crate::support::os::{self, Access};
use crate::support::{FileContext, FileError, SPLIT_MARKER, folder_of};

/// A table as some edits have left it, before it is written.
#[derive(Clone)]
pub enum Draft {
    /// All records of a DOTSV table.
    Records(Snapshot),
    /// All bytes of a file.
    Text(Arc<Bytes>),
}

/// What becomes of one table.
pub struct TableWrite {
    pub writer: Writer,
    /// `None` if its content stays.
    pub draft: Option<Draft>,
    /// Its new path, if it gets one.
    pub moved_to: Option<PathBuf>,
}

/// What becomes of a small file that is no table. `None` stands for no file.
pub struct FileWrite {
    pub path: PathBuf,
    /// What it must still hold.
    pub old: Option<Vec<u8>>,
    pub new: Option<Vec<u8>>,
}

/// The right to hold the turns of several tables. Only one process has it, so no two can wait for each other.
pub struct TransactionTurn(#[expect(dead_code, reason = "it is held until it is dropped")] Turn);

impl TransactionTurn {
    /// Waits in the queue with this `name`.
    pub fn take(name: &Path, settings: &Settings) -> Result<Self, Error> {
        Turn::take(name, &[], settings).map(Self)
    }
}

/// One file or folder whose new content, if it has any, has been staged.
struct Staged {
    /// Absolute, and without links.
    path: PathBuf,
    old: Option<u128>,
}

/// Writes all `tables` and `files`. Any command in or below the folder `top` finishes the write if it is cut short.
pub fn write_together(top: &Path, tables: Vec<TableWrite>, files: &[FileWrite]) -> Result<(), Error> {
    let mut places = Vec::new();
    for path in tables
        .iter()
        .map(|table| &table.writer.path)
        .chain(files.iter().map(|file| &file.path))
    {
        places.push(real_path(path)?);
    }
    let top = os::real_path(top).context("find", top)?;
    let mut above = top.ancestors();
    let top = above
        .find(|folder| places.iter().all(|path| path.starts_with(folder)))
        .unwrap_or(&top);
    let mut staging = Staging::begin(&staging_inside(top), top)?;

    let mut staged = Vec::new();
    for file in files {
        staged.push(file.stage(&staging)?);
    }
    for table in &tables {
        staged.extend(table.stage(&staging)?);
    }
    // What is new goes first: its name may be taken, and until a file has been overwritten, all can be taken back.
    staged.sort_by_key(|one| one.old.is_some());
    let mut new_hashes = Vec::new();
    for Staged { path, old } in &staged {
        new_hashes.push((path, staging.exchange(path, *old)?));
    }
    staging.sync()?;
    crash::step("staged");

    fenced(&tables, || {
        for TableWrite { writer, .. } in &tables {
            if !writer.is_as_read() {
                return Err(Error::ChangedMeanwhile(writer.given.clone()));
            }
        }
        for file in files {
            if content_hash(&file.path)? != file.old.as_deref().map(hash_of_text) {
                return Err(Error::ChangedMeanwhile(file.path.clone()));
            }
        }
        staging.finish()
    })?;
    for TableWrite { writer, draft, .. } in &tables {
        if draft.is_some() {
            writer.report_dropped_by_rewrite();
        }
    }
    confirm_against_git(tables, &new_hashes)
}

/// Runs `write` only if the turns of all `tables` are still ours.
fn fenced(tables: &[TableWrite], write: impl FnOnce() -> Result<(), Error>) -> Result<(), Error> {
    match tables.split_first() {
        Some((first, others)) => first.writer.turn.fenced(|| fenced(others, write)),
        None => write(),
    }
}

/// Ends the turns, and fails if a git command that started during the write may have undone a part of it.
fn confirm_against_git(tables: Vec<TableWrite>, new_hashes: &[(&PathBuf, Option<u128>)]) -> Result<(), Error> {
    crash::step("outlasting");
    let is_git_at_work = |table: &TableWrite| {
        GitWait::new(&table.writer.given, &table.writer.settings)
            .activity()
            .is_some()
    };
    let Some(watched) = tables.iter().find(|table| is_git_at_work(table)) else {
        return Ok(());
    };
    let (given, settings) = (watched.writer.given.clone(), watched.writer.settings.clone());
    // Git may be running our hook, which needs the turns.
    drop(tables);
    if GitWait::new(&given, &settings).until_idle().is_ok() {
        let is_as_written = |(path, new): &(&PathBuf, Option<u128>)| content_hash(path).is_ok_and(|now| now == *new);
        if new_hashes.iter().all(is_as_written) {
            return Ok(());
        }
    }
    Err(Error::OvertakenByGit(given))
}

/// The absolute path, without links, of a file that need not exist. Its folder must.
fn real_path(path: &Path) -> Result<PathBuf, FileError> {
    let path = follow_links(path);
    let folder = os::real_path(folder_of(&path)).context("find", &path)?;
    Ok(folder.join(path.file_name().unwrap_or_default()))
}

impl FileWrite {
    fn stage(&self, staging: &Staging) -> Result<Staged, Error> {
        let path = real_path(&self.path)?;
        if let Some(text) = &self.new {
            let written = write_durably(&staging.place_for(&path)?, &path, |file| file.write_all(text));
            written.context("write", &self.path)?;
            crash::step("prepared");
        }
        let old = self.old.as_deref().map(hash_of_text);
        Ok(Staged { path, old })
    }
}

impl TableWrite {
    fn stage(&self, staging: &Staging) -> Result<Vec<Staged>, Error> {
        let Self {
            writer,
            draft,
            moved_to,
        } = self;
        let path = real_path(&writer.path)?;
        let new_path = moved_to.as_deref().map(real_path).transpose()?;
        let place = staging.place_for(new_path.as_ref().unwrap_or(&path))?;
        let encoding = writer.settings.encoding.as_ref();
        let written = match (draft, writer.existing()?.split_marker()) {
            (None, _) => Ok(()),
            (Some(Draft::Records(records)), Some(marker)) => {
                let parts = TableFiles::of_snapshot(records, Layout::of_marker(Some(marker)))?;
                build_files(&parts, &place, Access::of_path(&path.join(SPLIT_MARKER)).as_ref()).map(drop)
            }
            (Some(Draft::Records(records)), None) => write_durably(&place, &path, |file| {
                write_encoded(file, encoding, |out| records.write_to(out))
            }),
            (Some(Draft::Text(text)), _) => write_durably(&place, &path, |file| {
                write_encoded(file, encoding, |out| out.write_all(text))
            }),
        };
        written
            .and_then(|()| copy_missing(&path, &place))
            .context("write", &writer.given)?;
        if draft.is_some() {
            writer.rewrite().keep_unfinished()?;
        }
        crash::step("prepared");
        let old = content_hash(&path)?;
        let created = new_path.map(|path| Staged { path, old: None });
        Ok(created.into_iter().chain([Staged { path, old }]).collect())
    }
}

impl Writer {
    /// Whether no other program has touched the table, nor any of its parts.
    fn is_as_read(&self) -> bool {
        match &self.database {
            Some(Database::Split(folder)) => folder.has_parts_as_read(),
            Some(Database::File(_)) | None => self.is_unchanged(),
        }
    }
}

/// Creates the file at `path`, with the rights of the file `like`.
fn write_durably(path: &Path, like: &Path, write: impl FnOnce(&mut std::fs::File) -> io::Result<()>) -> io::Result<()> {
    let mut file = os::create_new(path, Access::of_path(like).as_ref())?;
    write(&mut file)?;
    os::sync_all(&file)
}

/// Copies the file or folder `from`, as far as `to` doesn't have it yet.
fn copy_missing(from: &Path, to: &Path) -> io::Result<()> {
    if from.is_dir() {
        std::fs::create_dir_all(to)?;
        for entry in from.read_dir()? {
            let name = entry?.file_name();
            copy_missing(&from.join(&name), &to.join(&name))?;
        }
    } else if !to.exists() {
        write_durably(to, from, |file| {
            io::copy(&mut os::open_own_to_read(from)?, file).map(drop)
        })?;
    }
    Ok(())
}

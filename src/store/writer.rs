//! Changing a database: take a turn, read, choose the cheapest safe write, and make it durable.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::beside_git::GitWait;
use super::layout::Layout;
use super::queue::Turn;
use super::small_write::SmallWrite;
use super::{Batch, Database, Error, Event, Join, Replacement, Settings, Snapshot, Step};
use super::{crash, creation, follow_links, rules, sidecar, trust, write_encoded};
use crate::format::action::{Op, tidy_operand};
use crate::format::{Id, Stamp};
use crate::schema::Schema;
use crate::support::os::{self, Access, Fingerprint};
use crate::support::{FileContext, folder_of};

/// A batch of more bytes is folded in at once, whatever the threshold.
const LARGEST_APPEND: usize = 16 << 20;

/// Applies `batch`, whole or not at all. A missing database is created, unless git tracks it.
pub fn apply(path: &Path, batch: &Batch, settings: &Settings) -> Result<(), Error> {
    Writer::begin(path, &batch.ids_to_list(), settings)?.apply(batch)
}

/// Brings a database to its compact form, and says whether it had to. A compact one is only read.
pub fn compact(path: &Path, keep_stamp: bool, settings: &Settings) -> Result<bool, Error> {
    let seen = Database::open_encoded(path, settings.encoding.as_ref())?;
    let Some(mut snapshot) = seen.compacted(keep_stamp)? else {
        return Ok(false);
    };
    let writer = Writer::begin(path, &[], settings)?;
    let current = writer.existing()?;
    let mut dropped_comments = &seen.load()?.dropped_comments;
    // Our shared lock has kept patches out of the bytes that we read, and any other write changes the fingerprint.
    if current.fingerprint != seen.fingerprint {
        let Some(newer) = current.compacted(keep_stamp)? else {
            return Ok(false);
        };
        snapshot = newer;
        dropped_comments = &current.load()?.dropped_comments;
    }
    // No record changes, so nothing is lost if git overwrites this.
    writer.write_compact(&snapshot)?;
    writer.report_dropped(dropped_comments);
    Ok(true)
}

/// One write to one database.
pub struct Writer {
    /// Dropped first: closing a large file that has been replaced takes a while, and needs no turn.
    turn: Turn,
    /// The path as the user gave it, for messages.
    given: PathBuf,
    /// Where the file really is.
    path: PathBuf,
    /// `None` if there is no file yet.
    database: Option<Database>,
    settings: Settings,
}

/// What a write has put in the table, to tell whether it is still there after git has replaced the file.
enum Written<'a> {
    /// The records of these sorted ids, as far as they exist.
    Records(&'a [Id], &'a Snapshot),
    Table(&'a Snapshot),
    /// Text that may be no valid table.
    Text,
}

impl Writer {
    /// Waits for the turn to write these sorted `ids`, or with none, the whole file.
    pub fn begin(given: &Path, ids: &[Id], settings: &Settings) -> Result<Self, Error> {
        let path = follow_links(given);
        let mut git = GitWait::new(given, settings);
        loop {
            // No turn is held while waiting for git, because git may be running our hook, which needs one.
            git.until_idle()?;
            if !path.exists() {
                creation::finish_interrupted_above(&path)?;
            }
            if path.is_dir() || !folder_of(&path).is_dir() {
                refuse_tracked(given, settings)?;
                // Without this, a mistyped folder would be reported as an error of the lock file.
                open_to_write(&path).context("write", given)?;
            }
            let turn = Turn::take(settings.queue_name.as_ref().unwrap_or(&path), ids, settings)?;
            crash::step("turn");
            let database = match open_to_write(&path) {
                Err(error) if error.kind() == ErrorKind::NotFound => None,
                opened => Some(Database::of_file(
                    given,
                    opened.context("write", given)?,
                    settings.encoding.as_ref(),
                )?),
            };
            let writer = Self {
                turn,
                given: given.into(),
                path: path.clone(),
                database,
                settings: settings.clone(),
            };
            // If git has started since we looked, what we opened may be half written.
            if let Some(activity) = git.activity() {
                drop(writer);
                git.pause(activity)?;
            } else if writer.is_file_unchanged() {
                if writer.database.is_none() {
                    refuse_tracked(given, settings)?;
                }
                return Ok(writer);
            }
        }
    }

    /// The file as it was when the turn came, if there was one.
    pub fn database(&self) -> Option<&Database> {
        self.database.as_ref()
    }

    /// Like [`Self::database`], but a missing file is an error.
    pub fn existing(&self) -> Result<&Database, Error> {
        let database = self
            .database()
            .ok_or_else(|| io::Error::new(ErrorKind::NotFound, "no such file"));
        Ok(database.context("read", &self.given)?)
    }

    /// The whole database; an empty one if there is no file yet.
    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        match self.database() {
            Some(database) => database.snapshot().cloned(),
            None => Ok(Snapshot::default()),
        }
    }

    /// The schema that holds for this table.
    pub fn schema(&self) -> Result<Option<Schema>, Error> {
        Ok(rules::schema_of(&self.given)?.or_else(|| self.settings.schema_in_index.clone()))
    }

    /// Applies `batch`, whole or not at all.
    pub fn apply(self, batch: &Batch) -> Result<(), Error> {
        // One action may be a patch in place, which leaves nothing pending, so it is small at any threshold.
        let is_small = batch.len() <= self.settings.compact_threshold.max(1) && batch.text_len() <= LARGEST_APPEND;
        match &self.database {
            Some(database) if batch.len() == 0 => return database.layout().map(drop),
            // A write in place would also change every other name of the file, such as a backup made with `cp -al`.
            Some(database) if is_small && os::link_count(&database.file) == 1 => {
                if let Some(layout) = database.layout()?
                    && let Some(after) = self.apply_small(database, layout, batch)?
                {
                    let file = database.file.try_clone().context("write", &self.given)?;
                    return self.outlast_git(&file, Written::Records(&batch.ids(), &after));
                }
            }
            None if is_small && batch.len() <= self.settings.compact_threshold => return self.create_pending(batch),
            _ => {}
        }
        self.fold_in(batch)
    }

    /// Applies `batch` and compacts. Unlike [`Self::apply`], it also takes records with their comments.
    pub fn fold_in(self, batch: &Batch) -> Result<(), Error> {
        let before = self.snapshot()?;
        let mut after = batch.applied_to(&before, &self.settings.observer)?;
        batch.enforce(self.schema()?.as_ref(), &before, &after, || Ok(after.clone()))?;
        after.stamp = Some(Stamp::now());
        self.replace(&after)
    }

    /// Starts a file whose pending section holds the batch, as tsdb 0.6 does.
    fn create_pending(self, batch: &Batch) -> Result<(), Error> {
        let before = Snapshot::default();
        let after = batch.applied_to(&before, &|_| {})?;
        batch.enforce(self.schema()?.as_ref(), &before, &after, || Ok(after.clone()))?;
        let text = [b"\n", &pending_lines(batch)[..], &Stamp::now().line()].concat();
        let file = self.rewrite(None, |out| out.write_all(&text))?;
        self.outlast_git(&file, Written::Records(&batch.ids(), &after))
    }

    /// Patches or appends, and gives the batch's records as they are now. `None` if it is time to compact instead.
    fn apply_small(&self, database: &Database, layout: &Layout, batch: &Batch) -> Result<Option<Snapshot>, Error> {
        let (before, pending) = database.look_up(layout, &batch.ids())?;
        let after = batch.applied_to(&before, &|_| {})?;
        batch.enforce(self.schema()?.as_ref(), &before, &after, || {
            batch.applied_to(database.snapshot()?, &|_| {})
        })?;
        let write = SmallWrite {
            turn: &self.turn,
            database,
            layout,
        };
        crash::step("checked");
        let is_lone_patch = batch.len() == 1 && batch.actions().all(|action| action.op() == Some(Op::Patch));
        let has_pending_actions = pending.batch.len() > 0;
        if is_lone_patch
            && !has_pending_actions
            && let Some(patched) = after.records().next()
            && write.patch_in_place(patched)?
        {
            return Ok(Some(after.clone()));
        }
        if pending.actions + batch.len() > self.settings.compact_threshold {
            return Ok(None);
        }
        write.append(&pending_lines(batch))?;
        Ok(Some(after))
    }

    /// Replaces the file with the compact form of `snapshot`. Holding it to the schema is up to the caller.
    pub fn replace(self, snapshot: &Snapshot) -> Result<(), Error> {
        let file = self.write_compact(snapshot)?;
        if let Some(loaded) = self.database().and_then(Database::loaded) {
            self.report_dropped(&loaded.dropped_comments);
        }
        self.outlast_git(&file, Written::Table(snapshot))
    }

    /// Replaces the file with text that need not be a valid database, such as one with conflicts left in it.
    pub fn replace_text(self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let file = self.rewrite(None, write)?;
        self.outlast_git(&file, Written::Text)
    }

    /// Saves the file as it is now, under a name that no earlier backup has, and gives that name.
    pub fn back_up(&self, name: &str) -> Result<PathBuf, Error> {
        let text = self.existing()?.bytes();
        let mut path = sidecar(&self.path, name);
        let mut number = 1;
        while path.symlink_metadata().is_ok() {
            number += 1;
            path = sidecar(&self.path, &format!("{name}-{number}"));
        }
        self.write_sidecar(&path, text)?;
        Ok(path)
    }

    fn write_compact(&self, snapshot: &Snapshot) -> Result<File, Error> {
        let records = snapshot.header.len()..snapshot.header.len() + snapshot.rope().len();
        self.rewrite(Some(Layout { records, is_tidy: true }), |out| snapshot.write_to(out))
    }

    fn report_dropped(&self, comments: &[u8]) {
        if !comments.is_empty() {
            (self.settings.observer)(Event::DroppedComments {
                database: &self.given,
                comments,
            });
        }
    }

    /// Builds a new file beside the old one, and renames it into place. Gives the new file, open.
    fn rewrite(
        &self,
        layout: Option<Layout>,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<File, Error> {
        let mut new = Replacement::through(self.turn.temporary_path(), &self.path, Access::of_path(&self.path))?;
        let encoding = self.settings.encoding.as_ref();
        write_encoded(&mut new.file, encoding, write).context("write", &self.given)?;
        crash::step("written");
        let sealed = trust::seal(&new.file, None);
        // Synced before the rename, or a power cut could leave the name on a file without its content.
        new.file.sync_all().context("write", &self.given)?;
        self.keep_unfinished()?;
        crash::step("durable");
        self.turn.fenced(|| {
            if !self.is_file_unchanged() {
                return Err(Error::ChangedMeanwhile(self.given.clone()));
            }
            if self.database.is_some() {
                new.put_in_place()?;
            } else {
                new.put_in_free_place()?;
            }
            crash::step("renamed");
            // A layout tells where the records are in UTF-8.
            if let (Some(layout), None) = (&layout, encoding) {
                trust::remember_written(&self.path, trust::after_rename(&new.file, sealed), layout);
            }
            Ok(())
        })?;
        // Only now is the new name durable, and the write may be acknowledged.
        new.sync_folder()?;
        Ok(new.file.try_clone().context("write", &self.given)?)
    }

    /// Whether the name still leads to the file that was opened, untouched, or still leads to none.
    fn is_file_unchanged(&self) -> bool {
        Fingerprint::of_path(&self.path) == self.database().map(|database| database.fingerprint)
    }

    /// Ends the turn, and fails unless the write, which went to `file`, is safe from any git command that started
    /// during it. A command that starts later sees the table as changed, and leaves it alone.
    fn outlast_git(self, file: &File, written: Written) -> Result<(), Error> {
        let Self {
            turn,
            given,
            path,
            database: _closed_last,
            settings,
        } = self;
        if settings.git.is_none() {
            drop(turn);
            return Ok(());
        }
        let mut git = GitWait::new(&given, &settings);
        crash::step("outlasting");
        // Looked at while the turn is ours, so that a file that has been replaced is not another writer's doing.
        let is_safe = git.activity().is_none() && os::is_at(file, &path);
        drop(turn);
        if is_safe {
            return Ok(());
        }
        if git.until_idle().is_ok() && (os::is_at(file, &path) || written.is_in(&path, &settings)) {
            return Ok(());
        }
        Err(Error::OvertakenByGit(given))
    }

    /// Half a batch was never acknowledged, but someone may have typed actions below it, so it isn't thrown away.
    fn keep_unfinished(&self) -> Result<(), Error> {
        let Some(database) = self.database() else { return Ok(()) };
        let rest = &database.bytes()[database.whole..];
        if rest.is_empty() {
            return Ok(());
        }
        let kept_in = sidecar(&self.path, "unfinished");
        let mut text = Vec::new();
        if let Ok(mut earlier) = os::open_own(&kept_in, OpenOptions::new().read(true)) {
            io::copy(&mut earlier, &mut text).context("read", &kept_in)?;
        }
        self.write_sidecar(&kept_in, &[&text[..], rest, b"\n"].concat())?;
        (self.settings.observer)(Event::Recovered {
            database: &self.given,
            kept_in: &kept_in,
        });
        Ok(())
    }

    /// Durably saves data that the table is about to lose.
    fn write_sidecar(&self, path: &Path, text: &[u8]) -> Result<(), Error> {
        let mut new = Replacement::beside(&self.path, path)?;
        new.file.write_all(text).context("write", path)?;
        new.file.sync_all().context("write", path)?;
        new.put_in_place()?;
        Ok(new.sync_folder()?)
    }
}

impl Written<'_> {
    /// Whether the table at `path` holds it, as after a commit whose hook compacted the table.
    fn is_in(&self, path: &Path, settings: &Settings) -> bool {
        let Ok(database) = Database::open_encoded(path, settings.encoding.as_ref()) else {
            return false;
        };
        let Ok(now) = database.snapshot() else { return false };
        match self {
            Self::Records(ids, records) => ids
                .iter()
                .all(|&id| now.get(id).map(|record| record.line()) == records.get(id).map(|record| record.line())),
            Self::Table(table) => Join([table.cursor(), now.cursor()]).all(|step| matches!(step, Step::Same(_))),
            Self::Text => false,
        }
    }
}

fn open_to_write(path: &Path) -> io::Result<File> {
    OpenOptions::new().read(true).write(true).open(path)
}

/// A table that git tracks has records somewhere, so it must not be started afresh.
pub fn refuse_tracked(missing: &Path, settings: &Settings) -> Result<(), Error> {
    if !missing.exists()
        && let Some(way_back) = settings.git.as_ref().and_then(|git| git.way_back())
    {
        return Err(Error::TrackedButMissing {
            database: missing.into(),
            way_back,
        });
    }
    Ok(())
}

/// The lines of a batch that has been checked, in the order given and as tsdb 0.6 can read them.
fn pending_lines(batch: &Batch) -> Vec<u8> {
    let mut actions: Vec<_> = batch.actions().collect();
    actions.sort_by_key(|action| action.place);
    let mut lines = Vec::new();
    for action in actions {
        // In a pending section `+` replaces a record that is there, so it serves for `!` too.
        let op = match action.op() {
            Some(op @ (Op::Patch | Op::Delete)) => op,
            _ => Op::Add,
        };
        lines.push(op as u8);
        let _checked_before = tidy_operand(op, &action.text[1..], &mut lines);
    }
    lines
}

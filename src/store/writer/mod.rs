//! Changing a database: choose the cheapest safe write, and make it durable.

mod together;
mod turn;
mod written;

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::together::{Draft, FileWrite, TableWrite, TransactionTurn, write_together};
pub use self::turn::refuse_tracked;
use self::written::{Place, Written};
use super::layout::Layout;
use super::load::Loaded;
use super::queue::Turn;
use super::rewrite::Rewrite;
use super::small_write::SmallWrite;
use super::split::{Old, SplitWrite, Swap, TableFiles};
use super::{
    Batch, Database, Error, Event, GitWait, Settings, Snapshot, TableFile, crash, free_sidecar, rewrite, rules, split,
};
use crate::model::Stamp;
use crate::model::action::{Op, tidy_operand};
use crate::schema::Schema;
use crate::support::bytes::Spool;
use crate::support::rope::{Rope, write_pieces};
use crate::support::{FileContext, os, show};

/// A batch of more bytes is folded in at once, whatever the threshold.
const LARGEST_APPEND: usize = 16 << 20;

/// Applies `batch`, whole or not at all. A missing database is created, unless git tracks it.
pub fn apply(path: &Path, batch: &Batch, settings: &Settings) -> Result<(), Error> {
    Writer::begin(path, &batch.ids_to_list(), settings)?.apply(batch)
}

/// Brings a database to its compact form, and says whether it had to. A compact one is only read.
pub fn compact(path: &Path, keep_stamp: bool, settings: &Settings) -> Result<bool, Error> {
    let seen = match Database::open_encoded(path, settings.encoding.as_ref())? {
        Database::File(file) => file,
        Database::Split(folder) if folder.is_compact()? => return Ok(false),
        Database::Split(_) => {
            let writer = Writer::begin(path, &[], settings)?;
            return match writer.split_write()? {
                Some(write) => write.compact(),
                None => Err(Error::ChangedMeanwhile(path.into())),
            };
        }
    };
    let Some(mut snapshot) = seen.compacted(keep_stamp)? else {
        return Ok(false);
    };
    let writer = Writer::begin(path, &[], settings)?;
    let Database::File(current) = writer.existing()? else {
        return Err(Error::ChangedMeanwhile(path.into()));
    };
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
    writer.rewrite().compact(&snapshot)?;
    writer.report_dropped(dropped_comments);
    Ok(true)
}

/// Puts `new` in the place of whatever is at `path`, without reading that. It is for what a merge has left there.
pub fn replace_unread(path: &Path, new: &TableFiles, old: Old, settings: &Settings) -> Result<(), Error> {
    GitWait::new(path, settings).until_idle()?;
    let turn = Turn::take(path, &[], settings)?;
    Swap { turn: &turn, path }.run(new, false, old, &|| true)
}

/// A change that is ready to be written.
pub enum Prepared {
    Nothing,
    /// It is still to be held to the schema.
    Actions(Batch),
    /// Like `Actions`, but some are records with their comments.
    Records(Batch),
    /// All records of a DOTSV table.
    Table(Snapshot),
    /// All bytes of a file.
    Text(Rope),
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

impl Writer {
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

    /// The table's name in messages.
    pub fn name(&self) -> String {
        show::path(&self.given)
    }

    /// The schema that holds for this table.
    pub fn schema(&self) -> Result<Option<Schema>, Error> {
        Ok(rules::schema_of(&self.given)?.or_else(|| self.settings.schema_elsewhere.clone()))
    }

    /// Writes `change`, whole or not at all.
    pub fn write(self, change: &Prepared) -> Result<(), Error> {
        match change {
            Prepared::Nothing => Ok(()),
            Prepared::Actions(batch) => self.apply(batch),
            Prepared::Records(batch) => self.fold_in(batch),
            Prepared::Table(snapshot) => self.replace(snapshot),
            Prepared::Text(text) => self.replace_text(|out| write_pieces(out, text.pieces())),
        }
    }

    /// Applies `batch`, whole or not at all.
    pub fn apply(self, batch: &Batch) -> Result<(), Error> {
        // One action may be a patch in place, which leaves nothing pending, so it is small at any threshold.
        let is_small = batch.len() <= self.settings.compact_threshold.max(1) && batch.text_len() <= LARGEST_APPEND;
        match self.file() {
            None if self.database.is_some() => {}
            Some(database) if batch.len() == 0 => return database.layout().map(drop),
            Some(database) if is_small => {
                let file = database.handle_to_write().context("write", &self.given)?;
                // A write in place would also change every other name of the file, such as a backup made with `cp -al`.
                if os::link_count(&file) == 1
                    && let Some(layout) = database.layout()?
                    && let Some(after) = self.apply_small(database, &file, layout, batch)?
                {
                    return self.confirm_against_git(Place::File(file), Written::Records(&batch.ids(), &after));
                }
            }
            None if is_small && batch.len() <= self.settings.compact_threshold => return self.create_pending(batch),
            _ => {}
        }
        self.fold_in(batch)
    }

    /// Applies `batch` and compacts. Unlike [`Self::apply`], it also takes records with their comments.
    pub fn fold_in(self, batch: &Batch) -> Result<(), Error> {
        if let Some(write) = self.split_write()? {
            let (after, replaced) = write.apply(batch, self.schema()?.as_ref())?;
            return self.confirm_against_git(Place::Parts(replaced), Written::Records(&batch.ids(), &after));
        }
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
        let file = self.rewrite().text(|out| out.write_all(&text))?;
        self.confirm_against_git(Place::File(file), Written::Records(&batch.ids(), &after))
    }

    /// Patches or appends, and gives the batch's records as they are now. `None` if it is time to compact instead.
    fn apply_small(
        &self,
        database: &TableFile,
        file: &File,
        layout: &Layout,
        batch: &Batch,
    ) -> Result<Option<Snapshot>, Error> {
        let (before, pending) = database.look_up(layout, &batch.ids())?;
        let after = batch.applied_to(&before, &|_| {})?;
        batch.enforce(self.schema()?.as_ref(), &before, &after, || {
            batch.applied_to(database.snapshot()?, &|_| {})
        })?;
        let write = SmallWrite {
            turn: &self.turn,
            database,
            file,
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

    /// Replaces the table with the compact form of `snapshot`. Holding it to the schema is up to the caller.
    pub fn replace(self, snapshot: &Snapshot) -> Result<(), Error> {
        if let Some(write) = self.split_write()? {
            let replaced = write.replace(snapshot)?;
            return self.confirm_against_git(Place::Parts(replaced), Written::Table(snapshot));
        }
        let file = self.rewrite().compact(snapshot)?;
        self.report_dropped_by_rewrite();
        self.confirm_against_git(Place::File(file), Written::Table(snapshot))
    }

    /// Like [`Self::replace`], for a text that was edited. A file that has its compact form already is left alone.
    pub fn replace_if_different(self, new: &Loaded) -> Result<(), Error> {
        self.report_dropped(&new.dropped_comments);
        if new.snapshot.is_compact_form_of(self.existing()?.bytes()?) {
            return Ok(());
        }
        self.replace(&new.snapshot)
    }

    /// Replaces the table with text that need not be a valid one, such as one with conflicts left in it.
    pub fn replace_text(self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let place = match self.split_write()? {
            Some(split) => {
                let mut text = Spool::default();
                write(&mut text).spilling()?;
                Place::Parts(split.replace_text(&Arc::new(text.finish().spilling()?))?)
            }
            None => Place::File(self.rewrite().text(write)?),
        };
        self.confirm_against_git(place, Written::Text)
    }

    /// Keeps the same records in another `layout`. One file gets a stamp if it is to have one.
    pub fn change_layout(self, layout: split::Layout, keep_stamp: bool) -> Result<(), Error> {
        let database = self.existing()?;
        let mut table = database.snapshot()?.clone();
        table.stamp = if keep_stamp { Some(Stamp::now()) } else { None };
        let new = TableFiles::of_snapshot(&table, layout)?;
        self.rewrite().keep_unfinished()?;
        let swap = Swap {
            turn: &self.turn,
            path: &self.path,
        };
        swap.run(&new, true, Old::Removed, &|| match database {
            Database::File(file) => file.is_unchanged(),
            Database::Split(folder) => folder.has_parts_as_read(),
        })?;
        self.report_dropped(&database.load()?.dropped_comments);
        // No record changes, so nothing is lost if git overwrites this.
        Ok(())
    }

    /// Saves the table's text as it is now, under a name that no earlier backup has, and gives that name.
    pub fn back_up(&self, name: &str) -> Result<PathBuf, Error> {
        let path = free_sidecar(&self.path, name);
        rewrite::write_sidecar(&self.path, &path, self.existing()?.bytes()?)?;
        Ok(path)
    }

    fn file(&self) -> Option<&TableFile> {
        match &self.database {
            Some(Database::File(file)) => Some(file),
            Some(Database::Split(_)) | None => None,
        }
    }

    fn rewrite(&self) -> Rewrite<'_> {
        Rewrite {
            turn: &self.turn,
            given: &self.given,
            path: &self.path,
            old: self.file(),
            settings: &self.settings,
        }
    }

    /// `None` unless the table is split.
    fn split_write(&self) -> Result<Option<SplitWrite<'_>>, Error> {
        match &self.database {
            Some(Database::Split(folder)) => {
                SplitWrite::begin(&self.turn, folder, &self.given, &self.settings).map(Some)
            }
            Some(Database::File(_)) | None => Ok(None),
        }
    }

    fn report_dropped_by_rewrite(&self) {
        if let Some(loaded) = self.file().and_then(TableFile::loaded) {
            self.report_dropped(&loaded.dropped_comments);
        }
    }

    fn report_dropped(&self, comments: &[u8]) {
        if !comments.is_empty() {
            (self.settings.observer)(Event::DroppedComments {
                database: &self.given,
                comments,
            });
        }
    }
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

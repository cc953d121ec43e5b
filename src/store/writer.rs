//! Changing a database: take a turn, read, decide on the cheapest safe write, and make it durable.

use std::fs::OpenOptions;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::database::follow_links;
use super::load::Layout;
use super::queue::Turn;
use super::small_write::SmallWrite;
use super::{Batch, Database, Error, Event, Replacement, Settings, Snapshot, crash, rules, sidecar, trust};
use crate::format::action::{Op, tidy_operand};
use crate::format::{Id, Stamp};
use crate::schema::Schema;
use crate::support::Doing;
use crate::support::os::{self, Fingerprint};

/// A batch of more actions takes its turn for the whole file instead of listing its ids.
const MOST_LISTED: usize = 10_000;
/// A batch of more bytes is folded in at once, whatever the threshold.
const LARGEST_APPEND: usize = 16 << 20;

/// Applies `batch`, whole or not at all. A missing database is created.
pub fn apply(path: &Path, batch: &Batch, settings: &Settings) -> Result<(), Error> {
    let ids = if batch.len() <= MOST_LISTED { batch.ids() } else { Vec::new() };
    Writer::begin(path, &ids, settings)?.apply(batch)
}

/// Brings a database to its compact form, and says whether it had to. A compact one is only read.
pub fn compact(path: &Path, keep_stamp: bool, settings: &Settings) -> Result<bool, Error> {
    let seen = Database::open(path)?;
    let Some(mut snapshot) = seen.compacted(keep_stamp)? else { return Ok(false) };
    let writer = Writer::begin(path, &[], settings)?;
    let current = writer.existing()?;
    // Our shared lock has kept patches out of the bytes that we read, and any other write changes the fingerprint.
    if current.fingerprint != seen.fingerprint {
        let Some(newer) = current.compacted(keep_stamp)? else { return Ok(false) };
        snapshot = newer;
    }
    writer.replace(&snapshot).map(|()| true)
}

/// One write to one database.
pub struct Writer<'a> {
    /// Dropped first: closing a large file that has been replaced takes a while, and needs no turn.
    turn: Turn,
    given: PathBuf,
    path: PathBuf,
    database: Option<Database>,
    settings: Settings<'a>,
}

impl<'a> Writer<'a> {
    /// Waits for the turn to write these sorted `ids`, or with none, the whole file.
    pub fn begin(given: &Path, ids: &[Id], settings: &Settings<'a>) -> Result<Self, Error> {
        let path = follow_links(given);
        let open = || OpenOptions::new().read(true).write(true).open(&path);
        // Without this, a mistyped folder would be reported as a trouble with the lock file.
        if path.is_dir() || !crate::support::folder_of(&path).is_dir() {
            open().doing("write", given)?;
        }
        let turn = Turn::take(&path, ids, settings)?;
        crash::step("turn");
        let database = match open() {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            opened => Some(Database::of_file(given, opened.doing("write", given)?)?),
        };
        Ok(Self { turn, given: given.into(), path, database, settings: *settings })
    }

    pub fn database(&self) -> Option<&Database> {
        self.database.as_ref()
    }

    pub fn existing(&self) -> Result<&Database, Error> {
        Ok(self
            .database()
            .ok_or_else(|| io::Error::new(ErrorKind::NotFound, "no such file"))
            .doing("read", &self.given)?)
    }

    /// The whole database; an empty one if there is no file yet.
    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        self.database().map_or_else(|| Ok(Snapshot::default()), |database| database.snapshot().cloned())
    }

    pub fn apply(self, batch: &Batch) -> Result<(), Error> {
        let is_small = batch.len() <= self.settings.compact_threshold.max(1)
            && batch.actions().map(|action| action.text.len()).sum::<usize>() <= LARGEST_APPEND;
        match &self.database {
            Some(database) if batch.len() == 0 => return database.layout().map(drop),
            Some(database) if is_small => {
                if let Some(layout) = database.layout()?
                    && self.apply_small(database, layout, batch)?
                {
                    return Ok(());
                }
            }
            None if is_small && batch.len() <= self.settings.compact_threshold => {
                let after = batch.applied_to(&Snapshot::default(), &|_| {})?;
                batch.enforce(&self.given, &Snapshot::default(), &after, || Ok(after.clone()))?;
                let text = [b"\n", &pending_lines(batch)[..], &Stamp::now().line()].concat();
                return self.replace_with(None, |out| out.write_all(&text));
            }
            _ => {}
        }
        self.fold_in(batch)
    }

    /// Applies `batch` and compacts. Unlike [`Self::apply`], it also takes records with their comments.
    pub fn fold_in(self, batch: &Batch) -> Result<(), Error> {
        let before = self.snapshot()?;
        let mut after = batch.applied_to(&before, self.settings.observer)?;
        batch.enforce(&self.given, &before, &after, || Ok(after.clone()))?;
        after.stamp = Some(Stamp::now());
        self.replace(&after)
    }

    pub fn schema(&self) -> Result<Option<Schema>, Error> {
        rules::schema_of(&self.given)
    }

    /// Says whether the batch could be written without compacting.
    fn apply_small(&self, database: &Database, layout: &Layout, batch: &Batch) -> Result<bool, Error> {
        let (before, tail) = database.look_up(layout, &batch.ids())?;
        let after = batch.applied_to(&before, &|_| {})?;
        batch.enforce(&self.given, &before, &after, || batch.applied_to(database.snapshot()?, &|_| {}))?;
        let write = SmallWrite { turn: &self.turn, database, layout };
        crash::step("checked");
        let is_lone_patch = batch.len() == 1 && batch.actions().all(|action| action.text[0] == Op::Patch as u8);
        if let Some(patched) = after.records().next().filter(|_| is_lone_patch && tail.batch.len() == 0)
            && write.patch_in_place(patched)?
        {
            return Ok(true);
        }
        if tail.actions + batch.len() > self.settings.compact_threshold {
            return Ok(false);
        }
        write.append(&pending_lines(batch)).map(|()| true)
    }

    /// Replaces the file with the compact form of `snapshot`. Holding it to the schema is up to the caller.
    pub fn replace(&self, snapshot: &Snapshot) -> Result<(), Error> {
        let records = snapshot.header.len()..snapshot.header.len() + snapshot.rope().len();
        self.replace_with(Some(Layout { records, is_tidy: true }), |out| snapshot.write_to(out))
    }

    /// Replaces the file with text that need not be a valid database, such as one with conflicts left in it.
    pub fn replace_text(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        self.replace_with(None, write)
    }

    fn replace_with(
        &self,
        layout: Option<Layout>,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        let mut new = Replacement::through(self.turn.temporary_path(), &self.path)?;
        write(&mut new.file).doing("write", &self.given)?;
        crash::step("written");
        let sealed = trust::seal(&new.file, None);
        new.file.sync_all().doing("write", &self.given)?;
        self.keep_unfinished()?;
        crash::step("durable");
        self.turn.fenced(|| {
            if Fingerprint::of_path(&self.path) != self.database().map(|database| database.fingerprint) {
                return Err(Error::ChangedMeanwhile(self.given.clone()));
            }
            new.put_in_place()?;
            crash::step("renamed");
            let sealed = trust::after_rename(&new.file, sealed);
            layout.iter().for_each(|layout| trust::remember_written(&self.path, sealed, layout));
            Ok(())
        })?;
        Ok(new.sync_folder()?)
    }

    /// Half a batch was never acknowledged, but someone may have typed actions below it, so it isn't thrown away.
    fn keep_unfinished(&self) -> Result<(), Error> {
        let rest = self.database().map_or(&[][..], |database| &database.bytes()[database.whole..]);
        if !rest.is_empty() {
            let kept_in = sidecar(&self.path, "unfinished");
            let file = os::open_own(&kept_in, OpenOptions::new().append(true).create(true));
            file.and_then(|mut file| file.write_all(&[rest, b"\n"].concat())).doing("write", &kept_in)?;
            (self.settings.observer)(Event::Recovered { database: &self.given, kept_in: &kept_in });
        }
        Ok(())
    }
}

/// The lines of a batch that has been checked, in the order given and as tsdb 0.6 can read them.
fn pending_lines(batch: &Batch) -> Vec<u8> {
    let mut actions: Vec<_> = batch.actions().collect();
    actions.sort_by_key(|action| action.place);
    let mut lines = Vec::new();
    for action in actions {
        let op = Op::from_code(action.text[0]).filter(|op| *op != Op::Upsert).unwrap_or(Op::Add);
        lines.push(op as u8);
        let _checked_before = tidy_operand(op, &action.text[1..], &mut lines);
    }
    lines
}

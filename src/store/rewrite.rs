//! Writes a table's one file anew: builds it beside the old one, and renames it into place.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use super::layout::Layout;
use super::queue::Turn;
use super::{Error, Event, Replacement, Settings, Snapshot, TableFile, crash, sidecar, trust, write_encoded};
use crate::support::os::{self, Access, Fingerprint};
use crate::support::{FileContext, folder_of};

/// One rewrite, during a turn.
pub(super) struct Rewrite<'a> {
    pub turn: &'a Turn,
    /// The path as the user gave it, for messages.
    pub given: &'a Path,
    /// Where the file really is.
    pub path: &'a Path,
    /// `None` if there is no file yet.
    pub old: Option<&'a TableFile>,
    pub settings: &'a Settings,
}

impl Rewrite<'_> {
    /// Writes the compact form of `snapshot`. Gives the new file, open.
    pub fn compact(&self, snapshot: &Snapshot) -> Result<File, Error> {
        let records = snapshot.header.len()..snapshot.header.len() + snapshot.rope().len();
        self.write(Some(Layout { records, is_tidy: true }), |out| snapshot.write_to(out))
    }

    /// Writes any text. Gives the new file, open.
    pub fn text(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<File, Error> {
        self.write(None, write)
    }

    fn write(
        &self,
        layout: Option<Layout>,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<File, Error> {
        let mut new = Replacement::through(self.turn.temporary_path(), self.path, Access::of_path(self.path))?;
        let encoding = self.settings.encoding.as_ref();
        write_encoded(&mut new.file, encoding, write).context("write", self.given)?;
        crash::step("written");
        let sealed = trust::seal(&new.file, None);
        // Synced before the rename, or a power cut could leave the name on a file without its content.
        os::sync_all(&new.file).context("write", self.given)?;
        self.keep_unfinished()?;
        crash::step("durable");
        self.turn.fenced(|| {
            if Fingerprint::of_path(self.path) != self.old.map(|old| old.fingerprint) {
                return Err(Error::ChangedMeanwhile(self.given.into()));
            }
            if self.old.is_some() {
                new.put_in_place()?;
            } else {
                new.put_in_free_place()?;
            }
            crash::step("renamed");
            // A layout tells where the records are in UTF-8.
            if let (Some(layout), None) = (&layout, encoding) {
                trust::remember_written(self.path, trust::after_rename(&new.file, sealed), layout);
            }
            Ok(())
        })?;
        // Only now is the new name durable, and the write may be acknowledged.
        confirm_change(folder_of(self.path), self.given)?;
        Ok(new.file.try_clone().context("write", self.given)?)
    }

    /// Half a batch was never acknowledged, but someone may have typed actions below it, so it isn't thrown away.
    pub fn keep_unfinished(&self) -> Result<(), Error> {
        let Some(old) = self.old else { return Ok(()) };
        let rest = &old.bytes()[old.whole..];
        if rest.is_empty() {
            return Ok(());
        }
        let kept_in = sidecar(self.path, "unfinished");
        let mut text = Vec::new();
        if let Ok(mut earlier) = os::open_own_to_read(&kept_in) {
            io::copy(&mut earlier, &mut text).context("read", &kept_in)?;
        }
        write_sidecar(self.path, &kept_in, &[&text[..], rest, b"\n"].concat())?;
        (self.settings.observer)(Event::Recovered {
            database: self.given,
            kept_in: &kept_in,
        });
        Ok(())
    }
}

/// Makes the new names in `folder` durable. They have already changed `table`, so a failure must not invite a repeat.
pub(super) fn confirm_change(folder: &Path, table: &Path) -> Result<(), Error> {
    let synced = crash::failure("sync").and_then(|()| os::sync_folder(folder));
    synced.context("sync", folder).map_err(|cause| Error::NotDurable {
        database: table.into(),
        cause,
    })
}

/// Durably saves data that `table` is about to lose in the file at `path`.
pub(super) fn write_sidecar(table: &Path, path: &Path, text: &[u8]) -> Result<(), Error> {
    let mut new = Replacement::beside(table, path)?;
    new.file.write_all(text).context("write", path)?;
    os::sync_all(&new.file).context("write", path)?;
    new.put_in_place()?;
    Ok(new.sync_folder()?)
}

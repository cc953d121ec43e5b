//! The two writes whose cost doesn't depend on the size of the file: a patch in place, and an append.

use std::ops::Range;

use super::load::Layout;
use super::queue::Turn;
use super::{Database, Error, crash, trust};
use crate::format::{Record, Stamp, line};
use crate::support::bytes::{common_prefix, line_start};
use crate::support::{FileContext, os};

/// Disks write this many aligned bytes whole or not at all, and the kernel copies them without a break.
const SECTOR: usize = 512;

pub(super) struct SmallWrite<'a> {
    pub turn: &'a Turn,
    pub database: &'a Database,
    pub layout: &'a Layout,
}

fn is_in_one_sector(bytes: &Range<usize>) -> bool {
    bytes.is_empty() || bytes.start / SECTOR == (bytes.end - 1) / SECTOR
}

impl SmallWrite<'_> {
    /// Overwrites the line of `patched`, if nobody could see that half done. Says whether it did.
    pub fn patch_in_place(&self, patched: Record) -> Result<bool, Error> {
        let Database {
            file,
            path,
            fingerprint,
            ..
        } = self.database;
        let sorted = &self.database.bytes()[self.layout.records.clone()];
        let found = super::cursor::lower_bound(sorted, patched.id());
        let written = Record::first_of(&sorted[found..]);
        let (old, new) = (line::without_end(written.line()), line::without_end(patched.line()));
        if new.len() > old.len() {
            return Ok(false);
        }
        let mut padded = new.to_vec();
        padded.resize(old.len(), b' ');
        let start = common_prefix(old, &padded);
        let end = (start..old.len())
            .rfind(|&at| old[at] != padded[at])
            .map_or(start, |last| last + 1);
        let line_at = self.layout.records.start + found + written.comments().len();
        if !is_in_one_sector(&(line_at + start..line_at + end)) {
            return Ok(false);
        }
        let is_done = self.turn.fenced(|| {
            self.ensure_unchanged()?;
            // Readers hold a shared lock for as long as they read.
            if fs2::FileExt::try_lock_exclusive(file).is_err() {
                return Ok(false);
            }
            // The stamp first: if the disk is full, it is this write that fails.
            let (stamp_at, old_stamp) = self.last_stamp();
            let written = os::write_at(file, &Stamp::now().line(), stamp_at).and_then(|()| {
                crash::step("stamped");
                os::write_at(file, &padded[start..end], line_at + start)
            });
            if written.is_ok() {
                let layout = Layout {
                    is_tidy: self.layout.is_tidy && new.len() == old.len(),
                    ..self.layout.clone()
                };
                trust::remember_written(path, trust::seal(file, Some(*fingerprint)), &layout);
            } else {
                self.undo(stamp_at, old_stamp);
            }
            let _ = fs2::FileExt::unlock(file);
            Ok(written.context("write", path).map(|()| true)?)
        })?;
        if is_done {
            crash::step("patched");
            file.sync_data().context("write", path)?;
        }
        Ok(is_done)
    }

    /// Appends action lines, as `super::unfinished` describes.
    pub fn append(&self, actions: &[u8]) -> Result<(), Error> {
        let Database {
            file,
            path,
            fingerprint,
            ..
        } = self.database;
        let ((at, old_stamp), now) = (self.last_stamp(), Stamp::now());
        let mut text = [&old_stamp.unwrap_or(now).line()[..], actions, &now.line()].concat();
        text[1] = Stamp::OPEN;
        let write = |bytes: &[u8], offset| {
            Ok(os::write_at(file, bytes, offset)
                .inspect_err(|_| self.undo(at, old_stamp))
                .context("write", path)?)
        };
        let mut expected = Some(*fingerprint);
        // A power cut may keep any of the sectors. The mark must share one with the batch's start, or be there first.
        if old_stamp.is_none() || !is_in_one_sector(&(at..at + Stamp::LINE_LEN + 1)) {
            self.turn.fenced(|| {
                self.ensure_unchanged()
                    .and_then(|()| write(&text[..Stamp::LINE_LEN], at))
            })?;
            expected = trust::seal(file, expected).or(os::Fingerprint::of_file(file).ok());
            file.sync_data().context("write", path)?;
        }
        let sealed = self.turn.fenced(|| {
            if os::Fingerprint::of_path(path) != expected {
                return Err(Error::ChangedMeanwhile(path.clone()));
            }
            write(&text, at).map(|()| trust::seal(file, expected))
        })?;
        crash::step("appended");
        let synced = file.sync_data().context("write", path);
        crash::step("synced");
        // The batch is whole with its closing stamp. If we have been evicted since, our successor builds on it.
        let _ = self.turn.fenced(|| {
            let is_untouched = sealed.is_none() || os::Fingerprint::of_file(file).ok() == sealed;
            if is_untouched && synced.is_err() {
                self.undo(at, old_stamp);
            } else if is_untouched && os::write_at(file, b" ", at + 1).is_ok() {
                trust::remember_written(path, trust::seal(file, sealed), self.layout);
            }
            Ok(())
        });
        Ok(synced?)
    }

    /// The stamp that ends the file and where it starts, or else the end of the file.
    fn last_stamp(&self) -> (usize, Option<Stamp>) {
        let text = self.database.bytes();
        let start = line_start(text, text.len() - 1);
        let stamp = Stamp::from_line(&text[start..text.len() - 1]);
        (if stamp.is_some() { start } else { text.len() }, stamp)
    }

    /// Puts the end of the file back. If that fails too, readers still leave an open batch out.
    fn undo(&self, stamp_at: usize, old_stamp: Option<Stamp>) {
        let Database { file, fingerprint, .. } = self.database;
        if let (Ok(()), Some(stamp)) = (file.set_len(fingerprint.len), old_stamp) {
            let _ = os::write_at(file, &stamp.line(), stamp_at);
        }
    }

    fn ensure_unchanged(&self) -> Result<(), Error> {
        if self.database.is_unchanged() {
            Ok(())
        } else {
            Err(Error::ChangedMeanwhile(self.database.path.clone()))
        }
    }
}

//! The two writes whose cost doesn't depend on the size of the file: a patch in place, and an append.
//!
//! Both change the live file, so the order of their steps is what keeps them whole or not at all. Each step that
//! changes it is fenced: it runs only while the turn is still ours.

use std::fs::File;
use std::io;
use std::ops::Range;

use super::layout::Layout;
use super::queue::Turn;
use super::{Error, TableFile, crash, cursor, trust};
use crate::model::{Record, Stamp};
use crate::support::bytes::{common_prefix, line_start, without_end};
use crate::support::os::Fingerprint;
use crate::support::{FileContext, os};

/// Disks write this many aligned bytes whole or not at all, and the kernel copies them without a break.
const SECTOR: usize = 512;

/// One write to a file that is open for writing and has been verified.
pub(super) struct SmallWrite<'a> {
    pub turn: &'a Turn,
    pub database: &'a TableFile,
    /// The same file, open for writing.
    pub file: &'a File,
    pub layout: &'a Layout,
}

/// The bytes that turn one line into another of the same length.
#[derive(Debug, PartialEq)]
struct Overwrite {
    at: usize,
    bytes: Vec<u8>,
}

impl Overwrite {
    /// From `old`, which starts at `line_at`, to `new` padded with spaces. `None` if a power cut could leave it half done.
    fn between(old: &[u8], new: &[u8], line_at: usize) -> Option<Self> {
        if new.len() > old.len() {
            return None;
        }
        let mut padded = new.to_vec();
        padded.resize(old.len(), b' ');
        let start = common_prefix(old, &padded);
        let end = (start..old.len())
            .rfind(|&at| old[at] != padded[at])
            .map_or(start, |last| last + 1);
        if !is_in_one_sector(line_at + start..line_at + end) {
            return None;
        }
        Some(Self {
            at: line_at + start,
            bytes: padded[start..end].into(),
        })
    }
}

/// The end of the file, where the stamp is written.
#[derive(Clone, Copy)]
struct End {
    /// Where the last stamp starts, or without one, the length of the file.
    stamp_at: usize,
    stamp: Option<Stamp>,
}

impl End {
    /// `text` ends in a line feed, as every file with a layout does.
    fn of(text: &[u8]) -> Self {
        let line_feed = text.len() - 1;
        let start = line_start(text, line_feed);
        let stamp = Stamp::from_line(&text[start..line_feed]);
        Self {
            stamp_at: if stamp.is_some() { start } else { text.len() },
            stamp,
        }
    }

    /// Whether the disk writes the mark of an open batch together with the batch's first byte, which follows the stamp.
    fn opens_with_batch(self) -> bool {
        self.stamp.is_some() && is_in_one_sector(self.stamp_at..self.stamp_at + Stamp::LINE_LEN + 1)
    }
}

fn is_in_one_sector(bytes: Range<usize>) -> bool {
    bytes.is_empty() || bytes.start / SECTOR == (bytes.end - 1) / SECTOR
}

impl SmallWrite<'_> {
    /// Overwrites the line of `patched`, if nobody could see that half done. Says whether it did.
    pub fn patch_in_place(&self, patched: Record) -> Result<bool, Error> {
        let TableFile { path, fingerprint, .. } = self.database;
        let file = self.file;
        let sorted = &self.database.bytes()[self.layout.records.clone()];
        let found = cursor::lower_bound(sorted, patched.id());
        let written = Record::first_of(&sorted[found..]);
        let old = without_end(written.line());
        let new = without_end(patched.line());
        let line_at = self.layout.records.start + found + written.comments().len();
        let Some(overwrite) = Overwrite::between(old, new, line_at) else {
            return Ok(false);
        };
        let is_done = self.turn.fenced(|| {
            self.ensure_version(Some(*fingerprint))?;
            // Readers hold a shared lock for as long as they read. With one at work, the patch is appended instead.
            if os::try_lock(file).is_err() {
                return Ok(false);
            }
            let result = self.stamp_and_overwrite(&overwrite);
            if result.is_ok() {
                let is_padded = new.len() < old.len();
                let layout = Layout {
                    is_tidy: self.layout.is_tidy && !is_padded,
                    ..self.layout.clone()
                };
                trust::remember_written(path, trust::seal(file, Some(*fingerprint)), &layout);
            }
            os::unlock(file);
            result.context("write", path)?;
            Ok(true)
        })?;
        if is_done {
            crash::step("patched");
            // Outside the fence, so that a slow disk doesn't keep others from joining the queue.
            os::sync_data(file).context("write", path)?;
        }
        Ok(is_done)
    }

    fn stamp_and_overwrite(&self, overwrite: &Overwrite) -> io::Result<()> {
        let end = End::of(self.database.bytes());
        // The stamp comes first. It may grow the file, so on a full disk it fails while the record is still as it was.
        self.write_or_undo(&Stamp::now().line(), end.stamp_at, end)?;
        crash::step("stamped");
        self.write_or_undo(&overwrite.bytes, overwrite.at, end)
    }

    /// Appends action lines. Until a new stamp follows them, the old one is marked as open, and readers leave them
    /// out. `super::unfinished` is the reader's half of this.
    pub fn append(&self, actions: &[u8]) -> Result<(), Error> {
        let TableFile { path, fingerprint, .. } = self.database;
        let file = self.file;
        let end = End::of(self.database.bytes());
        let now = Stamp::now();
        let mut open_stamp = end.stamp.unwrap_or(now).line();
        open_stamp[1] = Stamp::OPEN;
        let mut version = Some(*fingerprint);
        // A power cut may keep any of the sectors. If it kept actions but not the mark, half a batch would count.
        // So a mark that isn't in the sector where the actions start is made durable first.
        if !end.opens_with_batch() {
            self.turn.fenced(|| {
                self.ensure_version(version)?;
                Ok(self
                    .write_or_undo(&open_stamp, end.stamp_at, end)
                    .context("write", path)?)
            })?;
            version = trust::seal(file, version).or(Fingerprint::of_file(file).ok());
            os::sync_data(file).context("write", path)?;
        }
        let text = [&open_stamp[..], actions, &now.line()].concat();
        let sealed = self.turn.fenced(|| {
            self.ensure_version(version)?;
            self.write_or_undo(&text, end.stamp_at, end).context("write", path)?;
            Ok(trust::seal(file, version))
        })?;
        crash::step("appended");
        let synced = os::sync_data(file).context("write", path);
        crash::step("synced");
        // The batch is whole with its closing stamp. If we have been evicted since, our successor builds on it.
        let _ = self.turn.fenced(|| {
            if sealed.is_some() && Fingerprint::of_file(file).ok() != sealed {
                return Ok(());
            }
            if synced.is_err() {
                self.undo(end);
                return Ok(());
            }
            // The mark goes only now, when no part of the batch can be lost any more. If it stays, it does no harm.
            if os::write_at(file, b" ", end.stamp_at + 1).is_ok() {
                trust::remember_written(path, trust::seal(file, sealed), self.layout);
            }
            Ok(())
        });
        Ok(synced?)
    }

    fn write_or_undo(&self, bytes: &[u8], at: usize, end: End) -> io::Result<()> {
        let result = os::write_at(self.file, bytes, at);
        if result.is_err() {
            self.undo(end);
        }
        result
    }

    /// Puts the end of the file back. The old stamp is only closed once the actions are gone, so that if this fails
    /// too, readers still leave them out.
    fn undo(&self, end: End) {
        if self.file.set_len(self.database.fingerprint.len).is_ok()
            && let Some(stamp) = end.stamp
        {
            let _ = os::write_at(self.file, &stamp.line(), end.stamp_at);
        }
    }

    /// Fails if another program, such as an editor or git, has changed or replaced the file.
    fn ensure_version(&self, expected: Option<Fingerprint>) -> Result<(), Error> {
        if Fingerprint::of_path(&self.database.path) != expected {
            return Err(Error::ChangedMeanwhile(self.database.path.clone()));
        }
        Ok(())
    }
}

/// Only a power cut would show these going wrong.
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_patch_writes_only_the_bytes_that_differ_and_only_within_one_sector() {
        for (new, line_at, expected) in [
            ("aXYde", 509, Some((510, "XY"))),
            ("aXYde", 510, None),
            ("aXYde", 511, Some((512, "XY"))),
            ("abc", 1021, Some((1024, "  "))),
            ("abc", 1020, None),
            ("abcde", 507, Some((512, ""))),
            ("abcdef", 0, None),
        ] {
            let expected = expected.map(|(at, bytes)| Overwrite {
                at,
                bytes: bytes.into(),
            });
            assert_eq!(
                Overwrite::between(b"abcde", new.as_bytes(), line_at),
                expected,
                "{new} at {line_at}"
            );
        }
    }

    #[test]
    fn the_mark_of_an_open_batch_goes_first_unless_it_shares_a_sector_with_the_actions() {
        for (stamp_at, expected) in [(0, true), (494, true), (495, false), (511, false), (512, true)] {
            let end = End::of(format!("{}# 20260103100000\n", "\n".repeat(stamp_at)).as_bytes());
            assert_eq!((end.stamp_at, end.opens_with_batch()), (stamp_at, expected));
        }
        let without_stamp = End::of(b"# note\n\n");
        assert_eq!((without_stamp.stamp_at, without_stamp.opens_with_batch()), (8, false));
    }
}

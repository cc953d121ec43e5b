//! A table's file, open for reading at one consistent state.
//!
//! Its bytes never change under a reader: a rewrite makes a new file, an append adds bytes past those that were taken,
//! and a patch in place needs a lock that every reader holds.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::layout::{Layout, Verified};
use super::load::{self, Known, Loaded};
use super::reader::Tail;
use super::{Error, Snapshot, follow_links, trust, unfinished};
use crate::model::Id;
use crate::support::bytes::{Bytes, SMALL_FILE};
use crate::support::os::{self, Charset, Fingerprint};
use crate::support::{FileContext, show};

/// Up to this many ids are quicker to look up one by one than by reading the whole table.
pub const FEW_IDS: usize = 1000;

/// An open table. Its records are verified when they are first asked for.
pub struct TableFile {
    /// For errors.
    name: String,
    /// Where the file really is, if the name that was given is a symbolic link.
    pub(super) path: PathBuf,
    /// `None` if the bytes are a copy, and the file has been closed so that it can be replaced.
    file: Option<File>,
    /// The version that `bytes` are of.
    pub(super) fingerprint: Fingerprint,
    bytes: Arc<Bytes>,
    /// Where the last whole batch ends.
    pub(super) whole: usize,
    /// The bytes are a copy in UTF-8 of a file in another encoding.
    is_decoded: bool,
    verified: OnceLock<Verified>,
    /// The cache has this version, which shows that no other content can have had its fingerprint.
    is_remembered: AtomicBool,
    loaded: OnceLock<Loaded>,
}

/// Takes the shared lock that tells writers not to patch in place. Says whether the bytes will now stay as they are.
fn keep_patches_out(file: &File) -> bool {
    // A patch takes moments. A writer that holds its lock for longer is suspended, and must not hold readers up.
    const PATIENCE: Duration = Duration::from_millis(500);
    let started = Instant::now();
    while started.elapsed() < PATIENCE {
        match os::try_lock_shared(file) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => std::thread::sleep(Duration::from_micros(100)),
            // Where locks don't work, a writer's lock fails too, and it appends.
            _ => return true,
        }
    }
    false
}

/// The first `len` bytes of `file`. They are copied if they need decoding or may change.
fn read(file: &File, len: usize, encoding: Option<&Charset>, is_kept_still: bool) -> io::Result<Bytes> {
    let bytes = Bytes::of_file(file, len)?;
    match encoding {
        Some(charset) => Bytes::decoded(&bytes, charset),
        None if is_kept_still => Ok(bytes),
        None => Bytes::of_stream(&bytes[..]),
    }
}

impl TableFile {
    /// Opens a file in UTF-8, in UTF-16 with a byte-order mark, or in the `encoding` that git keeps it in.
    pub fn open_encoded(path: &Path, encoding: Option<&Charset>) -> Result<Self, Error> {
        Self::of_file(path, File::open(path).context("read", path)?, encoding)
    }

    /// Reads `file`, which was opened under the name `given`.
    pub(super) fn of_file(given: &Path, file: File, encoding: Option<&Charset>) -> Result<Self, Error> {
        let meta = file.metadata().context("read", given)?;
        if !meta.is_file() {
            let kind = if meta.is_dir() {
                ErrorKind::IsADirectory
            } else {
                ErrorKind::InvalidInput
            };
            Err(io::Error::new(kind, "not a regular file")).context("read", given)?;
        }
        let is_kept_still = keep_patches_out(&file);
        let (fingerprint, bytes, whole) = loop {
            let fingerprint = Fingerprint::of_file(&file).context("read", given)?;
            let bytes = read(&file, fingerprint.len as usize, encoding, is_kept_still);
            let whole = bytes.as_ref().map_or(0, |bytes| unfinished::whole_len(bytes));
            // An append that ended meanwhile has closed its stamp, and we would take the part we saw for whole.
            if Fingerprint::of_file(&file).context("read", given)?.len == fingerprint.len {
                break (fingerprint, Arc::new(bytes.context("read", given)?), whole);
            }
        };
        let path = follow_links(given);
        let is_decoded = encoding.is_some();
        // The places of records in decoded text say nothing about the file, so it has no layout to write by.
        let known = if is_decoded {
            Some(Verified::Irregular)
        } else {
            trust::recall(&path, fingerprint)
        };
        Ok(Self {
            name: show::path(given),
            is_remembered: AtomicBool::new(known.is_some() && !is_decoded),
            verified: known.map_or_else(OnceLock::new, OnceLock::from),
            loaded: OnceLock::new(),
            is_decoded,
            path,
            file: if os::MAPS_TABLES { Some(file) } else { None },
            fingerprint,
            bytes,
            whole,
        })
    }

    /// All of the table, without leaving a cache beside it. `name` is for errors.
    pub(super) fn load_quietly(&self, name: &str, similar: Option<&Snapshot>) -> Result<Loaded, Error> {
        let layout = self.verified.get().and_then(Verified::layout);
        Loaded::parse_known(
            name,
            &self.bytes,
            Known {
                whole: Some(self.whole),
                layout,
                similar,
            },
        )
    }

    /// Its text, which need not be valid.
    pub fn bytes(&self) -> &Arc<Bytes> {
        &self.bytes
    }

    /// All of the table, verified now unless this very version was verified before.
    pub fn load(&self) -> Result<&Loaded, Error> {
        if let Some(loaded) = self.loaded.get() {
            return Ok(loaded);
        }
        // The clock is looked at before the bytes are, so that any write during the reading changes the fingerprint.
        let cache = match self.verified.get() {
            Some(_) => None,
            None => trust::cache(&self.path, self.fingerprint).filter(|cache| cache.clock_has_passed(self.fingerprint)),
        };
        let loaded = self.load_quietly(&self.name, None)?;
        if let Some(cache) = cache
            && self.is_unchanged()
        {
            trust::remember(&cache, self.fingerprint, &loaded.verified);
            self.is_remembered.store(true, Ordering::Relaxed);
        }
        self.verified.get_or_init(|| loaded.verified.clone());
        Ok(self.loaded.get_or_init(|| loaded))
    }

    /// All of the table, if something has needed all of it so far.
    pub(super) fn loaded(&self) -> Option<&Loaded> {
        self.loaded.get()
    }

    /// All its records.
    pub fn snapshot(&self) -> Result<&Snapshot, Error> {
        Ok(&self.load()?.snapshot)
    }

    /// What compaction would write; `None` if the file is that already.
    pub fn compacted(&self, keep_stamp: bool) -> Result<Option<Snapshot>, Error> {
        let mut snapshot = self.snapshot()?.clone();
        if !keep_stamp {
            snapshot.stamp = None;
        }
        Ok(if snapshot.is_compact_form_of(&self.bytes) {
            None
        } else {
            Some(snapshot)
        })
    }

    /// A snapshot that holds at least those of the sorted `ids` that exist. For a few ids, its cost doesn't depend
    /// on the size of the file.
    pub fn select(&self, ids: &[Id]) -> Result<Snapshot, Error> {
        match self.layout()? {
            Some(layout) if ids.len() <= FEW_IDS && self.loaded.get().is_none() => {
                let (records, _tail) = self.look_up(layout, ids)?;
                Ok(records)
            }
            _ => self.snapshot().cloned(),
        }
    }

    /// The records of the sorted `ids`, and their part of the pending section.
    pub(super) fn look_up(&self, layout: &Layout, ids: &[Id]) -> Result<(Snapshot, Tail), Error> {
        load::select(&self.name, &self.bytes[..self.whole], layout, ids)
    }

    /// Where the records are, if the file can be searched as it stands. It is verified first, if need be.
    pub(super) fn layout(&self) -> Result<Option<&Layout>, Error> {
        match self.verified.get() {
            Some(verified) => Ok(verified.layout()),
            None => Ok(self.load()?.verified.layout()),
        }
    }

    /// A number that no other content of this file has, if one is to be had. Index files are tied to it.
    pub fn version(&self) -> Result<Option<u128>, Error> {
        self.layout()?;
        if self.bytes.len() < SMALL_FILE || !os::HAS_CHANGE_TIME {
            Ok(Some(xxhash_rust::xxh3::xxh3_128(&self.bytes)))
        } else if self.is_remembered.load(Ordering::Relaxed) {
            Ok(Some(self.fingerprint.digest()))
        } else {
            Ok(None)
        }
    }

    /// A handle for a write in place. It shares this reader's lock, if that still holds one.
    pub(super) fn handle_to_write(&self) -> io::Result<File> {
        match &self.file {
            Some(file) => file.try_clone(),
            None => OpenOptions::new().read(true).write(true).open(&self.path),
        }
    }

    /// Whether the name still leads to this file, untouched.
    pub(super) fn is_unchanged(&self) -> bool {
        Fingerprint::of_path(&self.path) == Some(self.fingerprint)
    }

    /// Fails if another program cut the file while it was mapped: what was read from it may be wrong.
    pub fn confirm(&self) -> Result<(), Error> {
        let is_mapped = !self.is_decoded && self.bytes.len() >= SMALL_FILE;
        if let Some(file) = self.file.as_ref().filter(|_| is_mapped)
            && Fingerprint::of_file(file).is_ok_and(|now| now.len < self.whole as u64)
        {
            return Err(Error::ChangedMeanwhile(self.path.clone()));
        }
        Ok(())
    }
}

//! A database file, open for reading at one consistent state.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::load::{Known, Layout, Loaded, Tail};
use super::trust::{self, Verified};
use super::{Error, Snapshot, unfinished};
use crate::format::Id;
use crate::support::bytes::{Bytes, SMALL_FILE};
use crate::support::os::{self, Charset, Fingerprint};
use crate::support::{FileContext, text};

pub struct Database {
    name: String,
    /// Where the file really is, if the name that was given is a symbolic link.
    pub(super) path: PathBuf,
    pub(super) file: File,
    pub(super) fingerprint: Fingerprint,
    bytes: Arc<Bytes>,
    /// Where the last whole batch ends.
    pub(super) whole: usize,
    /// The bytes are a copy in UTF-8 of a file in another encoding.
    is_decoded: bool,
    verified: OnceLock<Verified>,
    /// No other content can have had this fingerprint.
    is_remembered: OnceLock<()>,
    loaded: OnceLock<Loaded>,
}

/// The file that `path` leads to, even if it doesn't exist yet.
pub fn follow_links(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(target) = path.read_link() else { break };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    path
}

/// Takes the shared lock that tells writers not to patch in place. Says whether the bytes will now stay as they are.
fn keep_patches_out(file: &File) -> bool {
    // A patch takes moments. A writer that holds its lock for longer is suspended, and must not hold readers up.
    const PATIENCE: Duration = Duration::from_millis(500);
    let started = Instant::now();
    while started.elapsed() < PATIENCE {
        match fs2::FileExt::try_lock_shared(file) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => std::thread::sleep(Duration::from_micros(100)),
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

impl Database {
    /// Up to this many ids are quicker to look up one by one than by reading the whole file.
    pub const FEW_IDS: usize = 1000;

    /// Opens a file in UTF-8, or in UTF-16 with a byte-order mark.
    pub fn open(path: &Path) -> Result<Self, Error> {
        Self::open_encoded(path, None)
    }

    /// Opens a file that git keeps in this encoding in the work tree. From then on its bytes are UTF-8.
    pub fn open_encoded(path: &Path, encoding: Option<&Charset>) -> Result<Self, Error> {
        Self::of_file(path, File::open(path).context("read", path)?, encoding)
    }

    pub(super) fn of_file(given: &Path, file: File, encoding: Option<&Charset>) -> Result<Self, Error> {
        let meta = file.metadata().context("read", given)?;
        if !meta.is_file() {
            let kind = if meta.is_dir() {
                std::io::ErrorKind::IsADirectory
            } else {
                std::io::ErrorKind::InvalidInput
            };
            Err(std::io::Error::new(kind, "not a regular file")).context("read", given)?;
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
        // The places of records in decoded text say nothing about the file, so it has no layout to write by.
        let recalled = if encoding.is_some() {
            Some(None)
        } else {
            trust::recall(&path, fingerprint)
        };
        Ok(Self {
            name: text::path(given),
            is_remembered: if recalled.is_some() && encoding.is_none() {
                ().into()
            } else {
                OnceLock::new()
            },
            is_decoded: encoding.is_some(),
            verified: recalled.map_or_else(OnceLock::new, OnceLock::from),
            loaded: OnceLock::new(),
            path,
            file,
            fingerprint,
            bytes,
            whole,
        })
    }

    /// All of the database, without leaving a cache beside it.
    pub(super) fn load_quietly(&self, name: &str, similar: Option<&Snapshot>) -> Result<Loaded, Error> {
        let layout = self.verified.get().and_then(Option::as_ref);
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

    pub fn bytes(&self) -> &Arc<Bytes> {
        &self.bytes
    }

    /// All of the database, verified now unless this very version was verified before.
    pub fn load(&self) -> Result<&Loaded, Error> {
        if let Some(loaded) = self.loaded.get() {
            return Ok(loaded);
        }
        let cache = self
            .verified
            .get()
            .is_none()
            .then(|| trust::cache(&self.path, self.fingerprint))
            .flatten();
        let cache = cache.filter(|cache| cache.clock_has_passed(self.fingerprint));
        let loaded = self.load_quietly(&self.name, None)?;
        if let Some(cache) = cache.filter(|_| self.is_unchanged()) {
            trust::remember(&cache, self.fingerprint, loaded.layout.as_ref());
            self.is_remembered.get_or_init(|| ());
        }
        self.verified.get_or_init(|| loaded.layout.clone());
        Ok(self.loaded.get_or_init(|| loaded))
    }

    /// All of the database, if something has needed all of it so far.
    pub(super) fn loaded(&self) -> Option<&Loaded> {
        self.loaded.get()
    }

    pub fn snapshot(&self) -> Result<&Snapshot, Error> {
        Ok(&self.load()?.snapshot)
    }

    /// What compaction would write; `None` if the file is that already.
    pub fn compacted(&self, keep_stamp: bool) -> Result<Option<Snapshot>, Error> {
        let mut snapshot = self.snapshot()?.clone();
        snapshot.stamp = snapshot.stamp.filter(|_| keep_stamp);
        Ok(Some(snapshot).filter(|snapshot| !snapshot.is_compact_form_of(&self.bytes)))
    }

    /// A snapshot that holds at least those of the sorted `ids` that exist. For a few ids, its cost doesn't depend
    /// on the size of the file.
    pub fn select(&self, ids: &[Id]) -> Result<Snapshot, Error> {
        match self.layout()? {
            Some(layout) if ids.len() <= Self::FEW_IDS && self.loaded.get().is_none() => {
                Ok(self.look_up(layout, ids)?.0)
            }
            _ => self.snapshot().cloned(),
        }
    }

    pub(super) fn look_up(&self, layout: &Layout, ids: &[Id]) -> Result<(Snapshot, Tail), Error> {
        Loaded::select(&self.name, &self.bytes[..self.whole], layout, ids)
    }

    pub(super) fn layout(&self) -> Result<Option<&Layout>, Error> {
        match self.verified.get() {
            Some(verified) => Ok(verified.as_ref()),
            None => Ok(self.load()?.layout.as_ref()),
        }
    }

    /// A number that no other content of this file has, if one is to be had.
    pub fn version(&self) -> Result<Option<u128>, Error> {
        self.layout()?;
        if self.bytes.len() < SMALL_FILE {
            return Ok(Some(xxhash_rust::xxh3::xxh3_128(&self.bytes)));
        }
        Ok(self.is_remembered.get().map(|()| self.fingerprint.digest()))
    }

    /// Whether the name still leads to this file, untouched.
    pub(super) fn is_unchanged(&self) -> bool {
        Fingerprint::of_path(&self.path) == Some(self.fingerprint)
    }

    /// Fails if another program cut the file while it was mapped: what was read from it may be wrong.
    pub fn confirm(&self) -> Result<(), Error> {
        let is_cut = !self.is_decoded
            && self.bytes.len() >= SMALL_FILE
            && os::Fingerprint::of_file(&self.file).is_ok_and(|now| now.len < self.whole as u64);
        if is_cut {
            Err(Error::ChangedMeanwhile(self.path.clone()))
        } else {
            Ok(())
        }
    }
}

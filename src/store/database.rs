//! A database file, open for reading at one consistent state.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::load::{Known, Layout, Loaded, Tail};
use super::trust::{self, Verified};
use super::{Error, Snapshot, unfinished};
use crate::format::Id;
use crate::support::bytes::{Bytes, SMALL_FILE};
use crate::support::os::{self, Fingerprint};
use crate::support::{Doing, text};

pub struct Database {
    name: String,
    /// Where the file really is, if the name that was given is a symbolic link.
    pub(super) path: PathBuf,
    pub(super) file: File,
    pub(super) fingerprint: Fingerprint,
    bytes: Arc<Bytes>,
    /// Where the last whole batch ends.
    pub(super) whole: usize,
    verified: OnceLock<Verified>,
    /// No other content can have had this fingerprint.
    is_remembered: OnceLock<()>,
    loaded: OnceLock<Loaded>,
}

/// The file that `path` leads to, even if it doesn't exist yet.
pub(super) fn follow_links(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(target) = path.read_link() else { break };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    path
}

impl Database {
    /// Up to this many ids are quicker to look up one by one than by reading the whole file.
    pub const FEW_IDS: usize = 1000;

    pub fn open(path: &Path) -> Result<Self, Error> {
        Self::of_file(path, File::open(path).doing("read", path)?)
    }

    pub(super) fn of_file(given: &Path, file: File) -> Result<Self, Error> {
        let meta = file.metadata().doing("read", given)?;
        if !meta.is_file() {
            let kind = if meta.is_dir() { std::io::ErrorKind::IsADirectory } else { std::io::ErrorKind::InvalidInput };
            Err(std::io::Error::new(kind, "not a regular file")).doing("read", given)?;
        }
        // Tells writers not to patch in place. Where locks don't work, theirs fails too and they append.
        let _ = fs2::FileExt::lock_shared(&file);
        let (fingerprint, bytes, whole) = loop {
            let fingerprint = Fingerprint::of_file(&file).doing("read", given)?;
            let bytes = Bytes::of_file(&file, fingerprint.len as usize);
            let whole = bytes.as_ref().map_or(0, |bytes| unfinished::whole_len(bytes));
            // An append that ended meanwhile has closed its stamp, and we would take the part we saw for whole.
            if Fingerprint::of_file(&file).doing("read", given)?.len == fingerprint.len {
                break (fingerprint, Arc::new(bytes.doing("read", given)?), whole);
            }
        };
        let path = follow_links(given);
        let recalled = trust::recall(&path, fingerprint);
        Ok(Self {
            name: text::path(given),
            is_remembered: recalled.as_ref().map_or_else(OnceLock::new, |_| ().into()),
            verified: recalled.map_or_else(OnceLock::new, OnceLock::from),
            loaded: OnceLock::new(),
            path,
            file,
            fingerprint,
            bytes,
            whole,
        })
    }

    /// Like [`Self::open`], but a missing file is no error.
    pub fn open_if_there(path: &Path) -> Result<Option<Self>, Error> {
        path.exists().then(|| Self::open(path)).transpose()
    }

    /// All of the database, without leaving a cache beside it.
    pub(super) fn load_quietly(&self, name: &str, similar: Option<&Snapshot>) -> Result<Loaded, Error> {
        let layout = self.verified.get().and_then(Option::as_ref);
        Loaded::parse_known(name, &self.bytes, Known { whole: Some(self.whole), layout, similar })
    }

    pub fn bytes(&self) -> &Arc<Bytes> {
        &self.bytes
    }

    /// All of the database, verified now unless this very version was verified before.
    pub fn load(&self) -> Result<&Loaded, Error> {
        if let Some(loaded) = self.loaded.get() {
            return Ok(loaded);
        }
        let cache = self.verified.get().is_none().then(|| trust::cache(&self.path, self.fingerprint)).flatten();
        let cache = cache.filter(|cache| cache.clock_has_passed(self.fingerprint));
        let loaded = self.load_quietly(&self.name, None)?;
        if let Some(cache) = cache.filter(|_| self.is_unchanged()) {
            trust::remember(&cache, self.fingerprint, loaded.layout.as_ref());
            self.is_remembered.get_or_init(|| ());
        }
        self.verified.get_or_init(|| loaded.layout.clone());
        Ok(self.loaded.get_or_init(|| loaded))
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
        let is_cut = self.bytes.len() >= SMALL_FILE
            && os::Fingerprint::of_file(&self.file).is_ok_and(|now| now.len < self.whole as u64);
        if is_cut { Err(Error::ChangedMeanwhile(self.path.clone())) } else { Ok(()) }
    }
}

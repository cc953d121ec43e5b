//! A split table in the file system, open for reading. Only the parts that are needed are opened, one at a time.
//!
//! A reader takes no lock. It opens the parts, makes sure that no write and no checkout is half done, and then looks
//! whether any of them has been replaced. If none has, they were all there together, and so are one state of the table.

use std::fs::{DirEntry, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use xxhash_rust::xxh3::Xxh3;

use super::checked::{Checked, CheckedWriter};
use super::{PartFile, Parts, in_order_of_parts, journal, missing_file};
use crate::model::{Id, Part, PartLabel, SplitMarker, has_table_extension};
use crate::store::beside_git::wait_out_checkout;
use crate::store::{Error, FEW_IDS, Snapshot, decode, follow_links};
use crate::support::bytes::Bytes;
use crate::support::os::Fingerprint;
use crate::support::{FileContext, SPLIT_MARKER, get_or_try, os, show};

/// From this size on, a table's parts are mapped, and it pays to remember which were verified.
pub(super) const LARGE_TABLE: u64 = 1 << 20;

/// Whether `path` leads to a split table. One that has lost its marker counts, so that it gets an error.
pub fn is_split(path: &Path) -> bool {
    if !path.is_dir() || !has_table_extension(&follow_links(path)) {
        return false;
    }
    let mut entries = path.read_dir().into_iter().flatten().flatten();
    entries.any(|entry| entry.file_name() == SPLIT_MARKER || Part::named(&entry.file_name()).is_some())
}

/// An open split table, whose folder has all its parts and nothing else.
pub struct Folder {
    /// For errors.
    name: String,
    /// Where the folder really is, if the name that was given is a symbolic link.
    pub(in crate::store) path: PathBuf,
    pub marker: SplitMarker,
    /// The `index.lock` of the work tree that it is in, for a reader that must not see half a checkout.
    pub(in crate::store) index_lock: Option<PathBuf>,
    marker_version: Fingerprint,
    is_large: bool,
    all: OnceLock<Parts>,
    /// Every part has been found valid.
    is_verified: AtomicBool,
}

impl Folder {
    /// Reads the marker and the names in the folder, and no part.
    pub fn open(given: &Path) -> Result<Self, Error> {
        const MOST_LISTINGS: usize = 5;
        let name = show::path(given.components().as_path());
        let path = follow_links(given);
        let (marker, marker_version) = read_marker(&path, &name)?;
        // On some file systems, a listing can miss a name that is being replaced just then.
        let mut parts = list_parts(&path, &name, marker.count);
        for _ in 0..MOST_LISTINGS - 1 {
            parts = parts.or_else(|_| list_parts(&path, &name, marker.count));
        }
        let parts = parts?;
        // The hash makes the parts about equal, so one tells the size of the table.
        let part_len = parts[0].metadata().map_or(0, |meta| meta.len());
        Ok(Self {
            is_large: part_len * marker.count as u64 >= LARGE_TABLE,
            name,
            path,
            marker,
            index_lock: None,
            marker_version,
            all: OnceLock::new(),
            is_verified: AtomicBool::new(false),
        })
    }

    /// Reads only the marker of the table at `path`.
    pub fn read_marker(path: &Path) -> Result<SplitMarker, Error> {
        read_marker(path, &show::path(path)).map(|(marker, _)| marker)
    }

    /// Whether the name still leads to a folder with this marker.
    pub(in crate::store) fn is_unchanged(&self) -> bool {
        Fingerprint::of_path(&self.path.join(SPLIT_MARKER)) == Some(self.marker_version)
    }

    /// Fails if another program cut a part while it was mapped.
    pub fn confirm(&self) -> Result<(), Error> {
        let mapped = self
            .all
            .get()
            .filter(|_| self.is_large)
            .map_or(&[][..], |parts| &parts.files);
        // The end of a file that was cut reads as zeros as far as its last page goes, and beyond that it is a signal.
        if mapped
            .iter()
            .any(|file| file.is_trustworthy() && file.text.ends_with(&[0]))
        {
            return Err(Error::ChangedMeanwhile(self.path.clone()));
        }
        Ok(())
    }

    /// Whether every part that has been read is still as it was.
    pub(in crate::store) fn has_parts_as_read(&self) -> bool {
        self.all
            .get()
            .iter()
            .flat_map(|parts| &parts.files)
            .all(|file| self.is_current(file))
    }

    /// All parts, which need not be valid.
    pub fn parts(&self) -> Result<&Parts, Error> {
        get_or_try(&self.all, || self.read(&Vec::from_iter(Part::all(self.marker.count))))
    }

    /// All parts, verified now unless these very versions were verified before.
    pub fn verified_parts(&self) -> Result<&Parts, Error> {
        let parts = self.parts()?;
        if !self.is_verified.load(Ordering::Relaxed) {
            self.verify(parts)?;
            self.is_verified.store(true, Ordering::Relaxed);
        }
        Ok(parts)
    }

    /// A snapshot that holds at least those of the sorted `ids` that exist.
    pub fn select(&self, ids: &[Id]) -> Result<Snapshot, Error> {
        let found = if self.all.get().is_some() || ids.len() > FEW_IDS {
            self.verified_parts()?.select(ids)?
        } else {
            self.read_verified(&Part::of_ids(ids, self.marker.count))?.select(ids)?
        };
        if found.records().count() < ids.len() {
            self.rule_out_misplaced()?;
        }
        Ok(found)
    }

    /// Fails unless every part is valid. A record that its own part lacks may have been put in another by hand.
    pub(super) fn rule_out_misplaced(&self) -> Result<(), Error> {
        if !self.is_verified.load(Ordering::Relaxed) {
            self.read_verified(&self.unchecked(&self.versions()))?;
            self.is_verified.store(true, Ordering::Relaxed);
        }
        Ok(())
    }

    /// Whether every part is compact, and has its own label and only its own records.
    pub fn is_compact(&self) -> Result<bool, Error> {
        let parts = self.read(&self.unchecked(&self.versions()))?;
        if self.verify(&parts).is_ok() {
            let are_compact = PartFile::contents(&parts.files)?.iter().all(|part| part.is_compact);
            return Ok(are_compact && parts.files.iter().all(|file| self.has_own_label(file)));
        }
        for file in &parts.files {
            file.content_as_it_stands()?;
        }
        Ok(false)
    }

    fn has_own_label(&self, file: &PartFile) -> bool {
        PartLabel::at_top_of(&file.text) == self.marker.label_of(file.part)
    }

    /// A number that no other content of this table has, if one is to be had. Index files are tied to it.
    pub fn version(&self) -> Result<Option<u128>, Error> {
        let mut digest = Xxh3::new();
        if !self.is_large || !os::HAS_CHANGE_TIME {
            for file in &self.verified_parts()?.files {
                digest.update(&file.text);
            }
            return Ok(Some(digest.digest128()));
        }
        let versions = match self.all.get() {
            Some(parts) => parts.files.iter().map(|file| file.version).collect(),
            None => self.versions(),
        };
        if !self.unchecked(&versions).is_empty() {
            self.rule_out_misplaced()?;
            if !self.unchecked(&versions).is_empty() {
                return Ok(None);
            }
        }
        for version in versions.iter().flatten() {
            digest.update(&version.digest().to_le_bytes());
        }
        Ok(Some(digest.digest128()))
    }

    /// The version that each part has now.
    fn versions(&self) -> Vec<Option<Fingerprint>> {
        // An error shows when a part is read. The parts of a write that is half done match no index.
        let _ = journal::finish(&self.path);
        Part::all(self.marker.count).map(|part| self.version_of(part)).collect()
    }

    pub(super) fn version_of(&self, part: Part) -> Option<Fingerprint> {
        Fingerprint::of_path(&self.path.join(part.name()))
    }

    /// The parts that have not been found valid and compact in these `versions`.
    fn unchecked(&self, versions: &[Option<Fingerprint>]) -> Vec<Part> {
        let checked = self.checked();
        Part::all(self.marker.count)
            .filter(|&part| !versions[part.number].is_some_and(|version| checked.has(part, version)))
            .collect()
    }

    fn checked(&self) -> Checked {
        if self.is_large {
            Checked::read(&self.path)
        } else {
            Checked::default()
        }
    }

    /// Where to note the parts that are valid, if that pays.
    pub(super) fn checked_writer(&self) -> Option<CheckedWriter> {
        if self.is_large {
            CheckedWriter::open(&self.path)
        } else {
            None
        }
    }

    /// One state of the `wanted` parts, verified.
    pub fn read_verified(&self, wanted: &[Part]) -> Result<Parts, Error> {
        let parts = self.read(wanted)?;
        self.verify(&parts)?;
        Ok(parts)
    }

    fn verify(&self, parts: &Parts) -> Result<(), Error> {
        let unverified: Vec<&PartFile> = parts.files.iter().filter(|file| !file.is_trustworthy()).collect();
        if unverified.is_empty() {
            return Ok(());
        }
        // The clock is looked at before the mapped bytes are, so that any write meanwhile changes a fingerprint.
        let checked_writer = self.checked_writer();
        let clock = checked_writer.as_ref().and_then(CheckedWriter::clock);
        PartFile::contents(&parts.files)?;
        let (Some(checked_writer), Some(clock)) = (checked_writer, clock) else {
            return Ok(());
        };
        for file in unverified {
            if let Some(version) = file.version
                && file.is_trustworthy()
                && self.has_own_label(file)
                && version.changed < clock
                && self.is_current(file)
            {
                checked_writer.remember(file.part, version);
            }
        }
        Ok(())
    }

    /// Whether the part's name still leads to the version that was read.
    pub(super) fn is_current(&self, file: &PartFile) -> bool {
        self.version_of(file.part) == file.version
    }

    /// One state of the `wanted` parts.
    fn read(&self, wanted: &[Part]) -> Result<Parts, Error> {
        const MOST_TRIES: usize = 100;
        journal::finish(&self.path)?;
        let mut files = Vec::new();
        for &part in wanted {
            files.push(self.read_part(part)?);
        }
        let mut _closed_gate = None;
        for tries in 1.. {
            let mut has_changed = journal::finish(&self.path)?;
            // One part is one state by itself.
            if files.len() > 1 {
                self.wait_out_checkout()?;
                for file in files.iter_mut().filter(|file| !self.is_current(file)) {
                    *file = self.read_part(file.part)?;
                    has_changed = true;
                }
            }
            match tries {
                _ if !has_changed => break,
                MOST_TRIES => return Err(Error::ChangedMeanwhile(self.path.clone())),
                2 => _closed_gate = self.wait_at_gate(os::try_lock_shared),
                _ => {}
            }
        }
        let checked = self.checked();
        for file in &files {
            if file.version.is_some_and(|version| checked.has(file.part, version)) {
                file.trust();
            }
        }
        Ok(Parts::new(self.marker.clone(), files))
    }

    fn wait_out_checkout(&self) -> Result<(), Error> {
        match &self.index_lock {
            Some(lock) => wait_out_checkout(&self.path, lock),
            None => Ok(()),
        }
    }

    fn read_part(&self, part: Part) -> Result<PartFile, Error> {
        let file_name = part.name();
        let read = || read_file(&self.path, &self.name, &file_name, self.is_large);
        let (text, version) = match read().or_else(|_| self.wait_out_checkout().and_then(|()| read())) {
            Err(_) if !self.is_unchanged() => return Err(Error::ChangedMeanwhile(self.path.clone())),
            read => read?,
        };
        let mut file = PartFile::new(part, format!("{}/{file_name}", self.name), text);
        file.version = Some(version);
        Ok(file)
    }

    /// A reader that writers keep overtaking holds a shared lock on the marker, and a writer waits for that before it
    /// renames. Nothing depends on this but the reader's progress, so a suspended process is soon passed.
    pub(super) fn wait_at_gate(&self, try_lock: fn(&File) -> io::Result<()>) -> Option<File> {
        const PATIENCE: Duration = Duration::from_millis(500);
        let marker = File::open(self.path.join(SPLIT_MARKER)).ok()?;
        let started = Instant::now();
        while started.elapsed() < PATIENCE {
            match try_lock(&marker) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => std::thread::sleep(Duration::from_micros(200)),
                locked => return locked.ok().map(|()| marker),
            }
        }
        None
    }
}

/// The entries of the `count` parts in `folder`, which is called `table` in errors.
fn list_parts(folder: &Path, table: &str, count: usize) -> Result<Vec<DirEntry>, Error> {
    let mut entries = Vec::new();
    for entry in folder.read_dir().context("read", folder)? {
        let entry = entry.context("read", folder)?;
        let is_file = entry.file_type().context("read", folder)?.is_file();
        entries.push((entry.file_name(), if is_file { Some(entry) } else { None }));
    }
    in_order_of_parts(table, count, entries)
}

/// The marker in `folder`, which is called `table` in errors, and the version of its file.
fn read_marker(folder: &Path, table: &str) -> Result<(SplitMarker, Fingerprint), Error> {
    let (text, version) = read_file(folder, table, SPLIT_MARKER, false)?;
    let marker = SplitMarker::parse(&format!("{table}/{SPLIT_MARKER}"), &decode(&text)?)?;
    Ok((marker, version))
}

/// The text and the version of the file `name` in `folder`, which is called `table` in errors.
fn read_file(folder: &Path, table: &str, name: &str, is_mapped: bool) -> Result<(Arc<Bytes>, Fingerprint), Error> {
    let path = folder.join(name);
    let file = match os::open_own_to_read(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Err(missing_file(table, name)),
        opened => opened.context("read", &path)?,
    };
    let version = Fingerprint::of_file(&file).context("read", &path)?;
    let len = version.len as usize;
    let text = if is_mapped && len > 0 {
        os::map(&file, len).map(Bytes::Mapped)
    } else {
        Bytes::of_file(&file, len)
    };
    Ok((Arc::new(text.context("read", &path)?), version))
}

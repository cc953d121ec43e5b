//! The text of `<db>.lock`, which has the format of tsdb 0.6: status, name, ids and time, one writer a line.
//!
//! The file is only read or changed under a `flock`, and never renamed or removed.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::settings::QUIET_WAIT;
use super::{Error, Event, Settings, crash};
use crate::model::Id;
use crate::support::os::{self, Access};
use crate::support::{FileContext, with_suffix};

/// One writer in the queue.
#[derive(Clone, PartialEq)]
pub(super) struct Entry {
    /// Whether it has the turn, or waits for it.
    pub running: bool,
    pub name: String,
    /// Joined by commas. Empty for the whole file.
    pub ids: String,
    /// Unix time of the last heartbeat.
    pub seen: u64,
}

impl Entry {
    fn parse(line: &str) -> Option<Self> {
        let [status @ ("EXEC" | "WAIT"), name, ids, seen] = line.split('\t').collect::<Vec<_>>()[..] else {
            return None;
        };
        // The name becomes part of a file name.
        if name.len() > 64 || !name.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return None;
        }
        Some(Self {
            running: status == "EXEC",
            name: name.into(),
            ids: ids.into(),
            seen: seen.parse().ok()?,
        })
    }

    fn line(&self) -> String {
        let status = if self.running { "EXEC" } else { "WAIT" };
        format!("{status}\t{}\t{}\t{}\n", self.name, self.ids, self.seen)
    }

    /// Those of the sorted `ids` that this entry lists too.
    pub fn overlap(&self, ids: &[Id]) -> Vec<Id> {
        let listed = self.ids.split(',').filter_map(|id| Id::parse(id.as_bytes()).ok());
        listed.filter(|id| ids.binary_search(id).is_ok()).collect()
    }
}

/// The lock file of one table, open but not locked.
pub(super) struct Manifest {
    file: File,
    path: PathBuf,
    /// How long to wait for the `flock`.
    patience: Duration,
    observer: fn(Event),
}

impl Manifest {
    /// Opens the lock file of `database`, and creates it if need be.
    pub fn open(database: &Path, settings: &Settings) -> Result<Self, Error> {
        const LEAST_PATIENCE: Duration = Duration::from_secs(5);
        let path = with_suffix(database, ".lock");
        let file = os::open_shared(&path, Access::beside(database).as_ref()).context("open", &path)?;
        Ok(Self {
            file,
            path,
            patience: settings.stale_after.max(LEAST_PATIENCE),
            observer: settings.observer,
        })
    }

    /// Takes the `flock`, and reads the entries.
    pub fn lock(&self) -> Result<Locked<'_>, Error> {
        self.wait_for_flock()?;
        let mut locked = Locked {
            manifest: self,
            entries: Vec::new(),
            stored: Vec::new(),
        };
        let mut file = &self.file;
        file.rewind().context("read", &self.path)?;
        file.read_to_end(&mut locked.stored).context("read", &self.path)?;
        // A writer killed while it stored the entries can leave part of a line, or a line twice.
        for entry in String::from_utf8_lossy(&locked.stored).lines().filter_map(Entry::parse) {
            if locked.entries.iter().all(|known| known.name != entry.name) {
                locked.entries.push(entry);
            }
        }
        Ok(locked)
    }

    /// The `flock` is held for moments, so a long wait means that its holder is suspended. It can't be evicted, for
    /// it may be in the middle of a write. So this gives up instead.
    fn wait_for_flock(&self) -> Result<(), Error> {
        let started = Instant::now();
        let mut has_told = false;
        loop {
            match os::try_lock(&self.file) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                result => return Ok(result.context("lock", &self.path)?),
            }
            let waited = started.elapsed();
            if waited > self.patience {
                return Err(Error::LockHeld(self.path.clone()));
            }
            if waited > QUIET_WAIT && !has_told {
                (self.observer)(Event::WaitingForLock(&self.path));
                has_told = true;
            }
            std::thread::sleep((waited / 8).clamp(Duration::from_micros(50), Duration::from_millis(20)));
        }
    }
}

/// The queue while nobody else can see or change it. Dropping this releases the `flock`.
pub(super) struct Locked<'a> {
    manifest: &'a Manifest,
    /// In the order of arrival.
    pub entries: Vec<Entry>,
    stored: Vec<u8>,
}

impl Locked<'_> {
    /// Writes the entries back, if they have changed.
    pub fn store(&mut self) -> Result<(), Error> {
        let Manifest { file, path, .. } = self.manifest;
        let text = self.entries.iter().map(Entry::line).collect::<String>().into_bytes();
        if text == self.stored {
            return Ok(());
        }
        // Written before it is cut, so that a kill between the two loses no waiting writer's place.
        os::write_at(file, &text, 0).context("update", path)?;
        crash::step("queue-written");
        if text.len() < self.stored.len() {
            file.set_len(text.len() as u64).context("update", path)?;
        }
        self.stored = text;
        Ok(())
    }
}

impl Drop for Locked<'_> {
    fn drop(&mut self) {
        os::unlock(&self.manifest.file);
    }
}

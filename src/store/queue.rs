//! Writers take turns: first come, first served, one at a time.
//!
//! Each writer holds a lock on its own *pulse* file, `<db>.tsdb-<name>.alive`, so others can tell at once when it has
//! died. An entry without a pulse looks like one of tsdb 0.6, which only its age can evict. So a pulse is always made
//! before its entry is stored, and removed after its entry is gone.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant, SystemTime};

use super::manifest::{Entry, Manifest};
use super::settings::QUIET_WAIT;
use super::{Error, Event, Settings, crash, sidecar};
use crate::model::Id;
use crate::support::os::{self, Access};
use crate::support::{FileContext, folder_of, random_number};

const PULSE_ENDING: &str = ".alive";

/// The right to write one database, until it is dropped or the holder is evicted.
pub(super) struct Turn {
    database: PathBuf,
    manifest: Manifest,
    name: String,
    /// `None` while this writer is not in the queue.
    pulse: Option<File>,
    /// Dropping this ends the heartbeat.
    heartbeat: Option<mpsc::Sender<()>>,
}

fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs())
}

fn pulse_path(database: &Path, name: &str) -> PathBuf {
    sidecar(database, &format!("{name}{PULSE_ENDING}"))
}

fn temporary_path(database: &Path, name: &str) -> PathBuf {
    sidecar(database, &format!("{name}.tmp"))
}

impl Turn {
    /// Waits for the turn. `ids` are sorted; none stands for the whole file.
    pub fn take(database: &Path, ids: &[Id], settings: &Settings) -> Result<Self, Error> {
        let mut turn = Self {
            manifest: Manifest::open(database, settings)?,
            name: format!("{:016x}", random_number()),
            database: database.into(),
            pulse: None,
            heartbeat: None,
        };
        let started = Instant::now();
        let mut has_told = false;
        loop {
            let ahead = turn.advance(ids, settings)?;
            if ahead == 0 {
                turn.start_heartbeat(settings).context("start a thread for", database)?;
                return Ok(turn);
            }
            if started.elapsed() > QUIET_WAIT && !has_told {
                (settings.observer)(Event::Waiting { database, ahead });
                has_told = true;
            }
            // The nearer the front and the shorter the wait so far, the more often we look.
            let pause = Duration::from_micros(500) * ahead as u32 + started.elapsed() / 100;
            std::thread::sleep(pause.min(Duration::from_millis(50)));
        }
    }

    /// Joins the queue or moves up in it, and says how many writers are still ahead.
    fn advance(&mut self, ids: &[Id], settings: &Settings) -> Result<usize, Error> {
        let mut queue = self.manifest.lock()?;
        crash::step("queue-locked");
        let evicted = self.take_out_gone(&mut queue.entries, settings.stale_after);
        if !evicted.is_empty() {
            self.clean_up_after(&evicted);
            crash::step("evicting");
            queue.store()?;
            crash::step("evicted");
            self.remove_stray_pulses(&queue.entries);
            crash::step("swept");
        }
        let place = match queue.entries.iter().position(|entry| entry.name == self.name) {
            Some(place) => place,
            None => {
                if !settings.wait {
                    refuse_overlap(&queue.entries, ids)?;
                }
                // One that was evicted while it waited still has its old pulse locked.
                self.pulse = None;
                self.pulse = Some(self.start_pulse()?);
                crash::step("pulse");
                let ids = ids.iter().map(Id::as_str).collect::<Vec<_>>().join(",");
                queue.entries.push(Entry {
                    running: false,
                    name: self.name.clone(),
                    ids,
                    seen: 0,
                });
                queue.entries.len() - 1
            }
        };
        let ahead = place + queue.entries[place + 1..].iter().filter(|entry| entry.running).count();
        queue.entries[place].seen = now();
        queue.entries[place].running = ahead == 0;
        queue.store()?;
        crash::step("queued");
        Ok(ahead)
    }

    fn start_pulse(&self) -> Result<File, Error> {
        let path = pulse_path(&self.database, &self.name);
        let file = os::open_shared(&path, Access::beside(&self.database).as_ref()).context("create", &path)?;
        os::lock(&file).context("lock", &path)?;
        Ok(file)
    }

    /// Takes out the entries of other writers that have died, or have been silent for too long.
    fn take_out_gone(&self, entries: &mut Vec<Entry>, stale_after: Duration) -> Vec<Entry> {
        // A newcomer tries every pulse, so that a dead writer's ids don't turn it away. After that, only the pulses up
        // to the first live one matter, and trying them all at every look would keep a long queue busy.
        let is_newcomer = self.pulse.is_none();
        let mut tries_pulses = true;
        let gone = entries.extract_if(.., |entry| {
            let is_silent = now().abs_diff(entry.seen) > stale_after.as_secs();
            let is_gone = entry.name != self.name && (is_silent || (tries_pulses && self.has_died(entry)));
            tries_pulses &= is_gone || is_newcomer;
            is_gone
        });
        gone.collect()
    }

    fn has_died(&self, entry: &Entry) -> bool {
        let pulse = os::open_own_to_read(&pulse_path(&self.database, &entry.name));
        pulse.is_ok_and(|file| os::try_lock_shared(&file).is_ok())
    }

    /// This comes before the entries are removed, so that it is done again if we are killed in the middle.
    fn clean_up_after(&self, evicted: &[Entry]) {
        for entry in evicted {
            let _ = os::remove_file_or_folder(&temporary_path(&self.database, &entry.name));
            if entry.running {
                // It may have renamed a new file into place without making that durable, and we build on that file.
                let _ = os::sync_folder(folder_of(&self.database));
                if self.database.is_dir() {
                    let _ = os::sync_folder(&self.database);
                }
            }
        }
    }

    /// Removes the pulses of the evicted, and any that a writer left when it was killed outside the queue.
    fn remove_stray_pulses(&self, entries: &[Entry]) {
        let prefix = sidecar(&self.database, "");
        let prefix = prefix.file_name().unwrap_or_default().as_encoded_bytes();
        for file in folder_of(&self.database).read_dir().into_iter().flatten().flatten() {
            let file_name = file.file_name();
            let after_prefix = file_name.as_encoded_bytes().strip_prefix(prefix);
            if let Some(name) = after_prefix.and_then(|rest| rest.strip_suffix(PULSE_ENDING.as_bytes()))
                && entries.iter().all(|entry| entry.name.as_bytes() != name)
            {
                let _ = std::fs::remove_file(file.path());
            }
        }
    }

    fn start_heartbeat(&mut self, settings: &Settings) -> std::io::Result<()> {
        let (stop, stopped) = mpsc::channel();
        let database = self.database.clone();
        let name = self.name.clone();
        let quietly = Settings {
            stale_after: settings.stale_after,
            ..Settings::default()
        };
        let interval = (settings.stale_after / 4).clamp(Duration::from_millis(100), Duration::from_secs(5));
        std::thread::Builder::new().stack_size(128 << 10).spawn(move || {
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                // A beat that fails can only get this writer evicted, which is safe.
                let _ = beat(&database, &name, &quietly);
            }
        })?;
        self.heartbeat = Some(stop);
        Ok(())
    }

    /// Runs the brief `write` only if the turn is still ours, and lets nobody evict us meanwhile.
    pub fn fenced<T>(&self, write: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let queue = self.manifest.lock()?;
        if queue.entries.iter().all(|entry| entry.name != self.name) {
            return Err(Error::Evicted(self.database.clone()));
        }
        write()
    }

    /// Where this writer builds a new file. Whoever evicts it removes that file.
    pub fn temporary_path(&self) -> PathBuf {
        temporary_path(&self.database, &self.name)
    }

    /// Passes the turn on. If the entry can't be removed, the pulse stays to show that its writer is dead.
    fn leave(&self) -> Result<(), Error> {
        let mut queue = self.manifest.lock()?;
        crash::step("leaving");
        queue.entries.retain(|entry| entry.name != self.name);
        queue.store()?;
        crash::step("left");
        let _ = std::fs::remove_file(pulse_path(&self.database, &self.name));
        Ok(())
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        if self.pulse.is_some() {
            let _ = self.leave();
        }
    }
}

fn refuse_overlap(entries: &[Entry], ids: &[Id]) -> Result<(), Error> {
    for entry in entries {
        let ids = entry.overlap(ids);
        if !ids.is_empty() {
            return Err(Error::Overlap {
                process: entry.name.clone(),
                ids,
                running: entry.running,
            });
        }
    }
    Ok(())
}

/// Shows that the writer called `name` is still at work.
fn beat(database: &Path, name: &str, settings: &Settings) -> Result<(), Error> {
    // Its own handle, because a `flock` doesn't exclude those who share the handle.
    let manifest = Manifest::open(database, settings)?;
    let mut queue = manifest.lock()?;
    if let Some(entry) = queue.entries.iter_mut().find(|entry| entry.name == name) {
        entry.seen = now();
    }
    queue.store()
}

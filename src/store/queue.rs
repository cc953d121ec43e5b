//! Writers take turns: first come, first served, one at a time.

use std::fs::{File, OpenOptions};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant, SystemTime};

use super::manifest::{Entry, Manifest};
use super::{Error, Event, Settings, sidecar};
use crate::format::Id;
use crate::support::{Doing, folder_of, os, with_suffix};

/// The right to write one database, until it is dropped or the holder is evicted.
pub(super) struct Turn {
    database: PathBuf,
    lock_path: PathBuf,
    manifest: Manifest,
    name: String,
    /// Locked for as long as this process lives, so that others can tell at once when it has died.
    pulse: Option<File>,
    /// Dropping this ends the heartbeat.
    heartbeat: Option<mpsc::Sender<()>>,
}

fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs())
}

fn pulse_path(database: &Path, name: &str) -> PathBuf {
    sidecar(database, &format!("{name}.alive"))
}

fn temporary_path(database: &Path, name: &str) -> PathBuf {
    sidecar(database, &format!("{name}.tmp"))
}

impl Turn {
    /// Waits for the turn. `ids` are sorted; none stands for the whole file.
    pub fn take(database: &Path, ids: &[Id], settings: &Settings) -> Result<Self, Error> {
        const QUIET_WAIT: Duration = Duration::from_secs(2);
        let lock_path = with_suffix(database, ".lock");
        let mut turn = Self {
            manifest: Manifest::open(&lock_path).doing("open", &lock_path)?,
            name: format!("{:016x}", fastrand::u64(..) ^ u64::from(std::process::id()) << 32),
            database: database.into(),
            lock_path,
            pulse: None,
            heartbeat: None,
        };
        let (started, mut has_told) = (Instant::now(), false);
        loop {
            let mut pulse = turn.pulse.take();
            let ahead = turn.update(|entries| turn.advance(entries, &mut pulse, ids, settings));
            turn.pulse = pulse;
            let ahead = ahead??;
            if ahead == 0 {
                turn.start_heartbeat(settings.stale_after).doing("open", &turn.lock_path)?;
                return Ok(turn);
            }
            if started.elapsed() > QUIET_WAIT && !std::mem::replace(&mut has_told, true) {
                (settings.observer)(Event::Waiting { database, ahead });
            }
            // The nearer the front and the shorter the wait so far, the more often we look.
            let pause = Duration::from_micros(500) * ahead as u32 + started.elapsed() / 100;
            std::thread::sleep(pause.min(Duration::from_millis(50)));
        }
    }

    /// Joins the queue or moves up in it, and says how many writers are still ahead.
    fn advance(
        &self,
        entries: &mut Vec<Entry>,
        pulse: &mut Option<File>,
        ids: &[Id],
        settings: &Settings,
    ) -> Result<usize, Error> {
        entries.retain(|entry| entry.name == self.name || !self.evict_if_gone(entry, settings.stale_after));
        let place = match entries.iter().position(|entry| entry.name == self.name) {
            Some(place) => place,
            None => {
                let mut overlaps = entries.iter().map(|entry| (entry, entry.overlap(ids)));
                if let Some((entry, ids)) = overlaps.find(|(_, ids)| !ids.is_empty() && !settings.wait) {
                    return Err(Error::Overlap { process: entry.name.clone(), ids, running: entry.running });
                }
                let path = pulse_path(&self.database, &self.name);
                *pulse = None;
                let file = os::open_own(&path, OpenOptions::new().write(true).create(true)).doing("create", &path)?;
                fs2::FileExt::lock_exclusive(pulse.insert(file)).doing("lock", &path)?;
                let ids = ids.iter().map(Id::as_str).collect::<Vec<_>>().join(",");
                entries.push(Entry { running: false, name: self.name.clone(), ids, seen: 0 });
                entries.len() - 1
            }
        };
        let ahead = place + entries[place + 1..].iter().filter(|entry| entry.running).count();
        (entries[place].seen, entries[place].running) = (now(), ahead == 0);
        Ok(ahead)
    }

    fn evict_if_gone(&self, entry: &Entry, stale_after: Duration) -> bool {
        let pulse = pulse_path(&self.database, &entry.name);
        // A writer of tsdb 0.6 has no such file, and only its age can tell.
        let is_dead = || {
            os::open_own(&pulse, OpenOptions::new().read(true))
                .is_ok_and(|file| fs2::FileExt::try_lock_shared(&file).is_ok())
        };
        let is_gone = now().abs_diff(entry.seen) > stale_after.as_secs() || is_dead();
        if is_gone {
            let _ = std::fs::remove_file(temporary_path(&self.database, &entry.name));
            let _ = std::fs::remove_file(&pulse);
            // It may have renamed a new file into place without making that durable, and we build on that file.
            let _ = entry.running.then(|| os::sync_folder(folder_of(&self.database)));
        }
        is_gone
    }

    fn start_heartbeat(&mut self, stale_after: Duration) -> std::io::Result<()> {
        let (stop, stopped) = mpsc::channel();
        let (lock_path, name) = (self.lock_path.clone(), self.name.clone());
        let interval = (stale_after / 4).clamp(Duration::from_millis(100), Duration::from_secs(5));
        std::thread::Builder::new().stack_size(128 << 10).spawn(move || {
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                let refresh = |entries: &mut Vec<Entry>| {
                    entries.iter_mut().filter(|entry| entry.name == name).for_each(|entry| entry.seen = now());
                };
                // Its own handle, because a `flock` doesn't exclude those who share the handle.
                let _ = Manifest::open(&lock_path).and_then(|manifest| manifest.update(refresh));
            }
        })?;
        self.heartbeat = Some(stop);
        Ok(())
    }

    /// Runs the brief `write` only if the turn is still ours, and lets nobody evict us meanwhile.
    pub fn fenced<T>(&self, write: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        self.update(|entries| match entries.iter().any(|entry| entry.name == self.name) {
            true => write(),
            false => Err(Error::Evicted(self.database.clone())),
        })?
    }

    /// Where this writer builds a new file. Whoever evicts it removes that file.
    pub fn temporary_path(&self) -> PathBuf {
        temporary_path(&self.database, &self.name)
    }

    fn update<T>(&self, change: impl FnOnce(&mut Vec<Entry>) -> T) -> Result<T, Error> {
        Ok(self.manifest.update(change).doing("update", &self.lock_path)?)
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        // If the entry can't be removed, the pulse stays to show that it is dead.
        if self.pulse.is_some() && self.update(|entries| entries.retain(|entry| entry.name != self.name)).is_ok() {
            let _ = std::fs::remove_file(pulse_path(&self.database, &self.name));
        }
    }
}

//! The text of `<db>.lock`, which tsdb 0.6 shares: status, name, ids and time, one writer a line.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek};
use std::path::Path;

use crate::format::Id;
use crate::support::os;

#[derive(Clone, PartialEq)]
pub(super) struct Entry {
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
        let is_name = name.len() <= 64 && name.bytes().all(|byte| byte.is_ascii_alphanumeric());
        let seen = seen.parse().ok().filter(|_| is_name)?;
        Some(Self { running: status == "EXEC", name: name.into(), ids: ids.into(), seen })
    }

    /// Those of the sorted `ids` that this entry lists too.
    pub fn overlap(&self, ids: &[Id]) -> Vec<Id> {
        let listed = self.ids.split(',').filter_map(|id| Id::parse(id.as_bytes()).ok());
        listed.filter(|id| ids.binary_search(id).is_ok()).collect()
    }
}

pub(super) struct Manifest(File);

impl Manifest {
    pub fn open(path: &Path) -> io::Result<Self> {
        os::open_own(path, OpenOptions::new().read(true).write(true).create(true)).map(Self)
    }

    /// Runs `change` on the entries under the `flock`, and stores what it leaves.
    pub fn update<T>(&self, change: impl FnOnce(&mut Vec<Entry>) -> T) -> io::Result<T> {
        fs2::FileExt::lock_exclusive(&self.0)?;
        let result = self.update_locked(change);
        fs2::FileExt::unlock(&self.0)?;
        result
    }

    fn update_locked<T>(&self, change: impl FnOnce(&mut Vec<Entry>) -> T) -> io::Result<T> {
        let (mut file, mut stored) = (&self.0, Vec::new());
        file.rewind()?;
        file.read_to_end(&mut stored)?;
        // A writer killed while it stored the entries can leave part of a line, or a line twice.
        let mut entries: Vec<Entry> = Vec::new();
        for entry in String::from_utf8_lossy(&stored).lines().filter_map(Entry::parse) {
            if entries.iter().all(|known| known.name != entry.name) {
                entries.push(entry);
            }
        }
        let before = entries.clone();
        let result = change(&mut entries);
        if entries != before {
            let line = |Entry { running, name, ids, seen }: &Entry| {
                format!("{}\t{name}\t{ids}\t{seen}\n", if *running { "EXEC" } else { "WAIT" })
            };
            let text: String = entries.iter().map(line).collect();
            os::write_at(file, text.as_bytes(), 0)?;
            if text.len() < stored.len() {
                file.set_len(text.len() as u64)?;
            }
        }
        Ok(result)
    }
}

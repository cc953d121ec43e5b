//! Remembers that one version of a large file was verified, so that a lookup needn't read all of it again.
//!
//! A version is a [`Fingerprint`]. Two writes in one clock tick can share one, so it is only remembered if no later
//! write could repeat it: either the clock has moved on, or we gave the file a time that the clock never shows.

use std::fs::File;
use std::path::Path;
use std::time::{Duration, SystemTime};

use xxhash_rust::xxh3::xxh3_128;

use super::layout::{Layout, Verified};
use super::sidecar;
use crate::model::Part;
use crate::support::bytes::SMALL_FILE;
use crate::support::os::{self, Access, Fingerprint};

/// A few numbers in a file beside the table, with a checksum. Whatever goes wrong, it only reads as absent.
pub struct Note(File);

impl Note {
    /// The numbers of the note at `path`, if it holds this many and is intact.
    pub fn read<const N: usize>(path: &Path) -> Option<[u128; N]> {
        let file = os::open_own_to_read(path).ok()?;
        let mut stored = vec![0; size_of::<u128>() * (N + 1)];
        os::read_at(&file, &mut stored, 0).ok()?;
        let (numbers, checksum) = stored.split_last_chunk()?;
        if xxh3_128(numbers) != u128::from_le_bytes(*checksum) {
            return None;
        }
        let (numbers, _) = numbers.as_chunks();
        Some(std::array::from_fn(|index| u128::from_le_bytes(numbers[index])))
    }

    /// Opens or creates the note at `path`, which is about `database`.
    pub fn open(database: &Path, path: &Path) -> Option<Self> {
        os::open_shared(path, Access::beside(database).as_ref()).ok().map(Self)
    }

    /// Replaces the numbers.
    pub fn write(&self, numbers: &[u128]) {
        let mut stored: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
        stored.extend(xxh3_128(&stored).to_le_bytes());
        let _ = os::write_at(&self.0, &stored, 0);
    }

    /// Whether the file system's own clock is past the last change of `version`.
    pub fn clock_has_passed(&self, version: Fingerprint) -> bool {
        // Setting one time makes the file system stamp the other with its present.
        self.0.set_modified(SystemTime::now()).is_ok()
            && Fingerprint::of_file(&self.0).is_ok_and(|now| now.changed > version.changed)
    }
}

/// Moves the time of a file that we just wrote off the clock's tick, and past its `previous` time. `None` where the
/// file system or the file's owner doesn't allow it.
pub fn seal(file: &File, previous: Option<Fingerprint>) -> Option<Fingerprint> {
    const NANOSECONDS_IN_TICK: i128 = 1_000_000;
    let written = Fingerprint::of_file(file).ok()?.modified;
    let latest = match previous {
        Some(previous) if (written..written + NANOSECONDS_IN_TICK).contains(&previous.modified) => previous.modified,
        _ => written,
    };
    let sealed = latest + 1;
    file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_nanos(sealed.try_into().ok()?))
        .ok()?;
    // A file system with coarser times rounds the seal away.
    Fingerprint::of_file(file)
        .ok()
        .filter(|version| version.modified == sealed)
}

/// The fingerprint of a sealed file that has been renamed since. That changes it, but not the sealed time.
pub fn after_rename(file: &File, sealed: Option<Fingerprint>) -> Option<Fingerprint> {
    let sealed = sealed?;
    Fingerprint::of_file(file)
        .ok()
        .filter(|renamed| renamed.modified == sealed.modified)
}

/// The cache is a note of four numbers: a version's digest, one of these states, and the range of its records.
const CACHE: &str = "cache";
const IRREGULAR: u128 = 0;
const UNTIDY: u128 = 1;
const TIDY: u128 = 2;

/// What the cache of `database` knows of this `version`.
pub(super) fn recall(database: &Path, version: Fingerprint) -> Option<Verified> {
    if !needs_cache(version) {
        return None;
    }
    let [digest, state, start, end] = Note::read(&sidecar(database, CACHE))?;
    if digest != version.digest() || start > end || end > version.len.into() {
        return None;
    }
    Some(match state {
        IRREGULAR => Verified::Irregular,
        _ => Verified::Searchable(Layout {
            records: start as usize..end as usize,
            is_tidy: state == TIDY,
        }),
    })
}

/// The cache of `database`, if this version is large enough to need one and the folder is writable.
pub(super) fn cache(database: &Path, version: Fingerprint) -> Option<Note> {
    // A file of ours beside a part would be inside its table's folder.
    if needs_cache(version) && Part::at(database).is_none() {
        Note::open(database, &sidecar(database, CACHE))
    } else {
        None
    }
}

/// Notes that `version` is valid.
pub(super) fn remember(cache: &Note, version: Fingerprint, verified: &Verified) {
    match verified {
        Verified::Irregular => cache.write(&[version.digest(), IRREGULAR, 0, 0]),
        Verified::Searchable(Layout { records, is_tidy }) => {
            let state = if *is_tidy { TIDY } else { UNTIDY };
            cache.write(&[version.digest(), state, records.start as u128, records.end as u128]);
        }
    }
}

/// Remembers the version that [`seal`] gave after a write of ours.
pub(super) fn remember_written(database: &Path, sealed: Option<Fingerprint>, layout: &Layout) {
    if let Some(version) = sealed
        && let Some(cache) = cache(database, version)
    {
        remember(&cache, version, &Verified::Searchable(layout.clone()));
    }
}

fn needs_cache(version: Fingerprint) -> bool {
    os::HAS_CHANGE_TIME && version.len >= SMALL_FILE as u64
}

#[cfg(test)]
mod tests {
    use std::fs::OpenOptions;

    use super::*;

    fn large_file(folder: &Path) -> (std::path::PathBuf, File) {
        let path = folder.join("t.dov");
        std::fs::write(&path, vec![b'\n'; SMALL_FILE]).unwrap();
        let file = OpenOptions::new().write(true).open(&path).unwrap();
        (path, file)
    }

    #[test]
    #[cfg_attr(
        any(windows, feature = "portable"),
        ignore = "there is no cache on the portable path"
    )]
    fn only_the_very_version_is_recalled_and_only_with_a_range_inside_it() {
        let folder = tempfile::tempdir().unwrap();
        let (path, file) = large_file(folder.path());
        let version = seal(&file, None).unwrap();
        let note = cache(&path, version).unwrap();
        for (records, is_tidy) in [(0..SMALL_FILE, true), (7..7, false)] {
            let verified = Verified::Searchable(Layout { records, is_tidy });
            remember(&note, version, &verified);
            assert_eq!(recall(&path, version), Some(verified));
        }
        for [start, end] in [[8, 7], [0, SMALL_FILE as u128 + 1]] {
            note.write(&[version.digest(), TIDY, start, end]);
            assert_eq!(recall(&path, version), None);
        }
        remember(&note, version, &Verified::Irregular);
        assert_eq!(recall(&path, version), Some(Verified::Irregular));
        assert_eq!(recall(&path, seal(&file, Some(version)).unwrap()), None);
        os::write_at(&note.0, &[1], 16).unwrap();
        assert_eq!(recall(&path, version), None);
    }

    #[test]
    fn two_writes_in_one_tick_get_different_seals() {
        let folder = tempfile::tempdir().unwrap();
        let (path, file) = large_file(folder.path());
        let tick = SystemTime::UNIX_EPOCH + Duration::from_secs(1000);
        let mut previous = None;
        for nanoseconds in 1..=3 {
            file.set_modified(tick).unwrap();
            previous = seal(&file, previous);
            assert_eq!(previous.unwrap().modified, 1_000_000_000_000 + nanoseconds);
        }
        std::fs::rename(&path, folder.path().join("renamed")).unwrap();
        assert_eq!(after_rename(&file, previous), Fingerprint::of_file(&file).ok());
        // A time far in the future came from another clock, and is not built on.
        file.set_modified(tick - Duration::from_secs(1)).unwrap();
        assert_eq!(after_rename(&file, previous), None);
        assert_eq!(seal(&file, previous).unwrap().modified, 999_000_000_001);
    }

    #[test]
    #[cfg_attr(
        any(windows, feature = "portable"),
        ignore = "there is no cache on the portable path"
    )]
    fn a_version_is_trusted_only_once_the_clock_has_passed_it() {
        let folder = tempfile::tempdir().unwrap();
        let (path, file) = large_file(folder.path());
        let mut version = Fingerprint::of_file(&file).unwrap();
        let note = cache(&path, version).unwrap();
        version.changed -= 1_000_000_000;
        assert!(note.clock_has_passed(version));
        version.changed += 1_000_000_000_000;
        assert!(!note.clock_has_passed(version));
    }
}

//! Remembers that one version of a large file was verified, so that a lookup needn't read all of it again.
//!
//! A version is a [`Fingerprint`]. Two writes in one clock tick can share one, so it is only remembered if no later
//! write could repeat it: either the clock has moved on, or we gave the file a time that the clock never shows.

use std::fs::{File, OpenOptions};
use std::path::Path;
use std::time::{Duration, SystemTime};

use xxhash_rust::xxh3::xxh3_128;

use super::load::Layout;
use crate::support::bytes::SMALL_FILE;
use crate::support::os::{self, Access, Fingerprint};

/// A few numbers in a file beside the database, with a checksum. Whatever goes wrong, it only reads as absent.
pub struct Note(File);

impl Note {
    pub fn read<const N: usize>(path: &Path) -> Option<[u128; N]> {
        let mut stored = vec![0; 16 * (N + 1)];
        os::read_at(&os::open_own(path, OpenOptions::new().read(true)).ok()?, &mut stored, 0).ok()?;
        let (numbers, checksum) = stored.split_last_chunk()?;
        let (numbers, is_intact) = (
            numbers.as_chunks().0,
            xxh3_128(numbers) == u128::from_le_bytes(*checksum),
        );
        is_intact.then(|| std::array::from_fn(|index| u128::from_le_bytes(numbers[index])))
    }

    /// Opens or creates the note at `path`, which is about `database`.
    pub fn open(database: &Path, path: &Path) -> Option<Self> {
        os::open_shared(path, Access::beside(database).as_ref()).ok().map(Self)
    }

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
    const SAME_TICK: i128 = 1_000_000;
    let written = Fingerprint::of_file(file).ok()?.modified;
    let previous = previous
        .map(|version| version.modified)
        .filter(|time| (written..written + SAME_TICK).contains(time));
    let sealed = previous.unwrap_or(written) + 1;
    file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_nanos(sealed.try_into().ok()?))
        .ok()?;
    Fingerprint::of_file(file)
        .ok()
        .filter(|version| version.modified == sealed)
}

/// The fingerprint of a sealed file that has been renamed since. That changes it, but not the sealed time.
pub fn after_rename(file: &File, sealed: Option<Fingerprint>) -> Option<Fingerprint> {
    Fingerprint::of_file(file)
        .ok()
        .filter(|renamed| Some(renamed.modified) == sealed.map(|sealed| sealed.modified))
}

/// What is known of a verified version: its layout, unless it is too untidy to have one.
pub(super) type Verified = Option<Layout>;

const CACHE: &str = "cache";

pub(super) fn recall(database: &Path, version: Fingerprint) -> Option<Verified> {
    let [digest, state, start, end] = is_worth_it(version).then(|| Note::read(&super::sidecar(database, CACHE)))??;
    let layout = Layout {
        records: start as usize..end as usize,
        is_tidy: state == 2,
    };
    (digest == version.digest() && start <= end && end <= version.len.into()).then_some((state > 0).then_some(layout))
}

/// The cache of `database`, if this version is large enough to need one and the folder is writable.
pub(super) fn cache(database: &Path, version: Fingerprint) -> Option<Note> {
    is_worth_it(version).then(|| Note::open(database, &super::sidecar(database, CACHE)))?
}

pub(super) fn remember(cache: &Note, version: Fingerprint, layout: Option<&Layout>) {
    let (state, records) = layout.map_or((0, 0..0), |layout| {
        (1 + u128::from(layout.is_tidy), layout.records.clone())
    });
    cache.write(&[version.digest(), state, records.start as u128, records.end as u128]);
}

/// Remembers the version that [`seal`] gave after a write of ours.
pub(super) fn remember_written(database: &Path, sealed: Option<Fingerprint>, layout: &Layout) {
    if let Some((version, cache)) = sealed.and_then(|version| Some((version, cache(database, version)?))) {
        remember(&cache, version, Some(layout));
    }
}

fn is_worth_it(version: Fingerprint) -> bool {
    version.len >= SMALL_FILE as u64
}

//! Tells whether a file has changed, without reading it.
//!
//! Two writes within one tick of the clock can leave the same fingerprint. Whoever stores one must allow for that.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;
use std::time::SystemTime;

use super::files::change_time;
use super::{identity_of_file, identity_of_path};

/// Which file it is, whatever its name and its content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity {
    pub(super) device: u64,
    /// Its number on that device, which on Unix is its inode.
    pub number: u64,
}

/// What the file system knows of one version of one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fingerprint {
    pub identity: Identity,
    pub len: u64,
    /// When the content was last written, in nanoseconds since 1970. Programs can set it.
    pub modified: i128,
    /// When the file last changed in any way, in nanoseconds since 1970. Programs can't set it, unless
    /// [`HAS_CHANGE_TIME`](super::HAS_CHANGE_TIME) is false.
    pub changed: i128,
}

impl Fingerprint {
    fn of(identity: Identity, meta: &Metadata) -> Self {
        Self {
            identity,
            len: meta.len(),
            modified: modification_time(meta),
            changed: change_time(meta),
        }
    }

    /// The fingerprint of an open file, wherever its name now leads.
    pub fn of_file(file: &File) -> io::Result<Self> {
        let meta = file.metadata()?;
        Ok(Self::of(identity_of_file(file, &meta)?, &meta))
    }

    /// The fingerprint of the file that `path` leads to, if there is one.
    pub fn of_path(path: &Path) -> Option<Self> {
        let meta = path.metadata().ok()?;
        Some(Self::of(identity_of_path(path, &meta).ok()?, &meta))
    }

    /// A hash of the whole fingerprint, for storing.
    pub fn digest(&self) -> u128 {
        let parts = [
            self.identity.device.into(),
            self.identity.number.into(),
            self.len.into(),
            self.modified,
            self.changed,
        ];
        xxhash_rust::xxh3::xxh3_128(parts.map(i128::to_le_bytes).as_flattened())
    }
}

/// When the content was last written, in nanoseconds since 1970.
pub(super) fn modification_time(meta: &Metadata) -> i128 {
    match meta
        .modified()
        .unwrap_or(SystemTime::UNIX_EPOCH)
        .duration_since(SystemTime::UNIX_EPOCH)
    {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    }
}

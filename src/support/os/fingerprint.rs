//! Tells whether a file has changed, without reading it.
//!
//! Two writes within one tick of the clock can leave the same fingerprint. Whoever stores one must allow for that.

use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// What the file system knows of one version of one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fingerprint {
    device: u64,
    pub inode: u64,
    pub len: u64,
    /// When the content was last written, in nanoseconds since 1970. Programs can set it.
    pub modified: i128,
    /// When the file last changed in any way, in nanoseconds since 1970. Programs can't set it.
    pub changed: i128,
}

impl Fingerprint {
    /// The fingerprint in metadata that has been read already.
    pub fn of(meta: &Metadata) -> Self {
        Self {
            device: meta.dev(),
            inode: meta.ino(),
            len: meta.len(),
            modified: nanoseconds(meta.mtime(), meta.mtime_nsec()),
            changed: nanoseconds(meta.ctime(), meta.ctime_nsec()),
        }
    }

    /// The fingerprint of an open file, wherever its name now leads.
    pub fn of_file(file: &File) -> io::Result<Self> {
        Ok(Self::of(&file.metadata()?))
    }

    /// The fingerprint of the file that `path` leads to, if there is one.
    pub fn of_path(path: &Path) -> Option<Self> {
        path.metadata().ok().map(|meta| Self::of(&meta))
    }

    /// A hash of the whole fingerprint, for storing.
    pub fn digest(&self) -> u128 {
        let parts = [
            self.device.into(),
            self.inode.into(),
            self.len.into(),
            self.modified,
            self.changed,
        ];
        xxhash_rust::xxh3::xxh3_128(parts.map(i128::to_le_bytes).as_flattened())
    }
}

fn nanoseconds(seconds: i64, fraction: i64) -> i128 {
    i128::from(seconds) * 1_000_000_000 + i128::from(fraction)
}

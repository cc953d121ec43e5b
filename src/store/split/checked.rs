//! Remembers which versions of a large table's parts were found valid and compact, as `trust` does for one file.
//!
//! The file beside the table holds one digest of a fingerprint for each part. A damaged digest matches nothing, so it
//! needs no checksum.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::model::{Part, PartLabel};
use crate::store::sidecar;
use crate::support::bytes::line_start;
use crate::support::os;
use crate::support::os::{Access, Fingerprint};

const DIGEST_LEN: usize = size_of::<u128>();

fn path_of(table: &Path) -> PathBuf {
    sidecar(table, "parts")
}

/// The versions that were remembered when this was read.
#[derive(Default)]
pub(super) struct Checked(Vec<u8>);

impl Checked {
    /// Whatever goes wrong, it only reads as empty.
    pub fn read(table: &Path) -> Self {
        let mut digests = Vec::new();
        if let Ok(file) = os::open_own_to_read(&path_of(table)) {
            let _ = file.take((Part::MOST * DIGEST_LEN) as u64).read_to_end(&mut digests);
        }
        Self(digests)
    }

    /// Whether this very version of `part` was found valid and compact.
    pub fn has(&self, part: Part, version: Fingerprint) -> bool {
        self.0.as_chunks().0.get(part.number) == Some(&version.digest().to_le_bytes())
    }
}

/// The file, open for writing.
pub(super) struct CheckedWriter(File);

impl CheckedWriter {
    /// `None` if it can't be written, or if a fingerprint proves nothing on this system.
    pub fn open(table: &Path) -> Option<Self> {
        if !os::HAS_CHANGE_TIME {
            return None;
        }
        let file = os::open_shared(&path_of(table), Access::beside(table).as_ref());
        file.ok().map(Self)
    }

    /// The file system's own time. A file that changed before it can't change again and keep its fingerprint.
    pub fn clock(&self) -> Option<i128> {
        // Setting one time makes the file system stamp the other with its present.
        self.0.set_modified(SystemTime::now()).ok()?;
        Some(Fingerprint::of_file(&self.0).ok()?.changed)
    }

    /// Notes that `version` of `part` is valid and compact.
    pub fn remember(&self, part: Part, version: Fingerprint) {
        let _ = os::write_at(&self.0, &version.digest().to_le_bytes(), part.number * DIGEST_LEN);
    }
}

/// Whether the last line above the blank one is a comment, other than the part's label.
pub(super) fn ends_in_comment(part: &[u8]) -> bool {
    let last_line_end = part.len().saturating_sub(2);
    let last_line = &part[line_start(part, last_line_end)..];
    last_line.starts_with(b"#") && PartLabel::at_top_of(last_line).is_none()
}

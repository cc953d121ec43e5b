//! The two cases in which git hands the driver an "ours" that still has conflict markers.
//!
//! In any other case such a file is not a valid table, and is merged by line.

use std::sync::Arc;

use crate::dotsv::read_conflicts;
use crate::merge::{ConflictedFile, Sides, Version};
use crate::store;
use crate::support::bytes::Bytes;

/// `git rerere` merges a file that has markers, on a base that has the same ones, with their earlier resolution.
/// This puts one and the same text in their place in the base and in ours, so that the resolution wins.
/// `None` if the texts are not like that.
pub fn without_shared_hunks(texts: &Sides<Arc<Bytes>>) -> Option<Sides<Arc<Bytes>>> {
    let ours = with_hunks(&texts.ours)?;
    let base = with_hunks(&texts.base)?;
    let our_hunks = ours.hunks().map(|hunk| hunk.texts());
    if !base.hunks().map(|hunk| hunk.texts()).eq(our_hunks) {
        return None;
    }
    Some(Sides {
        base: base.keeping(Version::Ours).ok()?,
        ours: ours.keeping(Version::Ours).ok()?,
        theirs: Arc::clone(&texts.theirs),
    })
}

fn with_hunks(text: &Arc<Bytes>) -> Option<ConflictedFile> {
    let file = read_conflicts("", text).ok()?;
    if file.hunk_count() == 0 { None } else { Some(file) }
}

/// A merge of merge bases, taken apart.
pub struct SetAside {
    /// The table without its conflicts.
    pub table: Arc<Bytes>,
    /// Text to put after the next result, so that the records of those conflicts stay in dispute, whole.
    pub disputed: Vec<u8>,
}

/// With three merge bases, git merges two of them, and then the result with the third. This takes that result apart.
/// `None` if it has no conflicts.
pub fn set_hunks_aside(ours: &Arc<Bytes>, marker_size: usize) -> Option<SetAside> {
    let file = with_hunks(ours)?;
    // Without a base, it reads as a hunk of a line merge, which says nothing about its records.
    let mut disputed = format!("{}\n", "<".repeat(marker_size)).into_bytes();
    let table = file.replace_hunks(|hunk| {
        disputed.extend(hunk.texts().into_array().concat());
        Ok::<_, store::Error>(Vec::new())
    });
    disputed.extend(format!("{}\n{}\n", "=".repeat(marker_size), ">".repeat(marker_size)).bytes());
    Some(SetAside {
        table: table.ok()?,
        disputed,
    })
}

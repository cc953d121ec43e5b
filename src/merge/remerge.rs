//! The two cases in which git hands the driver an "ours" that still has markers.

use std::sync::Arc;

use super::ConflictedFile;
use crate::support::bytes::Bytes;

/// `git rerere` merges a file that has markers, on a base that has the same ones, with their earlier resolution.
/// This puts one and the same text in their place in the base and in ours, so that the resolution wins.
pub fn without_shared_hunks(versions: [&Arc<Bytes>; 2]) -> Option<[Arc<Bytes>; 2]> {
    let [base, ours] = versions.map(|text| ConflictedFile::parse("", text).ok());
    let (base, ours) = (base?, ours?);
    let is_shared = base
        .hunks
        .iter()
        .map(|hunk| base.texts(hunk))
        .eq(ours.hunks.iter().map(|hunk| ours.texts(hunk)));
    let unmarked = |marked: &ConflictedFile| marked.splice(|_, hunk| Some(marked.texts(hunk)[1].to_vec())).ok();
    Some([
        unmarked(&base).filter(|_| is_shared && !base.hunks.is_empty())?,
        unmarked(&ours)?,
    ])
}

/// With three merge bases, git merges two of them, and then the result with the third. This gives that result without
/// its conflicts, and text to put after the next result so that those records stay in dispute, whole.
pub fn set_hunks_aside(ours: &Arc<Bytes>, marker_size: usize) -> Option<(Arc<Bytes>, Vec<u8>)> {
    let marked = ConflictedFile::parse("", ours)
        .ok()
        .filter(|marked| !marked.hunks.is_empty())?;
    let lines = marked
        .hunks
        .iter()
        .flat_map(|hunk| marked.texts(hunk))
        .collect::<Vec<_>>()
        .concat();
    // Without a base, it reads as a hunk of a line merge, which says nothing about its records.
    let [open, middle, close] = ["<", "=", ">"].map(|sign| (sign.repeat(marker_size) + "\n").into_bytes());
    Some((
        marked.splice(|_, _| Some(Vec::new())).ok()?,
        [open, lines, middle, close].concat(),
    ))
}

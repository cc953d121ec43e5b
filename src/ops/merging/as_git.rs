//! Git's own merge by line, for a plain table that can't be merged by row.
//!
//! Users had that merge before they tracked the file, so tracking it never makes a merge worse.

use std::sync::Arc;

use crate::git;
use crate::git::Repo;
use crate::merge::{Markers, Sides, Version};
use crate::support::bytes::Bytes;
use crate::support::rope::Rope;
use crate::text::saved::Saved;

/// The merged file, and whether it has conflicts. `None` if git can't merge the files, as when one is binary.
/// If the merge `must_stop` and git finds no conflict, the whole file is one.
pub(super) fn merge_as_git(
    repo: &Repo,
    files: &Sides<Arc<Bytes>>,
    markers: &Markers,
    must_stop: bool,
) -> Option<(Rope, bool)> {
    let merge = |texts: Sides<&[u8]>| match merge_file(repo, texts, markers)? {
        (_, false) if must_stop => {
            let mut text = Vec::new();
            markers.write(texts, &mut text);
            Some((text, true))
        }
        merged => Some(merged),
    };
    if let Some((text, has_conflicts)) = merge(files.as_ref().map(|file| &file[..])) {
        return Some((Rope::whole(Bytes::from(text)), has_conflicts));
    }
    // To git, UTF-16 is binary.
    let read = Sides::try_from_fn(|version| Saved::read("", files.get(version))).ok()?;
    let texts = read
        .as_ref()
        .map(|(_, text)| &text[crate::text::encoding::bom_len(text)..]);
    let (text, has_conflicts) = merge(texts)?;
    let file = read.ours.0.write("", Rope::whole(Bytes::from(text))).ok()?;
    Some((file, has_conflicts))
}

fn merge_file(repo: &Repo, texts: Sides<&[u8]>, markers: &Markers) -> Option<(Vec<u8>, bool)> {
    let folder = tempfile::tempdir().ok()?;
    let order = [Version::Ours, Version::Base, Version::Theirs];
    let mut command = repo.git(["merge-file", &format!("--marker-size={}", markers.size)]);
    for version in order {
        command = command.args(["-L", markers.labels.get(version)]);
    }
    let paths = order.map(|version| folder.path().join(version.name()));
    for (path, version) in paths.iter().zip(order) {
        std::fs::write(path, texts.get(version)).ok()?;
    }
    let has_conflicts = match command.args(&paths).run() {
        Ok(_) => false,
        // Conflicts make git fail without a word.
        Err(git::Error::Git { message, .. }) if message.is_empty() => true,
        Err(_) => return None,
    };
    let merged = std::fs::read(&paths[0]).ok()?;
    // A git that was killed is silent too, and has left ours as it was.
    if has_conflicts && merged == texts.ours {
        return None;
    }
    Some((merged, has_conflicts))
}

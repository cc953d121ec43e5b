//! Git's own merge by line, for a plain table that can't be merged by row.
//!
//! Its keepers had that merge before they tracked the file, so they never get less than it gives.

use std::sync::Arc;

use crate::merge::{Markers, Sides, Version};
use crate::plain::Saved;
use crate::repo::{Error, Repo};
use crate::support::bytes::Bytes;
use crate::support::rope::Rope;

impl Repo {
    /// The merged file, and whether it has conflicts. `None` if git can't merge the files, as when one is binary.
    pub(super) fn merge_as_git(&self, files: &Sides<Arc<Bytes>>, markers: &Markers) -> Option<(Rope, bool)> {
        if let Some((text, has_conflicts)) = self.merge_file(files.as_ref().map(|file| &file[..]), markers) {
            return Some((Rope::whole(Bytes::from(text)), has_conflicts));
        }
        // To git, UTF-16 is binary.
        let read = Sides::try_from_fn(|version| Saved::read("", files.get(version))).ok()?;
        let texts = read
            .as_ref()
            .map(|(_, text)| &text[crate::format::encoding::bom_len(text)..]);
        let (text, has_conflicts) = self.merge_file(texts, markers)?;
        let file = read.ours.0.write("", Rope::whole(Bytes::from(text))).ok()?;
        Some((file, has_conflicts))
    }

    fn merge_file(&self, texts: Sides<&[u8]>, markers: &Markers) -> Option<(Vec<u8>, bool)> {
        let folder = tempfile::tempdir().ok()?;
        let order = [Version::Ours, Version::Base, Version::Theirs];
        let mut command = self.git(["merge-file", &format!("--marker-size={}", markers.size)]);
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
            Err(Error::Git { message, .. }) if message.is_empty() => true,
            Err(_) => return None,
        };
        let merged = std::fs::read(&paths[0]).ok()?;
        // A git that was killed is silent too, and has left ours as it was.
        if has_conflicts && merged == texts.ours {
            return None;
        }
        Some((merged, has_conflicts))
    }
}

//! Sets what the index has for a table, in any layout, in one step.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::PairedTable;
use super::unmerged_table::stage_of;
use super::versions::blobs_of;
use crate::git::{IndexEntry, ObjectId, Repo};
use crate::merge::{Sides, Version};
use crate::model::{Part, SplitMarker};
use crate::store::split::PartTexts;
use crate::support::bytes::Bytes;
use crate::support::{SPLIT_MARKER, os};
use crate::table::Error;

/// Lines for `git update-index --index-info` that replace all the entries of one table.
struct Update<'a> {
    repo: &'a Repo,
    mode: String,
    input: Vec<u8>,
}

impl<'a> Update<'a> {
    /// It starts with the removal of what is at `path`, and of every other file of `table`.
    fn clearing(repo: &'a Repo, path: &Path, table: Option<&PairedTable>) -> Result<Self, Error> {
        let mut entries = repo.all_entries()?;
        entries.retain(|entry| entry.path.starts_with(path) || table.is_some_and(|table| table.owns(&entry.path)));
        let mut update = Self {
            repo,
            mode: entries.last().map_or("100644".into(), |entry| entry.mode.clone()),
            input: Vec::new(),
        };
        for entry in entries {
            update.remove(&entry.path, entry.blob);
        }
        Ok(update)
    }

    /// `any_blob` only shows how long an id is.
    fn remove(&mut self, path: &Path, any_blob: ObjectId) {
        // A mode of 0 removes every stage.
        self.add_line(&format!("0 {} 0", any_blob.kind().null()), path);
    }

    fn add_line(&mut self, facts: &str, path: &Path) {
        self.input
            .extend([facts.as_bytes(), b"\t", &os::git_bytes(path), b"\0"].concat());
    }

    fn add(&mut self, path: &Path, stage: usize, text: &[u8]) -> Result<(), Error> {
        let blob = self.repo.write_content(text, path)?;
        self.add_line(&format!("{} {blob} {stage}", self.mode), path);
        Ok(())
    }

    fn add_unmerged(&mut self, path: &Path, texts: Sides<&[u8]>) -> Result<(), Error> {
        for version in Version::ALL {
            self.add(path, stage_of(version), texts.get(version))?;
        }
        Ok(())
    }

    fn finish(self) -> Result<(), Error> {
        self.repo
            .git(["update-index", "-z", "--index-info"])
            .with_full_index()
            .feed(&self.input)?;
        Ok(())
    }
}

/// Makes the table at `path`, from the top of the repository, unmerged between these three texts. With a `marker` it
/// is split, and otherwise one file. What git has made of the `paired` table leaves the index.
pub fn set_unmerged(
    repo: &Repo,
    path: &Path,
    texts: &Sides<Arc<Bytes>>,
    marker: Option<&SplitMarker>,
    paired: Option<&PairedTable>,
) -> Result<(), Error> {
    let mut update = Update::clearing(repo, path, paired)?;
    let Some(marker) = marker else {
        update.add_unmerged(path, texts.as_ref().map(|text| &text[..]))?;
        return update.finish();
    };
    let files: Vec<PathBuf> = Part::all(marker.count).map(|part| path.join(part.name())).collect();
    repo.attributes(&files)?;
    update.add(&path.join(SPLIT_MARKER), 0, &marker.text())?;
    let parts = Sides::try_from_fn(|version| PartTexts::of_version(texts.get(version), marker))?;
    for (number, file) in files.iter().enumerate() {
        let texts = parts.as_ref().map(|parts| &parts.0[number][..]);
        // The first part stays unmerged in any case, since the table is only staged once it keeps its schema.
        if number > 0 && texts.base == texts.ours && texts.base == texts.theirs {
            update.add(file, 0, texts.base)?;
        } else {
            update.add_unmerged(file, texts)?;
        }
    }
    update.finish()
}

/// Gives each of these entries another text, at the stage that it has.
pub fn replace_entries(repo: &Repo, entries: &[(IndexEntry, Arc<Bytes>)]) -> Result<(), Error> {
    let mut update = Update {
        repo,
        mode: String::new(),
        input: Vec::new(),
    };
    for (entry, text) in entries {
        update.mode.clone_from(&entry.mode);
        update.add(&entry.path, entry.stage, text)?;
    }
    update.finish()
}

/// Removes every file of `table` from the index. `path` is one of its names.
pub fn unstage_whole(repo: &Repo, table: &PairedTable, path: &Path) -> Result<(), Error> {
    let mut update = Update::clearing(repo, path, Some(table))?;
    // Git notes that an unmerged file was removed, and by that note the hook knows the removal for a decision.
    if let Some(&blob) = blobs_of(repo, &table.versions.base)?.first() {
        update.add_line(&format!("100644 {blob} 1"), path);
        update.remove(path, blob);
    }
    update.finish()
}

//! Makes references follow a record of theirs that has got another key or id: in the work tree, and in git's index.
//!
//! The index matters because later steps compare the file with its versions there, or merge those again.

use std::path::PathBuf;
use std::sync::Arc;

use super::Error;
use super::new_keys::Moves;
use super::references::References;
use super::table::ConflictedTable;
use crate::git::{IndexEntry, Repo};
use crate::merge::{ConflictedFile, Sides};
use crate::model::SplitMarker;
use crate::ops::merging::staging::{replace_entries, set_unmerged};
use crate::ops::merging::{Referrer, referrers_of};
use crate::store::{Database, Settings, Writer};
use crate::support::bytes::Bytes;
use crate::support::{SPLIT_MARKER, os};
use crate::table;
use crate::table::content::content;
use crate::table::writing::write_settings;

/// What a table is to be in git's index.
enum InIndex {
    /// It is merged, and these of its files get other texts.
    Merged(Vec<(IndexEntry, Arc<Bytes>)>),
    Unmerged {
        path: PathBuf,
        texts: Sides<Arc<Bytes>>,
        marker: Option<SplitMarker>,
    },
}

/// What is to be written besides the table whose records have moved.
#[derive(Default)]
pub(super) struct Following {
    others: Vec<Followed>,
    in_index: Vec<InIndex>,
}

/// Another table, whose references have followed.
struct Followed {
    table: ConflictedTable,
    writer: Writer,
    file: ConflictedFile,
}

impl ConflictedTable {
    /// This table's `file` after the references in it have followed `moves`, and what else has to change.
    pub(super) fn follow(&self, file: ConflictedFile, moves: &Moves) -> Result<(ConflictedFile, Following), Error> {
        let mut following = Following::default();
        let mut own_fields = Vec::new();
        for Referrer { table: path, fields } in referrers_of(&self.path)? {
            if os::real_path(&path).ok() == os::real_path(&self.path).ok() {
                own_fields = fields;
                continue;
            }
            let Some(repo) = &self.repo else { continue };
            table::ensure_safe_to_write(&path)?;
            let settings = Settings {
                observer: self.settings.observer,
                ..write_settings(repo, &path)?
            };
            let mut table = Self::open(&path, settings.clone())?;
            // Git doesn't know of a conflict between two parts, so the index would lack its versions.
            if table.settle_across_parts()?.is_some() {
                table = Self::open(&path, settings)?;
            }
            let writer = Writer::begin(&path, &[], &table.settings)?;
            let before = table.reread(writer.existing()?.bytes()?)?;
            let references = References::new(&table, &fields, moves, false);
            let file = references.followed(&before)?;
            following.in_index.extend(table.followed_in_index(&references)?);
            if file.text()[..] != before.text()[..] {
                following.others.push(Followed { table, writer, file });
            }
        }
        let references = References::new(self, &own_fields, moves, true);
        // Without conflicts, the file is about to be staged.
        if file.hunk_count() > 0 {
            following.in_index.extend(self.followed_in_index(&references)?);
        }
        Ok((references.followed(&file)?, following))
    }

    /// What the index is to have for this table. `None` if that stays as it is.
    fn followed_in_index(&self, references: &References) -> Result<Option<InIndex>, Error> {
        let Some(repo) = self.repo.as_ref().filter(|_| self.file_conflict().is_none()) else {
            return Ok(None);
        };
        let path = repo.path_in_repo(&self.path)?;
        if let (Some(_), Some(mut texts)) = (&self.unmerged, self.merged_texts()?) {
            let before = self.reread(&texts.theirs)?;
            let Some(theirs) = text_if_changed(&before, &references.followed_in_their_version(&before)?)? else {
                return Ok(None);
            };
            texts.theirs = theirs;
            let marker = Database::open(&self.path)?.split_marker().cloned();
            return Ok(Some(InIndex::Unmerged { path, texts, marker }));
        }
        let mut changed = Vec::new();
        for entry in repo
            .entries_of(&[&path])?
            .into_iter()
            .filter(|entry| !entry.path.ends_with(SPLIT_MARKER))
        {
            let before = self.reread(&content(repo, entry.blob, &entry.path)?)?;
            changed.extend(text_if_changed(&before, &references.followed(&before)?)?.map(|text| (entry, text)));
        }
        Ok((!changed.is_empty()).then_some(InIndex::Merged(changed)))
    }
}

fn text_if_changed(before: &ConflictedFile, after: &ConflictedFile) -> Result<Option<Arc<Bytes>>, Error> {
    if before.text()[..] == after.text()[..] {
        return Ok(None);
    }
    Ok(Some(after.as_saved(Arc::clone(after.text()))?))
}

impl Following {
    /// Writes it all. Gives the path of each other table, and whether that has no conflict left.
    pub fn write(self, repo: Option<&Repo>) -> Result<Vec<(PathBuf, bool)>, Error> {
        let Some(repo) = repo else { return Ok(Vec::new()) };
        let mut written = Vec::new();
        for Followed { table, writer, file } in self.others {
            // Edits that the user has not staged stay so.
            let is_all_staged = repo
                .changed_files(&[], false, std::slice::from_ref(&table.path))?
                .is_empty();
            table.kind.save(writer, &file)?;
            let is_done = file.hunk_count() == 0 && table.file_conflict().is_none();
            written.push((table, is_done, is_all_staged));
        }
        for table in self.in_index {
            match table {
                InIndex::Merged(entries) => replace_entries(repo, &entries)?,
                InIndex::Unmerged { path, texts, marker } => set_unmerged(repo, &path, &texts, marker.as_ref(), None)?,
            }
        }
        let mut followed = Vec::new();
        for (table, is_done, was_all_staged) in written {
            if is_done && table.unmerged.is_some() {
                table.conclude(false)?;
            } else if is_done && was_all_staged {
                repo.stage(&repo.path_in_repo(&table.path)?)?;
            }
            followed.push((table.path, is_done));
        }
        Ok(followed)
    }
}

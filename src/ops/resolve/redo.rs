//! Merges a table again from the three versions in git's index.
//!
//! That replaces the file. Unless it holds nothing but one of those versions, it is first saved under a name that no
//! earlier backup has.

use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::sync::Arc;

use bstr::ByteSlice;

use super::{ConflictedTable, Error};
use crate::git::Repo;
use crate::merge::{Markers, Merged, Rules, Sides, Version};
use crate::ops::merging::FileMerge;
use crate::ops::merging::unmerged::check_out;
use crate::ops::merging::unmerged_texts::unmerged_texts;
use crate::store::Writer;
use crate::support::bytes::{Bytes, next_line};
use crate::support::rope::{Rope, write_pieces};
use crate::table::Attributes;

/// A merge that `resolve` has made itself.
pub struct Redone {
    pub merged: Merged,
    /// The rules that it was made under.
    pub rules: Rules,
    /// Where the files as they were have been saved.
    pub backups: Vec<PathBuf>,
}

impl ConflictedTable {
    /// Replaces the file with a new merge of the index's versions.
    pub fn redo(&self) -> Result<Redone, Error> {
        let Some((repo, unmerged)) = self.in_index() else {
            return Err(Error::NoMergeInIndex(self.path.clone()));
        };
        if unmerged.file_conflict().is_some() {
            return Err(Error::NothingToRedo(self.path.clone()));
        }
        let texts = unmerged_texts(repo, unmerged)?;
        let mut redone = self.merge(repo, &texts)?;
        if !self.path.exists() {
            check_out(repo, unmerged, Version::Ours)?;
        }
        let writer = Writer::begin(&self.path, &[], &self.settings)?;
        if !self.is_one_of(&texts, writer.existing()?.bytes()?) {
            redone.backups.push(writer.back_up("before-redo")?);
        }
        self.write_merged(repo, writer, &redone.merged.text)?;
        Ok(redone)
    }

    /// Replaces the file with a `merged` text that was made from git's own versions. If git has checked the file out with
    /// CRLF where those have LF, it stays so.
    pub(super) fn write_merged(&self, repo: &Repo, writer: Writer, merged: &Rope) -> Result<(), Error> {
        let old = writer.existing()?.bytes()?;
        let is_converted = !self.kind.is_dotsv()
            && old[..next_line(old, 0)].ends_with(b"\r\n")
            && merged.pieces().all(|piece| !piece.contains(&b'\r'))
            && repo.converts_line_ends(&self.path)?;
        if !is_converted {
            return Ok(writer.replace_text(|out| write_pieces(out, merged.pieces()))?);
        }
        let write_converted = |out: &mut dyn Write| {
            let mut out = BufWriter::new(out);
            for line in merged.pieces().flat_map(ByteSlice::lines_with_terminator) {
                out.write_all(&line.replace("\n", "\r\n"))?;
            }
            out.flush()
        };
        Ok(writer.replace_text(write_converted)?)
    }

    /// Brings back the markers of an unmerged table that has none, so that a choice can be made. They are gone after
    /// `git checkout --ours`, for one. It fails if the file holds work that is in none of the index's versions.
    pub fn restore_markers(&self) -> Result<Redone, Error> {
        if self.path.exists() && !self.is_as_in_index()? {
            return Err(Error::MarkersGone(self.path.clone()));
        }
        self.redo()
    }

    /// Whether the file is one of the versions in the index, so that replacing it loses nothing.
    pub(super) fn is_as_in_index(&self) -> Result<bool, Error> {
        let Some((repo, unmerged)) = self.in_index() else {
            return Ok(false);
        };
        Ok(self.is_one_of(&unmerged_texts(repo, unmerged)?, &self.bytes()?))
    }

    /// Whether `text` means the same as one of the `versions`. Git may have changed its line ends on the way.
    fn is_one_of(&self, versions: &Sides<Arc<Bytes>>, text: &Arc<Bytes>) -> bool {
        let mut versions = versions.as_ref().into_array().into_iter();
        versions.any(|version| self.kind.mean_the_same(version, text))
    }

    /// The markers for new conflicts, of the size that git would give them.
    pub(super) fn markers(&self) -> Result<Markers, Error> {
        const LONGEST_MARKER: usize = 1000;
        let attributes = self.repo.as_ref().map(|repo| Attributes::of(repo, &self.path));
        let size = attributes.transpose()?.and_then(|attributes| attributes.marker_size);
        Ok(Markers {
            size: size.unwrap_or(Markers::DEFAULT_SIZE).clamp(1, LONGEST_MARKER),
            ..Markers::default()
        })
    }

    /// Merges three versions of this table as the driver would. The schema in the work tree is the merged one by now.
    pub(super) fn merge(&self, repo: &Repo, texts: &Sides<Arc<Bytes>>) -> Result<Redone, Error> {
        let mut merge = FileMerge::new(Some(repo), &self.path, self.markers()?)?;
        merge.options.rules = self.rules_of_merge()?;
        Ok(Redone {
            merged: merge.run(texts, repo.incoming_commit().as_slice())?,
            rules: merge.options.rules,
            backups: Vec::new(),
        })
    }
}

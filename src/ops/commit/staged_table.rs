//! Reads one table as the index has it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::git::{ObjectId, Repo};
use crate::model::{Part, PartLabel, table_of};
use crate::store::split::{Folder, PartFile};
use crate::store::{Loaded, Snapshot, TableFile};
use crate::support::bytes::Bytes;
use crate::support::{FileContext, show};
use crate::table::content::content;
use crate::table::{Attributes, Error};

/// How a blob starts when git-crypt has encrypted it, or when it is a pointer of Git LFS.
const SEALED_STARTS: [&[u8]; 2] = [b"\0GITCRYPT\0", b"version https://git-lfs."];

/// A valid table as the index has it.
#[derive(Clone)]
pub(super) struct StagedTable {
    /// From the top of the repository.
    pub path: PathBuf,
    /// The staged blob.
    pub blob: ObjectId,
    /// The text that the blob stands for, after any filter.
    pub text: Arc<Bytes>,
    /// What the text means, without a stamp if the table is to have none.
    pub snapshot: Snapshot,
    /// The text ends in part of a batch, which the snapshot leaves out.
    pub is_unfinished: bool,
    /// The comments in the pending section, which the snapshot leaves out.
    pub dropped_comments: Vec<u8>,
    /// The blob that `HEAD` has at this path, if the commit changes it.
    pub blob_in_head: Option<ObjectId>,
}

impl StagedTable {
    /// `None` if the table is sealed.
    pub fn read(repo: &Repo, path: &Path, blob: ObjectId) -> Result<Option<Self>, Error> {
        let attributes = Attributes::in_repo(repo, path)?;
        let file = StagedFile {
            top: repo.work_dir()?,
            path,
            blob,
            attributes: &attributes,
        };
        file.read_from_work_tree().unwrap_or_else(|| file.read_from_git(repo))
    }

    /// The same text as a part of a split table, if that is what it is.
    pub fn as_part(&self) -> Option<PartFile> {
        Some(PartFile::new(
            Part::at(&self.path)?,
            show::path(&self.path),
            Arc::clone(&self.text),
        ))
    }
}

/// A staged DOTSV file, with all that it takes to read it on any thread.
pub(super) struct StagedFile<'a> {
    /// The top of the work tree.
    pub top: &'a Path,
    pub path: &'a Path,
    pub blob: ObjectId,
    pub attributes: &'a Attributes,
}

/// What reading a staged file gives. There is no table if it is sealed.
pub(super) type StagedResult = Result<Option<StagedTable>, Error>;

impl StagedFile<'_> {
    /// `None` unless the file in the work tree is the blob. It usually is, and hashing is quicker than inflating.
    pub fn read_from_work_tree(&self) -> Option<StagedResult> {
        let file = self.top.join(self.path);
        if self.attributes.is_filtered || !file.is_file() {
            return None;
        }
        let file = TableFile::open_encoded(&file, self.attributes.encoding.as_ref()).ok()?;
        let id = gix::objs::compute_hash(self.blob.kind(), gix::objs::Kind::Blob, file.bytes()).ok()?;
        (id == self.blob).then(|| self.parse(Arc::clone(file.bytes())))
    }

    fn read_from_git(&self, repo: &Repo) -> StagedResult {
        self.parse(content(repo, self.blob, self.path)?)
    }

    fn parse(&self, text: Arc<Bytes>) -> StagedResult {
        let Self { path, blob, .. } = *self;
        if is_sealed(&text) {
            return Ok(None);
        }
        let mut loaded = Loaded::parse(&show::path(path), &text)?;
        if let Some(part) = Part::at(path) {
            if !loaded.snapshot.records().all(|record| part.holds(record.id())) {
                // This fails with the record's line.
                PartFile::new(part, show::path(path), Arc::clone(&text)).content()?;
            }
            loaded.snapshot = loaded.snapshot.as_part().spilling()?;
            loaded.snapshot.header = PartLabel::line(self.label_due(part, &text));
        }
        if !self.attributes.keeps_stamp {
            loaded.snapshot.stamp = None;
        }
        Ok(Some(StagedTable {
            path: path.into(),
            blob,
            text,
            snapshot: loaded.snapshot,
            is_unfinished: loaded.is_unfinished,
            dropped_comments: loaded.dropped_comments,
            blob_in_head: None,
        }))
    }

    /// The label that the staged `text` of `part` is to have. One that was removed, moved or copied by hand is put right.
    fn label_due(&self, part: Part, text: &[u8]) -> Option<PartLabel> {
        let marker = Folder::read_marker(&self.top.join(table_of(self.path)));
        let from_marker = marker.ok().and_then(|marker| marker.label_of(part));
        from_marker.or(PartLabel::at_top_of(text).filter(|label| label.part == part))
    }
}

/// Whether this clone can't read the text: it lacks the key, or hasn't fetched the file. A merge or a rename can
/// stage such a file, and refusing it would leave the user no way to commit.
pub(super) fn is_sealed(text: &[u8]) -> bool {
    SEALED_STARTS.iter().any(|start| text.starts_with(start))
}

//! Reads the versions of a split table one after another, each by changing the one before.
//!
//! Only the parts whose blobs differ are opened, and the records that two versions share are not copied.

use std::path::Path;

use gix::objs::{Kind, TreeRefIter};

use crate::git::{ObjectId, Repo};
use crate::model::{Id, Part};
use crate::store::Snapshot;
use crate::store::split::{PartFile, interleave, replaced};
use crate::support::rope::Rope;
use crate::support::{FileContext, os, show};
use crate::table::Error;
use crate::table::part_differences::{ChangedPart, PartVersion, differing_records};
use crate::table::stored_parts::{StoredParts, read_parts, stored_parts};

/// Each change cuts the records into more pieces, so after this many they are put together again.
pub(super) const CHANGES_BETWEEN_JOINS: usize = if cfg!(debug_assertions) { 3 } else { 32 };

/// The version that was read last, if any.
#[derive(Default)]
pub(super) struct SplitVersions(Option<Last>);

struct Last {
    stored: StoredParts,
    records: Rope,
    changes_since_join: usize,
}

impl SplitVersions {
    /// The table in `tree`, which is at `path` from the top of the repository.
    pub fn read(&mut self, repo: &Repo, path: &Path, tree: ObjectId) -> Result<Snapshot, Error> {
        let stored = stored_parts(repo, show::path(path), path, repo.entries_of_tree(tree)?)?;
        let next = match &self.0 {
            Some(last) if last.stored.marker.count == stored.marker.count => last.changed_to(repo, stored)?,
            _ => Last::read_whole(repo, stored)?,
        };
        let marker = &next.stored.marker;
        let table = Snapshot::new(marker.header.clone(), next.records.clone(), marker.footer.clone(), None);
        self.0 = Some(next);
        Ok(table)
    }
}

impl Last {
    fn read_whole(repo: &Repo, stored: StoredParts) -> Result<Self, Error> {
        let files = read_parts(repo, &stored, &Vec::from_iter(Part::all(stored.marker.count)))?;
        let by_part: Vec<&Rope> = PartFile::contents(&files)?.iter().map(|part| &part.records).collect();
        Ok(Self {
            records: interleave(&by_part).spilling()?,
            stored,
            changes_since_join: 0,
        })
    }

    fn changed_to(&self, repo: &Repo, stored: StoredParts) -> Result<Self, Error> {
        let mut changed = Vec::new();
        for part in Part::all(stored.marker.count) {
            let blobs = [self.stored.blobs[part.number], stored.blobs[part.number]];
            if blobs[0] != blobs[1] {
                let versions = blobs.map(PartVersion::Blob);
                changed.push(ChangedPart { part, versions });
            }
        }
        let [old, new] = differing_records(repo, [&self.stored.path, &stored.path], &changed)?;
        let mut records = replaced(&self.records, &old, &new).spilling()?;
        let changes_since_join = (self.changes_since_join + 1) % CHANGES_BETWEEN_JOINS;
        if changes_since_join == 0 {
            records = Rope::whole(records.joined().spilling()?);
        }
        Ok(Self {
            stored,
            records,
            changes_since_join,
        })
    }
}

/// The part in `tree` that holds `id`, and its blob. `None` if the tree lacks it.
pub(super) fn part_holding(repo: &Repo, tree: ObjectId, id: Id) -> Result<Option<(Part, ObjectId)>, Error> {
    let data = repo.object(Kind::Tree, tree)?;
    let mut entries = TreeRefIter::from_bytes(&data, tree.kind()).map_while(Result::ok);
    let Some(any) = entries
        .clone()
        .find_map(|entry| Part::named(&os::os_string(entry.filename)))
    else {
        return Ok(None);
    };
    let part = Part::of_id(id, any.count);
    let name = part.name();
    let found = entries.find(|entry| entry.filename == name && entry.mode.is_blob());
    Ok(found.map(|entry| (part, entry.oid.into())))
}

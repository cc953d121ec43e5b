//! One version of a table in a merge, read from its commits and not from what git has made of them.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use super::FileMerge;
use super::schemas::checked_out_rules;
use crate::git::{ObjectId, Repo};
use crate::merge::{Markers, Sides};
use crate::model::Part;
use crate::store::split::Layout;
use crate::support::bytes::Bytes;
use crate::support::{FileContext, show};
use crate::table::committed::{CommittedFile, Stored};
use crate::table::content::content;
use crate::table::stored_parts::{marker_of, table_stored};
use crate::table::{Attributes, Error, Kind};

/// A table in one commit.
#[derive(Clone, PartialEq)]
pub struct CommittedTable {
    pub(super) file: CommittedFile,
    /// `None` for one file.
    pub(super) part_count: Option<usize>,
}

/// One version of a table in a merge.
#[derive(Clone, PartialEq)]
pub enum VersionInMerge {
    Absent,
    Committed(CommittedTable),
    /// The base, where several merge bases have each changed the table.
    Merged(Box<Sides<Self>>),
}

/// The blobs of a table, by their names in its folder. That of a table in one file has an empty name.
pub(super) type BlobsByName = BTreeMap<OsString, ObjectId>;

impl VersionInMerge {
    /// From the top of the repository. `None` if there is no table.
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Absent => None,
            Self::Committed(table) => Some(&table.file.path),
            Self::Merged(versions) => {
                let paths = versions.as_ref().as_ref().map(Self::path);
                paths.merged().flatten().or(paths.base).or(paths.ours).or(paths.theirs)
            }
        }
    }

    /// The tables in commits that go into it.
    pub(super) fn committed(&self) -> Vec<&CommittedTable> {
        match self {
            Self::Absent => Vec::new(),
            Self::Committed(table) => vec![table],
            Self::Merged(versions) => versions.as_ref().as_ref().into_array().map(Self::committed).concat(),
        }
    }
}

/// `None` if there is no table.
pub fn layout_of(repo: &Repo, version: &VersionInMerge) -> Result<Option<Layout>, Error> {
    match version {
        VersionInMerge::Absent => Ok(None),
        VersionInMerge::Committed(table) => Ok(Some(Layout::of_marker(marker_of(repo, &table.file)?.as_ref()))),
        VersionInMerge::Merged(versions) => newer_layout(repo, versions),
    }
}

/// The layout of the side that changed it, or ours if both did. A table that a side has taken to layout 2 stays there.
pub fn newer_layout(repo: &Repo, versions: &Sides<VersionInMerge>) -> Result<Option<Layout>, Error> {
    let layouts = Sides::try_from_fn(|version| layout_of(repo, versions.get(version)))?;
    let counts = layouts.map(|layout| layout.map(Layout::part_count));
    let count = counts.merged().flatten().or(counts.ours).or(counts.theirs);
    let ids = layouts.map(|layout| layout?.table_id());
    let id = ids.merged().flatten().or(ids.ours).or(ids.theirs);
    Ok(count.map(|count| count.map_or(Layout::OneFile, |count| Layout::Split { count, id })))
}

pub(super) fn blobs_by_name(repo: &Repo, table: &CommittedTable) -> Result<BlobsByName, Error> {
    Ok(match table.file.stored {
        Stored::File(blob) => [(OsString::new(), blob)].into(),
        Stored::Split(tree) => {
            let entries = repo.entries_of_tree(tree)?.into_iter();
            entries.filter_map(|(name, blob)| Some((name, blob?))).collect()
        }
    })
}

/// The blobs of all tables in commits that go into `version`.
pub(super) fn blobs_of(repo: &Repo, version: &VersionInMerge) -> Result<Vec<ObjectId>, Error> {
    let mut blobs = Vec::new();
    for table in version.committed() {
        blobs.extend(blobs_by_name(repo, table)?.into_values());
    }
    Ok(blobs)
}

/// The text that `version` would have as one file. It is empty if there is no such version.
pub fn text_in_merge(repo: &Repo, version: &VersionInMerge) -> Result<Arc<Bytes>, Error> {
    text_at_depth(repo, version, None, 1)
}

/// The text of one part of `version`, which has that many parts in all its commits, or else of the whole table.
pub(super) fn file_in_merge(repo: &Repo, version: &VersionInMerge, part: Option<Part>) -> Result<Arc<Bytes>, Error> {
    text_at_depth(repo, version, part, 1)
}

fn text_at_depth(repo: &Repo, version: &VersionInMerge, part: Option<Part>, depth: usize) -> Result<Arc<Bytes>, Error> {
    let Some(table) = version.path() else {
        return Ok(Arc::new(Vec::new().into()));
    };
    let path = part.map_or(table.into(), |part| table.join(part.name()));
    match (version, part) {
        (VersionInMerge::Committed(committed), Some(part)) => {
            let blob = blobs_by_name(repo, committed)?.remove(path.file_name().unwrap_or_default());
            let missing = || crate::store::split::missing_file(&show::path(table), &part.name());
            content(repo, blob.ok_or_else(missing)?, &path)
        }
        (VersionInMerge::Committed(committed), None) => {
            let table = table_stored(repo, show::path(table), table, committed.file.stored, Kind::Dotsv)?;
            Ok(Arc::clone(table.bytes()?))
        }
        (VersionInMerge::Merged(versions), _) => {
            let texts = Sides::try_from_fn(|version| text_at_depth(repo, versions.get(version), part, depth + 1))?;
            merge_of_bases(repo, &path, &texts, depth)
        }
        (VersionInMerge::Absent, _) => Ok(Arc::new(Vec::new().into())),
    }
}

fn merge_of_bases(repo: &Repo, path: &Path, texts: &Sides<Arc<Bytes>>, depth: usize) -> Result<Arc<Bytes>, Error> {
    let here = repo.path_from_here(path);
    // As git does, this lengthens the markers at each depth, which also tells the merge that it makes a base.
    let markers = Markers {
        size: Attributes::of(repo, &here)?
            .marker_size
            .unwrap_or(Markers::DEFAULT_SIZE)
            + 2 * depth,
        ..Markers::default()
    };
    let mut merge = FileMerge::new(Some(repo), &here, markers)?;
    merge.options.rules = checked_out_rules(repo, path);
    Ok(Arc::new(merge.run(texts, &[])?.text.joined().spilling()?))
}

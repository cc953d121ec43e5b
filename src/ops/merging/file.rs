//! Merges three texts of one table, with the attributes and config that hold for it.
//!
//! The driver and `resolve --redo` both go through this, so a merge that is redone gives the same result.

use std::path::Path;
use std::sync::Arc;

use super::may_be_referenced;
use crate::git::{Config, ObjectId, Repo};
use crate::merge::{Markers, MergeJob, Merged, Options, Side, Sides, Version};
use crate::model::{Part, table_of};
use crate::store::Snapshot;
use crate::support::bytes::Bytes;
use crate::support::show;
use crate::table::{Attributes, Error, Kind};

/// The merge of one table.
pub struct FileMerge<'a> {
    repo: Option<&'a Repo>,
    /// From the current folder.
    path: &'a Path,
    /// The markers and rules to merge with, and what git's config and attributes add.
    pub options: Options,
    /// Git is merging the merge bases of a criss-cross history, and the result will be the base of the real merge.
    pub is_of_merge_bases: bool,
    pub kind: Kind,
    /// As in a [`MergeJob`].
    pub sample_of_table: &'a dyn Fn() -> Option<Sides<Snapshot>>,
}

impl<'a> FileMerge<'a> {
    /// Prepares to merge the table at `path`, so far without a schema.
    pub fn new(repo: Option<&'a Repo>, path: &'a Path, markers: Markers) -> Result<Self, Error> {
        let mut merge = Self {
            repo,
            path,
            options: Options::default(),
            is_of_merge_bases: false,
            kind: Kind::Dotsv,
            sample_of_table: &|| None,
        };
        if let Some(repo) = repo {
            let attributes = Attributes::in_driver(repo, path)?;
            let usual_size = attributes.marker_size.unwrap_or(Markers::DEFAULT_SIZE);
            merge.is_of_merge_bases = is_of_merge_bases(&markers, usual_size);
            merge.kind = attributes.kind;
            merge.options.omit_stamp = !attributes.keeps_stamp;
            merge.options.favor = favor(&repo.config)?;
        } else {
            merge.options.favor = favor(&Config::global())?;
        }
        merge.options.markers = markers;
        Ok(merge)
    }

    /// Merges by record. `commits` are those besides `HEAD` whose schemas may refer to the table.
    pub fn run(&self, texts: &Sides<Arc<Bytes>>, commits: &[ObjectId]) -> Result<Merged, Error> {
        Ok(self.kind.merge(&MergeJob {
            names: Sides::from(Version::ALL).map(|version| format!("{} ({})", show::path(self.path), version.name())),
            texts,
            options: &self.options,
            is_of_merge_bases: self.is_of_merge_bases,
            is_of_part: Part::at(self.path).is_some(),
            may_be_referenced: &|| self.may_be_referenced(commits),
            sample_of_table: self.sample_of_table,
        })?)
    }

    /// In a split table, a record in another part may refer to any id.
    fn may_be_referenced(&self, commits: &[ObjectId]) -> bool {
        if Part::at(self.path).is_some_and(|part| part.count > 1) {
            return true;
        }
        may_be_referenced(self.repo, table_of(self.path), commits)
    }
}

/// Git makes the markers two longer for each level of merge bases. One longer is only a rename that met another file,
/// and that result goes to the user.
fn is_of_merge_bases(markers: &Markers, usual_size: usize) -> bool {
    // Git may have taken the size from attributes that we don't see. Since 2.44 its labels settle the question.
    markers.size >= usual_size + 2 && (!markers.has_labels() || markers.are_of_merge_bases())
}

/// `tsdb.favor`: the side that wins every clash of a merge. An empty value undoes an earlier one.
pub fn favor(config: &Config) -> Result<Option<Side>, Error> {
    if config.get("tsdb.favor") == Some("") {
        return Ok(None);
    }
    Ok(config.parsed("tsdb.favor", "ours or theirs, or unset it", parse_side)?)
}

fn parse_side(text: &str) -> Option<Side> {
    match text {
        "ours" => Some(Side::Ours),
        "theirs" => Some(Side::Theirs),
        _ => None,
    }
}

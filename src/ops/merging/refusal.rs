//! When the merge driver refuses its three files, because they are not three versions of one file of one table.
//!
//! It then leaves a conflict that can't be committed as it is, and `resolve` merges the table from its commits.

use std::path::Path;
use std::sync::Arc;

use super::pairing::paired_tables;
use super::schemas::is_blob_of;
use super::versions::{blobs_by_name, file_in_merge};
use super::{PairedTable, VersionInMerge};
use crate::git::Repo;
use crate::git::merging::Guess;
use crate::merge::{Markers, Sides};
use crate::model::{Part, PartLabel, has_table_extension, line, table_of};
use crate::store;
use crate::store::Loaded;
use crate::store::split::has_foreign_record;
use crate::support::SPLIT_MARKER;
use crate::support::bytes::{Bytes, next_line};
use crate::table::Error;

/// Ends the first conflict marker in a file that the driver has refused to merge.
const LABEL_ENDING: &str = " (in another layout)";

/// One conflict with all three texts in it.
pub(super) fn as_one_conflict(texts: &Sides<Arc<Bytes>>, markers: &Markers) -> Vec<u8> {
    let mut markers = markers.clone();
    markers.labels.ours += LABEL_ENDING;
    let mut text = Vec::new();
    markers.write(texts.as_ref().map(|text| &text[..]), &mut text);
    text
}

/// Whether `text` is what [`as_one_conflict`] gives.
pub(super) fn is_refused(text: &[u8]) -> bool {
    text.starts_with(b"<") && line::trim(&text[..next_line(text, 0)]).ends_with(LABEL_ENDING.as_bytes())
}

/// Whether git's labels show that it has taken the file at `path` for another part, or for a whole table.
pub(super) fn labels_show_mix_up(path: &Path, markers: &Markers) -> bool {
    // After a rename, each label ends in a colon and the file's path in that version.
    let labels = markers.labels.as_ref().into_array().into_iter();
    let mut other_paths = labels.filter_map(|label| Some(Path::new(label.rsplit_once(':')?.1)));
    other_paths.any(|other| has_table_extension(other) && Part::at(other) != Part::at(path))
}

/// Whether the three `texts` show by themselves that they are not all versions of the file at `path`.
pub(super) fn texts_show_mix_up(path: &Path, texts: &Sides<Arc<Bytes>>) -> bool {
    // The base was made by a merge of merge bases, which was refused.
    if is_refused(&texts.base) {
        return true;
    }
    let labels = texts.as_ref().map(|text| PartLabel::at_top_of(text)).into_array();
    let Some(part) = Part::at(path) else {
        // A table that began as a copy of a part has the same label in all.
        return !texts.base.is_empty() && labels.iter().any(|label| *label != labels[0]);
    };
    // A version without a label is from layout 1, and merges with the same part in layout 2.
    let labels: Vec<PartLabel> = labels.into_iter().flatten().collect();
    let has_other_label = labels.iter().any(|label| label.part != part || *label != labels[0]);
    // A part never has zero bytes. With no base, a record that one side deleted before it split the table would come back.
    let is_added_twice = texts.base.is_empty();
    has_other_label
        || is_added_twice
        || texts
            .as_ref()
            .into_array()
            .iter()
            .any(|text| has_foreign_record(text, part))
}

/// The three files that git has handed to the driver.
pub(super) struct DriverInputs<'a> {
    /// From the top of the repository.
    pub path: &'a Path,
    pub texts: &'a Sides<Arc<Bytes>>,
    /// Their version as git stores it.
    pub their_blob: &'a [u8],
    pub markers: &'a Markers,
    pub has_conflicts: bool,
}

impl DriverInputs<'_> {
    /// Only a base that is missing, or that git has built from several, can be wrong. For the others it would cost a
    /// process for each of many parts to ask the commits.
    fn may_have_wrong_base(&self) -> bool {
        if self.texts.base.is_empty() || self.markers.labels.base.starts_with("merged common ancestors") {
            return true;
        }
        // Git before 2.44 passes no labels. There the hook looks at a split table that has merged cleanly.
        !self.markers.has_labels() && (self.has_conflicts || Part::at(self.path).is_none())
    }
}

/// Whether the commits show that the table had another base than git has handed over.
pub(super) fn has_wrong_base(repo: &Repo, inputs: &DriverInputs, guesses: &[Guess]) -> Result<bool, Error> {
    if !inputs.may_have_wrong_base() {
        return Ok(false);
    }
    let is_added_twice = inputs.texts.base.is_empty();
    let Some(table) = table_in_driver(repo, inputs.path, inputs.their_blob, guesses)? else {
        // To git, two sides that each joined the parts have each added the file.
        return Ok(is_added_twice && has_table_extension(inputs.path) && was_ever_split(repo, inputs.path));
    };
    if !is_added_twice && !table.has_doubtful_base() {
        return Ok(false);
    }
    if !table.layouts_agree() {
        return Ok(true);
    }
    let base = file_in_merge(repo, &table.versions.base, Part::at(inputs.path))?;
    Ok(!Loaded::mean_the_same(&base, &inputs.texts.base))
}

/// The table of the file at `path`, under the first of `guesses` that has their file.
pub(super) fn table_in_driver(
    repo: &Repo,
    path: &Path,
    their_blob: &[u8],
    guesses: &[Guess],
) -> Result<Option<PairedTable>, Error> {
    let name_in_folder = path.strip_prefix(table_of(path)).unwrap_or(path);
    for guess in guesses {
        let Some(sources) = repo.sources_of(guess) else {
            continue;
        };
        for table in paired_tables(repo, &sources)? {
            if table.has_in_place(path)
                && let VersionInMerge::Committed(theirs) = &table.versions.theirs
                && let blob = blobs_by_name(repo, theirs)?.remove(name_in_folder.as_os_str())
                && is_blob_of(blob, Some(their_blob))
            {
                return Ok(Some(table));
            }
        }
    }
    Ok(None)
}

/// Whether the file at `path`, which is unmerged, is one that the driver has refused, or would have in a clone that
/// lacks it. `stages` reads its three versions.
pub(super) fn is_mixed_up(
    repo: &Repo,
    path: &Path,
    stages: impl FnOnce() -> Result<Sides<Arc<Bytes>>, Error>,
) -> Result<bool, Error> {
    if store::read_whole(&repo.path_from_here(path)).is_ok_and(|text| is_refused(&text)) {
        return Ok(true);
    }
    Ok(Part::at(path).is_some() && texts_show_mix_up(path, &stages()?))
}

/// Whether any commit has a split table at `table`, from the top of the repository. In doubt, it has.
fn was_ever_split(repo: &Repo, table: &Path) -> bool {
    let command = repo.git(["rev-list", "--all", "--full-history", "--max-count=1"]);
    let newest = command.paths([table.join(SPLIT_MARKER)]).run();
    !newest.is_ok_and(|commit| commit.is_empty())
}

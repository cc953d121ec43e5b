//! Tells whether git has staged some parts of a write and not the others.
//!
//! Git reads the parts one by one, and doesn't queue with the writers. The plan of a write shows a half while the
//! writer runs, or if it was killed. A writer that git overlapped also leaves a copy of its plan for the next commit.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_128;

use super::journal::{self, Step};
use crate::model::Part;
use crate::store::{Git, Replacement, sidecar};
use crate::support::bytes::Bytes;
use crate::support::os::{self, Fingerprint};
use crate::support::{FileContext, FileError};

/// Only a write that overlaps a command which locks the index is kept, so this reaches back as many such commands.
const PLANS_KEPT: usize = 64;

/// The file that has the plans, oldest first, each followed by a blank line.
fn path_of(table: &Path) -> PathBuf {
    sidecar(table, "overlaps")
}

fn read_plans(table: &Path) -> String {
    let mut plans = String::new();
    if let Ok(file) = os::open_own_to_read(&path_of(table)) {
        let longest = PLANS_KEPT as u64 * journal::LONGEST_PLAN;
        let _ = file.take(longest).read_to_string(&mut plans);
    }
    plans
}

/// Keeps the `plan` of a write during which git was at work. The caller has the turn.
pub(super) fn keep_plan(table: &Path, plan: &str) -> Result<(), FileError> {
    let earlier = read_plans(table);
    let earlier: Vec<&str> = earlier.split_inclusive("\n\n").collect();
    let kept = &earlier[earlier.len().saturating_sub(PLANS_KEPT - 1)..];
    let path = path_of(table);
    let mut new = Replacement::beside(table, &path)?;
    writeln!(new.file, "{}{plan}", kept.concat()).context("write", &path)?;
    new.put_in_place()
}

/// Keeps the plan of a write that was cut short, if git has staged anything since it was made. The caller has the turn.
pub(super) fn keep_unfinished_plan(table: &Path, git: Option<&dyn Git>) -> Result<(), FileError> {
    let planned = Fingerprint::of_path(&journal::folder_of(table).join(journal::PLAN));
    if let (Some(planned), Some(index)) = (planned, git.and_then(Git::index_version))
        && index.modified >= planned.modified
        && let Some(steps) = journal::read_plan(table)
    {
        keep_plan(table, &String::from_iter(steps.iter().map(Step::line)))?;
    }
    Ok(())
}

/// Removes the plans that were kept. They have served once the staged table is seen to be no half of any.
pub fn forget_kept_plans(table: &Path) {
    let _ = std::fs::remove_file(path_of(table));
}

/// Whether the parts that `staged_text` gives have some of a write to `table`, and lack some that the work tree has.
pub fn is_half_staged<E>(
    table: &Path,
    mut staged_text: impl FnMut(Part) -> Result<Option<Arc<Bytes>>, E>,
) -> Result<bool, E> {
    // In this order, a plan that a writer is just copying is seen at least once.
    let mut plans = Vec::from_iter(journal::read_plan(table));
    plans.extend(read_plans(table).split_terminator("\n\n").filter_map(Step::parse_all));
    let mut hashes = BTreeMap::new();
    for plan in plans {
        let mut has_some = false;
        let mut lacks_some = false;
        for step in plan {
            let staged = match hashes.get(&step.part) {
                Some(&known) => known,
                None => staged_text(step.part)?.map(|text| xxh3_128(&text)),
            };
            hashes.insert(step.part, staged);
            has_some |= staged == Some(step.new);
            // A later write may have brought the old text back, and staging the table again must always be a way on.
            lacks_some |= staged == Some(step.old) && journal::hash_of(&table.join(step.part.name())) != staged;
        }
        if has_some && lacks_some {
            return Ok(true);
        }
    }
    Ok(false)
}

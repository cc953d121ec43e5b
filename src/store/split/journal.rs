//! Makes a write to several parts whole or not at all.
//!
//! The new parts wait in a folder beside the table, with a *plan* that holds a hash of each part's old and new text.
//! The first rename decides. Before it, the plan means nothing. After it, anyone may make the remaining renames, readers
//! too, and it does no harm if several do. Only a writer that has the turn removes the folder.
//!
//! Git knows nothing of this, and may have changed parts since the writer was killed. The hashes show that.

use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_128;

use crate::model::Part;
use crate::store::{Error, crash, free_sidecar, sidecar};
use crate::support::bytes::Bytes;
use crate::support::{FileContext, os};

/// The name of the plan in its folder.
pub(super) const PLAN: &str = "plan";
/// No plan has more bytes.
pub(super) const LONGEST_PLAN: u64 = 128 * Part::MOST as u64;

/// Where the new parts of `table` wait.
pub fn folder_of(table: &Path) -> PathBuf {
    sidecar(table, "batch")
}

/// One line of a plan.
#[derive(PartialEq)]
pub(super) struct Step {
    pub part: Part,
    pub old: u128,
    pub new: u128,
}

impl Step {
    /// Replacing the text `old` of `part` with `new`.
    pub fn new(part: Part, old: &[u8], new: &[u8]) -> Self {
        Self {
            part,
            old: xxh3_128(old),
            new: xxh3_128(new),
        }
    }

    /// Its line in the plan.
    pub fn line(&self) -> String {
        format!("{} {:032x} {:032x}\n", self.part.name(), self.old, self.new)
    }

    /// The steps in the text of a plan.
    pub fn parse_all(plan: &str) -> Option<Vec<Self>> {
        plan.lines().map(Self::parse).collect()
    }

    fn parse(line: &str) -> Option<Self> {
        let mut words = line.split(' ');
        Some(Self {
            part: Part::named(words.next()?.as_ref())?,
            old: u128::from_str_radix(words.next()?, 16).ok()?,
            new: u128::from_str_radix(words.next()?, 16).ok()?,
        })
    }

    /// The name of the new part while it waits. It holds the hashes, so a slow helper can't move that of a later write.
    pub fn waiting_name(&self) -> String {
        format!("{}-{:032x}-{:032x}", self.part.number, self.old, self.new)
    }

    fn is_waiting(&self, table: &Path) -> bool {
        let waiting = folder_of(table).join(self.waiting_name());
        waiting.symlink_metadata().is_ok_and(|meta| meta.is_file())
    }

    /// Puts the new part in place, unless someone else has.
    pub fn carry_out(&self, table: &Path) -> Result<(), Error> {
        let target = table.join(self.part.name());
        match os::rename(&folder_of(table).join(self.waiting_name()), &target) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error).context("replace", &target)?,
            _ => crash::step("part-renamed"),
        }
        Ok(())
    }
}

/// The plan of a write to `table` that is running, or was cut short.
pub(super) fn read_plan(table: &Path) -> Option<Vec<Step>> {
    let folder = folder_of(table);
    if !folder.symlink_metadata().ok()?.is_dir() {
        return None;
    }
    let file = os::open_own_to_read(&folder.join(PLAN)).ok()?;
    let mut plan = String::new();
    file.take(LONGEST_PLAN).read_to_string(&mut plan).ok()?;
    Step::parse_all(&plan)
}

/// The hash that a plan has for the text of this file.
pub(super) fn hash_of(path: &Path) -> Option<u128> {
    let file = os::open_own_to_read(path).ok()?;
    let text = Bytes::of_file(&file, file.metadata().ok()?.len() as usize).ok()?;
    Some(xxh3_128(&text))
}

/// Finishes a write to the split `table` that has replaced some of its parts. Says whether there was one.
pub fn finish(table: &Path) -> Result<bool, Error> {
    let Some(plan) = read_plan(table) else {
        return Ok(false);
    };
    let mut has_begun = false;
    let mut can_go_on = true;
    let mut steps_left = Vec::new();
    for step in &plan {
        // In this order, a rename between the two looks is seen as done.
        let is_waiting = step.is_waiting(table);
        match hash_of(&table.join(step.part.name())) {
            Some(now) if now == step.old && is_waiting => steps_left.push(step),
            Some(now) if now == step.new => has_begun = true,
            // The part was replaced, and has changed since. It may or may not still have its share of the write.
            Some(now) if now != step.old && !is_waiting => {
                has_begun = true;
                can_go_on = false;
            }
            _ => can_go_on = false,
        }
    }
    if !has_begun || !plan.iter().any(|step| step.is_waiting(table)) {
        // If steps were left, another process has just finished the write.
        return Ok(has_begun && !steps_left.is_empty());
    }
    if !can_go_on {
        return Err(Error::TornWrite {
            database: table.into(),
            rest: folder_of(table),
        });
    }
    for step in &steps_left {
        step.carry_out(table)?;
    }
    Ok(!steps_left.is_empty())
}

/// Removes what an earlier writer left. The caller has the turn, and has called [`finish`].
///
/// If it began and git has taken that back, as `git stash` does, the rest is kept, and its place is given.
pub(super) fn clear(table: &Path) -> Result<Option<PathBuf>, Error> {
    let folder = folder_of(table);
    let plan = read_plan(table).unwrap_or_default();
    if (1..plan.len()).contains(&plan.iter().filter(|step| step.is_waiting(table)).count()) {
        let kept_in = free_sidecar(table, "unfinished");
        os::rename_new(&folder, &kept_in).context("create", &kept_in)?;
        return Ok(Some(kept_in));
    }
    // The renames must be durable before the plan goes, or a power cut could keep only some of them.
    os::sync_folder(table).context("write", table)?;
    remove(table).map(|()| None)
}

/// Removes the folder of a write that is durable, or never began.
pub(super) fn remove(table: &Path) -> Result<(), Error> {
    let folder = folder_of(table);
    // The plan goes first. With it, parts that were removed would pass for parts that were moved.
    if !os::is_symlink(&folder) {
        let _ = std::fs::remove_file(folder.join(PLAN));
    }
    crash::step("plan-removed");
    Ok(os::remove_file_or_folder(&folder).context("remove", &folder)?)
}

//! Tells whether a field that has gone and one that has come are the same field, renamed. It knows no kind of table.
//!
//! There are two sources: what the schemas have [`declared`], and what the [`values`] show. A kind supplies the values,
//! and [`records`] does that for any two snapshots.

mod declared;
mod records;
mod values;

use std::collections::BTreeMap;

pub use declared::FormerNames;
pub use records::{followed, has_field, has_sign, in_records, left_to_follow, with_renames};
pub use values::{Column, by_values};

/// A field of the old version, and the field of the new one that it may have become.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rename {
    pub old: String,
    pub new: String,
    /// Otherwise nothing speaks against it, and too little for it.
    pub is_shown: bool,
}

/// New names by old ones. They are all given at once, so two fields may swap theirs.
pub type NewNames = BTreeMap<String, String>;

impl Rename {
    /// The same, from the new version to the old one.
    pub fn reversed(self) -> Self {
        Self {
            old: self.new,
            new: self.old,
            ..self
        }
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.old == other.old || self.new == other.new
    }
}

/// The names that those of `renames` give which are shown.
pub fn new_names(renames: &[Rename]) -> NewNames {
    let shown = renames.iter().filter(|rename| rename.is_shown);
    shown.map(|rename| (rename.old.clone(), rename.new.clone())).collect()
}

/// All renames: those that are `declared`, and those that `guess` finds among the other fields that have `gone` and `come`.
pub fn find(
    declared: Vec<Rename>,
    mut gone: Vec<String>,
    mut come: Vec<String>,
    guess: impl FnOnce(&[String], &[String]) -> Vec<Rename>,
) -> Vec<Rename> {
    let (mut renames, unsure): (Vec<_>, Vec<_>) = declared.into_iter().partition(|rename| rename.is_shown);
    gone.retain(|name| renames.iter().all(|rename| rename.old != *name));
    come.retain(|name| renames.iter().all(|rename| rename.new != *name));
    if !gone.is_empty() && !come.is_empty() {
        renames.extend(guess(&gone, &come));
    }
    for rename in unsure {
        match renames.iter_mut().find(|guessed| guessed.overlaps(&rename)) {
            // Neither source is enough alone, but they agree.
            Some(guessed) => guessed.is_shown |= guessed.old == rename.old && guessed.new == rename.new,
            None => renames.push(rename),
        }
    }
    renames
}

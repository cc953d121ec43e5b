//! A member of JSON Lines that one side renamed in every line is a renamed column.
//!
//! There is no header to change, so the base and the other side are written again with the new name.

use super::columns::Renames;
use crate::diff::renames::{Rename, new_names};
use crate::merge::{Renaming, Side, Sides, Version};
use crate::model::PlainError;
use crate::plain::{PlainTable, WantedKey};
use crate::store::Error;

/// Gives all versions the new names, and tells what the key is called under them.
pub(super) fn carry_over_renames(
    tables: &mut Sides<PlainTable>,
    declared: Sides<Vec<Rename>>,
    key: &WantedKey,
) -> Result<(Renames, WantedKey), Error> {
    let found = Sides {
        base: Vec::new(),
        ours: tables.ours.renames_since(&tables.base, declared.ours),
        theirs: tables.theirs.renames_since(&tables.base, declared.theirs),
    };
    let shown = found.as_ref().map(|renames| new_names(renames).into_values().collect());
    let renaming = Renaming::of(found, None, |version, name| tables.get(version).has_member(name));
    if let Some(names) = renaming.disputed.first() {
        return Err(tables.theirs.error_at(0, PlainError::RenamedTwice(names.base.clone())));
    }
    for side in Side::BOTH {
        if let Some(rename) = renaming.blocked.get(side).first() {
            return Err(tables
                .get(side)
                .error_at(0, PlainError::RepeatedColumn(rename.new.clone())));
        }
    }

    let mut key = key.clone();
    if let WantedKey::Named(names) = &mut key {
        for name in names {
            if let Some(new) = renaming.new_names.base.get(name) {
                name.clone_from(new);
            }
        }
    }
    for version in Version::ALL {
        let table = tables.get_mut(version);
        *table = table.with_members_renamed(renaming.new_names.get(version))?;
    }
    let possible = renaming.unsure;
    Ok((Renames { shown, possible }, key))
}

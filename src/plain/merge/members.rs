//! A member of JSON Lines that one side renamed in every line is a renamed column.
//!
//! There is no header to change, so the base and the other side are written again with the new name.

use super::columns::Renames;
use crate::merge::{Side, Sides, Version};
use crate::model::PlainError;
use crate::plain::{PlainTable, Rename, WantedKey};
use crate::store::Error;

/// Gives all versions the new names, and tells what the key is called under them.
pub(super) fn carry_over_renames(
    tables: &mut Sides<PlainTable>,
    key: &WantedKey,
) -> Result<(Renames, WantedKey), Error> {
    let mut found = Renames::default();
    let mut renames: Vec<Rename> = Vec::new();
    for side in Side::BOTH {
        let table = tables.get(side);
        for rename in table.renames_since(&tables.base) {
            if !rename.is_shown {
                found.possible.get_mut(side).push(rename);
                continue;
            }
            found.shown.get_mut(side).push(rename.new.clone());
            let other = tables.get(side.other());
            let known = renames
                .iter()
                .find(|one| one.old == rename.old || one.new == rename.new);
            let error = match known {
                Some(known) if known.old != rename.old => PlainError::RepeatedColumn(rename.new),
                Some(known) if known.new != rename.new => PlainError::RenamedTwice(rename.old),
                Some(_) => continue,
                None if other.has_member(&rename.old) && other.has_member(&rename.new) => {
                    PlainError::RepeatedColumn(rename.new)
                }
                None => {
                    renames.push(rename);
                    continue;
                }
            };
            return Err(table.error_at(0, error));
        }
    }
    for version in Version::ALL {
        let table = tables.get_mut(version);
        if renames.iter().any(|rename| table.has_member(&rename.old)) {
            *table = table.with_members_renamed(&renames)?;
        }
    }

    let mut key = key.clone();
    if let WantedKey::Named(names) = &mut key {
        for name in names {
            if let Some(rename) = renames.iter().find(|rename| rename.old == *name) {
                name.clone_from(&rename.new);
            }
        }
    }
    Ok((found, key))
}

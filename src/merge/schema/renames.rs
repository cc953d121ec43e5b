//! Gives a field that one side renamed its new name in all three versions, so that its rules meet.
//!
//! The only evidence of a rename is a name that is new in `was`. Without it, a field was removed and another added.

use super::Dispute;
use super::version::SchemaVersion;
use crate::merge::{Side, Sides, Version};
use crate::model::Key;
use crate::schema::Schema;

struct Rename {
    old: String,
    new: String,
}

/// The versions after each side's renames. Of two new names for one field, that of `winner` is taken.
pub(super) fn with_same_names(
    schemas: Sides<&Schema>,
    winner: Version,
    disputes: &mut Vec<Dispute>,
) -> Sides<SchemaVersion> {
    let mut versions = schemas.map(SchemaVersion::of);
    let ours = renames_in(&versions.ours, &versions.base);
    let mut theirs = renames_in(&versions.theirs, &versions.base);
    for our_rename in ours {
        match theirs.iter().position(|rename| rename.old == our_rename.old) {
            Some(index) => follow_both(&mut versions, our_rename, theirs.remove(index), winner, disputes),
            None => follow(&mut versions, Side::Ours, our_rename, disputes),
        }
    }
    for their_rename in theirs {
        follow(&mut versions, Side::Theirs, their_rename, disputes);
    }
    versions
}

fn renames_in(side: &SchemaVersion, base: &SchemaVersion) -> Vec<Rename> {
    let earlier_in_base = Vec::from_iter(base.schema.rules.values().flat_map(|rule| &rule.was));
    let mut renames = Vec::new();
    for (key, rule) in &side.schema.rules {
        let fresh = rule
            .was
            .iter()
            .filter(|name| *name != key && !earlier_in_base.contains(name));
        let names = Vec::from_iter(fresh.map(Key::name));
        let new = key.name();
        let old = match names.iter().find(|name| base.knows(name)) {
            Some(known) => Some(known),
            // The rename is older than the base, and has only been written down.
            None if base.knows(&new) => None,
            // A field needs no section, so the other side may be the first to give it one.
            None => names.first(),
        };
        renames.extend(old.cloned().map(|old| Rename { old, new }));
    }
    renames
}

/// For a field that only the side `by` has renamed.
fn follow(versions: &mut Sides<SchemaVersion>, by: Side, Rename { old, new }: Rename, disputes: &mut Vec<Dispute>) {
    let (base, other) = (&versions.base, versions.get(by.other()));
    if !base.knows(&new) && !other.knows(&new) {
        rename(&mut versions.base, &old, &new);
        rename(versions.get_mut(by.other()), &old, &new);
    } else if other.says_more_of(&old, base) || other.says_more_of(&new, base) {
        disputes.push(Dispute::NameTaken { old, new, by });
    }
}

/// For a field that both sides have renamed.
fn follow_both(
    versions: &mut Sides<SchemaVersion>,
    ours: Rename,
    theirs: Rename,
    winner: Version,
    disputes: &mut Vec<Dispute>,
) {
    let names = Sides {
        base: ours.old,
        ours: ours.new,
        theirs: theirs.new,
    };
    if names.ours == names.theirs {
        return rename(&mut versions.base, &names.base, &names.ours);
    }
    for version in Version::ALL {
        rename(versions.get_mut(version), names.get(version), names.get(winner));
    }
    disputes.push(Dispute::Names {
        old: names.base,
        ours: names.ours,
        theirs: names.theirs,
    });
}

/// It does nothing if the version has a field called `new`.
fn rename(version: &mut SchemaVersion, old: &str, new: &str) {
    if version.knows(new) {
        return;
    }
    let [old, new] = [old, new].map(|name| Key::from_text(name.as_bytes()));
    if let Ok(renamed) = Schema::parse("", version.schema.renamed(&old, &new).text().as_bytes()) {
        *version = SchemaVersion::of(&renamed);
    }
}

//! Merges the names of fields: from what each side has renamed, to the names that all three versions are merged under.

use std::collections::BTreeSet;

use super::{Side, Sides, Version};
use crate::diff::renames::{NewNames, Rename};

/// What becomes of the names of fields in one merge.
#[derive(Clone, Default)]
pub struct Renaming {
    /// What gives each version the merged names.
    pub new_names: Sides<NewNames>,
    /// What a side may have renamed. It counts as removed, and the other side's edits of it are in conflict.
    pub unsure: Sides<Vec<Rename>>,
    /// What a side has renamed to a name that the other side uses for something else.
    pub blocked: Sides<Vec<Rename>>,
    /// What each version calls the fields that the sides renamed differently. They are merged under our name.
    pub disputed: Vec<Sides<String>>,
}

impl Renaming {
    /// `found` is what each side has renamed since the base. `has` tells whether a version has a field.
    pub fn of(mut found: Sides<Vec<Rename>>, favor: Option<Side>, has: impl Fn(Version, &str) -> bool) -> Self {
        let mut blocked = Sides::<Vec<Rename>>::default();
        loop {
            let renaming = Self::unchecked(&found, favor);
            let Some(name) = renaming.name_for_two_fields(&has) else {
                return Self { blocked, ..renaming };
            };
            // Each name that is given comes from one of `found`, so this ends.
            for side in Side::BOTH {
                let to_name = found.get_mut(side).extract_if(.., |rename| rename.new == *name);
                blocked.get_mut(side).extend(to_name);
            }
        }
    }

    fn unchecked(found: &Sides<Vec<Rename>>, favor: Option<Side>) -> Self {
        let mut renaming = Self::default();
        let fields: BTreeSet<&String> = found
            .ours
            .iter()
            .chain(&found.theirs)
            .map(|rename| &rename.old)
            .collect();
        for field in fields {
            let renames = found.as_ref().map(|all| all.iter().find(|rename| rename.old == *field));
            let names = renames.map(|rename| rename.map_or(field, |rename| &rename.new));
            let is_shown = renames.into_array().iter().flatten().any(|rename| rename.is_shown);
            let merged = match names.merged() {
                Some(name) if is_shown => name,
                Some(_) => {
                    // If both sides may have made the same rename, neither has an edit under the old name.
                    for side in Side::BOTH
                        .into_iter()
                        .filter(|side| renames.get(side.other()).is_none())
                    {
                        renaming.unsure.get_mut(side).extend(renames.get(side).cloned());
                    }
                    continue;
                }
                None if let Some(side) = favor => *names.get(side),
                None => {
                    renaming.disputed.push(names.map(String::clone));
                    names.ours
                }
            };
            for version in Version::ALL
                .into_iter()
                .filter(|&version| *names.get(version) != merged)
            {
                let own = String::clone(names.get(version));
                renaming.new_names.get_mut(version).insert(own, merged.clone());
            }
        }
        renaming
    }

    /// A name that two fields of one version would have.
    fn name_for_two_fields(&self, has: impl Fn(Version, &str) -> bool) -> Option<&String> {
        for version in Version::ALL {
            let names = self.new_names.get(version);
            for (old, new) in names {
                let is_given_twice = names.values().filter(|other| *other == new).count() > 1;
                if is_given_twice || (!names.contains_key(new) && has(version, new) && has(version, old)) {
                    return Some(new);
                }
            }
        }
        None
    }

    /// Whether any rename is left for a person to judge.
    pub fn has_doubts(&self) -> bool {
        let of_side = |side| !self.unsure.get(side).is_empty() || !self.blocked.get(side).is_empty();
        !self.disputed.is_empty() || Side::BOTH.into_iter().any(of_side)
    }

    /// The names, in any version, of the fields that are renamed or may be.
    pub fn names_concerned(&self) -> BTreeSet<&String> {
        let mut names = BTreeSet::new();
        for version in Version::ALL {
            let doubtful = self.unsure.get(version).iter().chain(self.blocked.get(version));
            names.extend(doubtful.flat_map(|rename| [&rename.old, &rename.new]));
            names.extend(self.new_names.get(version).iter().flat_map(|(old, new)| [old, new]));
        }
        names
    }
}

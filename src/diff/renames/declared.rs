//! The renames that schemas record with `was`.
//!
//! `was` stays in a schema for good, and an old name may be given to another field later. So it only counts between two
//! versions if it came in between them, or if the records show that the old name went as the new one came.

use super::Rename;
use crate::model::Key;
use crate::schema::Schema;

/// Whether some record of a version has a field. A "no" may cost a pass over the table.
type Has<'a> = &'a dyn Fn(&str) -> bool;

/// All the names that each field of one schema has had, from the oldest to the present one.
#[derive(Clone, Default)]
pub struct FormerNames(Vec<Vec<String>>);

impl FormerNames {
    /// Those of a table with this schema, or with none.
    pub fn of(schema: Option<&Schema>) -> Self {
        let mut fields = Vec::new();
        for (key, rule) in schema.iter().flat_map(|schema| &schema.rules) {
            fields.push(rule.was.iter().chain([key]).map(Key::name).collect());
        }
        Self(fields)
    }

    /// Whether no field has had another name.
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|names| names.len() == 1)
    }

    /// Whether the schema has a section for the field that is called `name` now.
    fn has_section(&self, name: &str) -> bool {
        self.0.iter().any(|names| names.last().is_some_and(|last| last == name))
    }

    /// The renames from a version with this schema to one with the schema `new`.
    ///
    /// A rename that only this schema records has been undone, as by a revert. But that looks just like dropping the field
    /// and adding another under its former name, so it is not shown.
    pub fn renames_to(&self, new: &Self, old_has: Has, new_has: Has) -> Vec<Rename> {
        let mut renames = new.renames_since(self, old_has, new_has);
        for undone in self.renames_since(new, new_has, old_has) {
            let rename = Rename {
                is_shown: false,
                ..undone.reversed()
            };
            let is_in_records = new_has(&rename.new) && !old_has(&rename.new);
            if is_in_records && !renames.iter().any(|other| other.overlaps(&rename)) {
                renames.push(rename);
            }
        }
        renames
    }

    fn renames_since(&self, old: &Self, old_has: Has, new_has: Has) -> Vec<Rename> {
        let mut renames = Vec::new();
        for names in &self.0 {
            if let [_, .., present] = &names[..]
                && let Some(former) = self.name_in(old, names, old_has, new_has)
                && former != present
            {
                renames.push(Rename {
                    old: former.clone(),
                    new: present.clone(),
                    is_shown: true,
                });
            }
        }
        // A name that was given up twice may have meant either field.
        let all = renames.clone();
        renames.retain(|one| all.iter().all(|other| other == one || other.old != one.old));
        // A name that was in use may have been dropped first, or the values may have been copied to it long before.
        let is_taken = |name: &str, renames: &[Rename]| {
            !renames.iter().any(|other| other.is_shown && other.old == name) && old_has(name)
        };
        while let Some(place) = renames
            .iter()
            .position(|one| one.is_shown && is_taken(&one.new, &renames))
        {
            renames[place].is_shown = false;
        }
        renames.retain(|one| one.is_shown || (old_has(&one.old) && !new_has(&one.old)));
        renames
    }

    /// What the `old` version calls the field that has had these `names`.
    fn name_in<'a>(&self, old: &Self, names: &'a [String], old_has: Has, new_has: Has) -> Option<&'a String> {
        let (present, former) = names.split_last()?;
        let known_then = old.0.iter().filter(|earlier| names.starts_with(earlier));
        let count_then = known_then.map(Vec::len).max().unwrap_or(0);
        if count_then == names.len() {
            // The present name goes first, since the first record usually settles that.
            if old_has(present) || !new_has(present) {
                return None;
            }
            let mut unused = former.iter().rev().filter(|name| !old.has_section(name));
            return unused.find(|name| old_has(name) && !new_has(name));
        }
        let since_then = &former[count_then.saturating_sub(1)..];
        let name = since_then.iter().find(|name| old_has(name)).or(since_then.first())?;
        let is_only_in_schema = !new_has(present) && new_has(name) && !self.has_section(name);
        (!is_only_in_schema).then_some(name)
    }
}

//! Tells which column of one version is which column of another.
//!
//! A column is known by its name, unless the schemas or the rows show that it was [renamed](renames).

use std::collections::HashSet;

use super::{PlainTable, RowSyntax};
use crate::diff::renames::{self, FormerNames, Rename};
use crate::model::number::Number;

/// How many rows of the older version are looked for in the newer one.
const ROWS_SAMPLED: usize = 2000;

impl PlainTable {
    /// The renames from this version to `new` that their schemas record. `names` are from those.
    pub fn declared_renames(&self, new: &Self, names: [&FormerNames; 2]) -> Vec<Rename> {
        names[0].renames_to(names[1], &|name| self.has_name(name), &|name| new.has_name(name))
    }

    /// Whether the file has a column or a member of this name.
    fn has_name(&self, name: &str) -> bool {
        match self.syntax {
            RowSyntax::JsonLines => self.has_member(name),
            RowSyntax::Cells(_) => self.names.iter().any(|known| known == name),
        }
    }

    /// Makes each column known by what `other` knows it by. It gives the renames that are possible, but not shown.
    /// `declared` lead from the header of `other` to this one.
    pub fn adopt_columns(&mut self, other: &Self, mut declared: Vec<Rename>) -> Vec<Rename> {
        if self.syntax == RowSyntax::JsonLines {
            return Vec::new();
        }
        let shown: Vec<Rename> = declared.extract_if(.., |rename| rename.is_shown).collect();
        for (name, column) in self.names.iter().zip(&mut self.columns) {
            column.clone_from(name);
            let name_in_other = match shown.iter().find(|rename| rename.new == *name) {
                Some(rename) => Some(&rename.old),
                None => Some(name).filter(|name| shown.iter().all(|rename| rename.old != **name)),
            };
            match other.names.iter().position(|known| Some(known) == name_in_other) {
                Some(place) => column.clone_from(&other.columns[place]),
                // `other` may know one of its own columns by this name.
                None => {
                    while other.columns.contains(column) {
                        column.push('\'');
                    }
                }
            }
        }
        let mut renames = self.renames_since(other, declared);
        for rename in renames.extract_if(.., |rename| rename.is_shown) {
            if let Some(place) = self.place_of(&rename.new) {
                self.columns[place] = rename.old;
            }
        }
        renames
    }

    /// Like [`Self::adopt_columns`], to compare this version with a `newer` one. `names` are from their schemas.
    pub fn adopt_newer_columns(&mut self, newer: &Self, names: [&FormerNames; 2]) {
        let mut declared = Vec::new();
        // Nothing is merged here, and history is not always read in order, so a rename that was undone counts too.
        for rename in self.declared_renames(newer, names) {
            declared.push(Rename {
                is_shown: true,
                ..rename.reversed()
            });
        }
        self.adopt_columns(newer, declared);
    }

    /// What the columns of `other` may be called in this version, of which some are `declared`.
    pub fn renames_since(&self, other: &Self, declared: Vec<Rename>) -> Vec<Rename> {
        let gone = other.columns_missing_in(self);
        let come = self.columns_missing_in(other);
        renames::find(declared, gone, come, |gone, come| {
            super::renames::guess(other, self, gone, come)
        })
    }

    /// The columns that this version has, and `other` has in no row.
    pub fn columns_missing_in(&self, other: &Self) -> Vec<String> {
        // Each member that is looked for may cost a pass over the other version.
        const MOST_MEMBERS: usize = 50;
        let known: HashSet<String> = other.leading_columns().into_iter().collect();
        let mut missing = self.leading_columns();
        missing.retain(|column| !known.contains(column));
        if self.syntax == RowSyntax::JsonLines {
            missing.truncate(MOST_MEMBERS);
            missing.retain(|member| !other.has_member(member));
        }
        missing
    }

    /// Whether some line of JSON Lines has this member.
    pub fn has_member(&self, name: &str) -> bool {
        // Only a name outside ASCII is ever likely to be written with escapes.
        let may_have = !name.is_ascii() || memchr::memmem::find(&self.text, format!("\"{name}\"").as_bytes()).is_some();
        may_have && self.data_rows().any(|row| self.raw_cell(row.text, name).is_some())
    }

    /// Whether this version has only put the header of `older` right: the rows that would read differently under the
    /// two headers are mostly the same bytes in both. Its columns must have been adopted from `older`.
    pub fn has_only_another_header(&self, older: &Self) -> bool {
        // Whether another name in one place is a rename has been decided by the values.
        let mut places = self.columns.iter().enumerate();
        let has_moved = places.any(|(place, column)| older.place_of(column).is_some_and(|old| old != place));
        if self.syntax != older.syntax || (!has_moved && self.columns.len() == older.columns.len()) {
            return false;
        }
        let sample = older.data_rows().take(ROWS_SAMPLED).map(|row| row.text);
        let mut telling: HashSet<&[u8]> = sample.filter(|row| self.meaning(row) != older.meaning(row)).collect();
        let count = telling.len();
        for row in self.data_rows() {
            telling.remove(row.text);
        }
        2 * telling.len() < count
    }

    /// A name that the header has twice.
    pub fn repeated_name(&self) -> Option<String> {
        let mut seen = HashSet::new();
        let names = self.raw_header_cells().into_iter().map(|raw| self.cell_meaning(raw));
        let repeated = names.flatten().find(|name| !seen.insert(name.clone()))?;
        Some(String::from_utf8_lossy(&repeated).into_owned())
    }

    /// Whether the first row may be data: it holds a number, or `other` has it further down.
    pub fn may_lack_header(&self, other: &Self) -> bool {
        let mut names = self.names.iter();
        names.any(|name| Number::parse(name.as_bytes()).is_some())
            || other.data_rows().any(|row| row.text == self.header().text)
    }
}

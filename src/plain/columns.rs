//! Tells which column of one version is which column of another.
//!
//! A column is known by its name, unless the rows show that it was [renamed](super::renames).

use std::collections::HashSet;

use super::renames::{self, Rename};
use super::{PlainTable, RowSyntax};
use crate::model::number::Number;

/// How many rows of the older version are looked for in the newer one.
const ROWS_SAMPLED: usize = 2000;

impl PlainTable {
    /// Makes each column known by what `other` knows it by. It gives the renames that are possible, but not shown.
    pub fn adopt_columns(&mut self, other: &Self) -> Vec<Rename> {
        if self.syntax == RowSyntax::JsonLines {
            return Vec::new();
        }
        for (name, column) in self.names.iter().zip(&mut self.columns) {
            column.clone_from(name);
            match other.names.iter().position(|known| known == name) {
                Some(place) => column.clone_from(&other.columns[place]),
                // `other` may know one of its own columns by this name, from a third version.
                None => {
                    while other.columns.contains(column) {
                        column.push('\'');
                    }
                }
            }
        }
        let mut renames = self.renames_since(other);
        for rename in renames.extract_if(.., |rename| rename.is_shown) {
            if let Some(place) = self.place_of(&rename.new) {
                self.columns[place] = rename.old;
            }
        }
        renames
    }

    /// What the columns that only `other` has may be called in this version.
    pub fn renames_since(&self, other: &Self) -> Vec<Rename> {
        renames::find(
            other,
            self,
            &other.columns_missing_in(self),
            &self.columns_missing_in(other),
        )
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

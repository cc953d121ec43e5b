//! Tells which column of one version is which column of another.
//!
//! A column is known by its name. One that has gone and one that has come are the same column, renamed, if they hold
//! the same values in the same rows.

use std::collections::HashSet;

use super::{PlainTable, Row, Syntax};
use crate::format::number::Number;
use crate::support::hashed::{HashedMap, hash};

/// How many rows of the older version are looked for in the newer one.
const ROWS_SAMPLED: usize = 2000;

/// A column that only one of two versions has under its name, by its place in that version.
type Unmatched = usize;

impl PlainTable {
    /// Makes each column known by what `other` knows it by.
    pub fn adopt_columns(&mut self, other: &Self) {
        let mut counterparts: Vec<Option<usize>> = Vec::new();
        for name in &self.names {
            counterparts.push(other.names.iter().position(|known| known == name));
        }
        for (place, other_place) in renames(self, other, &counterparts) {
            counterparts[place] = Some(other_place);
        }
        for (place, counterpart) in counterparts.into_iter().enumerate() {
            let mut column = self.names[place].clone();
            match counterpart {
                Some(counterpart) => column.clone_from(&other.columns[counterpart]),
                // `other` may know one of its own columns by this name, from a third version.
                None => {
                    while other.columns.contains(&column) {
                        column.push('\'');
                    }
                }
            }
            self.columns[place] = column;
        }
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

    /// A number for the values that a row has in the columns at `places`.
    fn signature(&self, row: &[&[u8]], places: impl Iterator<Item = usize>) -> u64 {
        let mut signature = 0_u64;
        for place in places {
            let value = row.get(place).and_then(|raw| self.cell_meaning(raw));
            signature = hash(&[&signature.to_le_bytes()[..], &value.unwrap_or_default()].concat());
        }
        signature
    }

    /// For each column in `wanted` in which `row` has a value: a number for that value and the row's `shared` values.
    fn evidence(&self, row: Row, shared: &[usize], wanted: &[Unmatched]) -> Vec<Option<u64>> {
        let Syntax::Cells(dialect) = self.syntax else {
            return Vec::new();
        };
        let cells: Vec<&[u8]> = dialect.cells(row.text).collect();
        let signature = self.signature(&cells, shared.iter().copied());
        let values = wanted.iter().map(|&place| self.cell_meaning(cells.get(place)?));
        values.map(|value| Some(hash(&value?) ^ signature)).collect()
    }
}

/// The renamed columns: each one's place in `table`, and its place in `other`.
fn renames(table: &PlainTable, other: &PlainTable, counterparts: &[Option<usize>]) -> Vec<(usize, usize)> {
    let places = 0..counterparts.len();
    let own: Vec<Unmatched> = places.clone().filter(|&place| counterparts[place].is_none()).collect();
    let others: Vec<Unmatched> = (0..other.names.len())
        .filter(|&place| !counterparts.contains(&Some(place)))
        .collect();
    if own.is_empty() || others.is_empty() {
        return Vec::new();
    }
    let own_shared: Vec<usize> = places.filter(|&place| counterparts[place].is_some()).collect();
    let others_shared: Vec<usize> = counterparts.iter().flatten().copied().collect();

    // Which columns of `other` hold each piece of evidence, and how many pieces each column has.
    let mut holders: HashedMap<Vec<usize>> = HashedMap::default();
    let mut totals = vec![0_usize; others.len()];
    for row in other.data_rows().take(ROWS_SAMPLED) {
        for (column, evidence) in other.evidence(row, &others_shared, &others).into_iter().enumerate() {
            if let Some(evidence) = evidence
                && let known = holders.entry(evidence).or_default()
                && !known.contains(&column)
            {
                known.push(column);
                totals[column] += 1;
            }
        }
    }
    let mut agreed = vec![vec![0_usize; others.len()]; own.len()];
    let mut counted = HashSet::new();
    let mut is_filled = vec![false; own.len()];
    for row in table.data_rows() {
        for (column, evidence) in table.evidence(row, &own_shared, &own).into_iter().enumerate() {
            is_filled[column] |= evidence.is_some();
            if let Some(holders) = evidence.and_then(|evidence| holders.get(&evidence))
                && counted.insert((column, evidence))
            {
                for &holder in holders {
                    agreed[column][holder] += 1;
                }
            }
        }
    }

    let mut likely = Vec::new();
    for (column, &place) in own.iter().enumerate() {
        for (holder, &other_place) in others.iter().enumerate() {
            let has_same_letters = table.names[place].eq_ignore_ascii_case(&other.names[other_place]);
            let is_in_same_place = place == other_place;
            let percent = match totals[holder] {
                0 if is_filled[column] || !is_in_same_place => 0,
                0 => 100,
                total => 100 * agreed[column][holder] / total,
            };
            // Two columns of yes and no agree in half of their rows by chance.
            if has_same_letters || percent >= if is_in_same_place { 50 } else { 90 } {
                likely.push(((has_same_letters, percent, is_in_same_place), place, other_place));
            }
        }
    }
    likely.sort_by_key(|(evidence, ..)| std::cmp::Reverse(*evidence));
    let mut renames: Vec<(usize, usize)> = Vec::new();
    for (_, place, other_place) in likely {
        if renames.iter().all(|taken| taken.0 != place && taken.1 != other_place) {
            renames.push((place, other_place));
        }
    }
    renames
}

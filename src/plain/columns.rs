//! Tells which column of one version is which column of another.
//!
//! A column is known by its name. One that has gone and one that has come are the same column, renamed, if they hold
//! the same values in the same rows. For that, rows are told by their key, or else by all the columns that stayed.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::{PlainTable, Row};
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

    /// A number for the values that a row has in the columns at `places`.
    fn signature(&self, row: &[&[u8]], places: impl Iterator<Item = usize>) -> u64 {
        let mut signature = 0_u64;
        for place in places {
            let value = row.get(place).and_then(|raw| self.cell_meaning(raw));
            signature = hash(&[&signature.to_le_bytes()[..], &value.unwrap_or_default()].concat());
        }
        signature
    }

    /// What `row` says about the columns in `wanted`. The columns at `shared` tell which row it is.
    fn evidence(&self, row: Row, shared: &[usize], wanted: &[Unmatched]) -> Evidence {
        let cells: Vec<&[u8]> = self.cells(row.text).into_iter().map(|cell| cell.raw).collect();
        let signature = self.signature(&cells, shared.iter().copied());
        let values = wanted.iter().map(|&place| self.cell_meaning(cells.get(place)?));
        Evidence {
            row: signature,
            values: values.map(|value| Some(hash(&value?) ^ signature)).collect(),
        }
    }
}

/// Numbers that are equal in two versions if a row has the same values in both.
struct Evidence {
    /// For the row itself.
    row: u64,
    /// For each column in question in which the row has a value: for that value in that row.
    values: Vec<Option<u64>>,
}

/// How far the columns that only one version has agree with those that only the other has.
struct Agreement {
    /// For each of the other's columns, how many values it has in the rows that both versions have.
    totals: Vec<usize>,
    /// For each own column and each of the other's, how many of those values it has too.
    agreed: Vec<Vec<usize>>,
    /// For each own column, whether it has any value.
    is_filled: Vec<bool>,
}

/// One version, and the places of the columns that matter in it.
struct Compared<'a> {
    table: &'a PlainTable,
    shared: Vec<usize>,
    unmatched: Vec<Unmatched>,
}

impl Agreement {
    fn of(own: &Compared, other: &Compared) -> Self {
        // Which of the other's columns hold each value, and which have a value in each row.
        let mut holders: HashedMap<Vec<usize>> = HashedMap::default();
        let mut filled_in_row: HashedMap<Vec<usize>> = HashedMap::default();
        for row in other.table.data_rows().take(ROWS_SAMPLED) {
            let evidence = other.table.evidence(row, &other.shared, &other.unmatched);
            for (column, value) in evidence.values.into_iter().enumerate() {
                if let Some(value) = value
                    && let known = holders.entry(value).or_default()
                    && !known.contains(&column)
                {
                    known.push(column);
                    filled_in_row.entry(evidence.row).or_default().push(column);
                }
            }
        }

        let mut agreement = Self {
            totals: vec![0; other.unmatched.len()],
            agreed: vec![vec![0; other.unmatched.len()]; own.unmatched.len()],
            is_filled: vec![false; own.unmatched.len()],
        };
        let mut counted = HashSet::new();
        for row in own.table.data_rows() {
            let evidence = own.table.evidence(row, &own.shared, &own.unmatched);
            for column in filled_in_row.remove(&evidence.row).unwrap_or_default() {
                agreement.totals[column] += 1;
            }
            for (column, value) in evidence.values.into_iter().enumerate() {
                agreement.is_filled[column] |= value.is_some();
                if let Some(holders) = value.and_then(|value| holders.get(&value))
                    && counted.insert((column, value))
                {
                    for &holder in holders {
                        agreement.agreed[column][holder] += 1;
                    }
                }
            }
        }
        agreement
    }
}

/// Whether no one value fills much of the column at `place`.
fn is_varied(table: &PlainTable, place: usize) -> bool {
    const ROWS_LOOKED_AT: usize = 100;
    let mut counts: HashMap<Cow<[u8]>, usize> = HashMap::new();
    for row in table.data_rows().take(ROWS_LOOKED_AT) {
        let value = table.cell_text(row.text, &table.columns[place]);
        if !value.is_empty() {
            *counts.entry(value).or_default() += 1;
        }
    }
    let total: usize = counts.values().sum();
    counts.values().all(|&count| count == 1 || 4 * count <= total)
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
    let mut shared: Vec<usize> = places.filter(|&place| counterparts[place].is_some()).collect();
    let key = &table.wanted_key;
    if !key.is_empty()
        && key
            .iter()
            .all(|name| shared.iter().any(|&place| table.names[place] == *name))
    {
        shared.retain(|&place| key.contains(&table.names[place]));
    }
    let others = Compared {
        table: other,
        shared: shared.iter().filter_map(|&place| counterparts[place]).collect(),
        unmatched: others,
    };
    let own = Compared {
        table,
        shared,
        unmatched: own,
    };
    let Agreement {
        totals,
        agreed,
        is_filled,
    } = Agreement::of(&own, &others);

    let are_varied: Vec<bool> = others.unmatched.iter().map(|&place| is_varied(other, place)).collect();
    let mut likely = Vec::new();
    for (column, &place) in own.unmatched.iter().enumerate() {
        for (holder, &other_place) in others.unmatched.iter().enumerate() {
            let has_same_letters = table.names[place].eq_ignore_ascii_case(&other.names[other_place]);
            let is_in_same_place = place == other_place;
            let percent = match totals[holder] {
                0 if is_filled[column] || !is_in_same_place => 0,
                0 => 100,
                total => 100 * agreed[column][holder] / total,
            };
            // Two columns of yes and no agree in many rows by chance.
            let needed = if is_in_same_place && are_varied[holder] { 50 } else { 90 };
            if has_same_letters || percent >= needed {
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

//! Tells whether a column that has gone and one that has come are the same column, renamed.
//!
//! A rename needs evidence: the two must agree in the rows in which either holds something other than its commonest
//! value. Two flags that are nearly all 0 agree in most rows, and that shows nothing.

use std::borrow::Cow;
use std::collections::HashMap;

use super::key::choose_any_key;
use super::spelling::normalized_number;
use super::{PlainTable, RowSyntax, align};
use crate::support::hashed::hash;

const CELLS_COMPARED: usize = 30_000_000;
const FEWEST_ROWS: usize = 30;

/// A column of the old version, and the column of the new one that it may have become.
pub struct Rename {
    pub old: String,
    pub new: String,
    /// Otherwise nothing speaks against it, and too little for it.
    pub is_shown: bool,
}

/// What a column holds in the sampled rows.
struct Values<'a> {
    name: &'a String,
    letters: String,
    /// Where it stands among the columns, if every row has it there.
    place: Option<usize>,
    /// A hash of each row's value, whatever the spelling of a number.
    hashes: Vec<u64>,
    /// Whether each row holds something other than the commonest value.
    is_telling: Vec<bool>,
    is_varied: bool,
}

/// How well two columns agree. The fields are compared in this order, and more is better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Agreement {
    has_same_letters: bool,
    is_shown: bool,
    /// Of all rows.
    percent: usize,
    is_in_same_place: bool,
}

/// The likely renames among the columns that are `gone` from `old`, and those that have `come` to `new`.
pub(super) fn find(old: &PlainTable, new: &PlainTable, gone: &[String], come: &[String]) -> Vec<Rename> {
    if gone.is_empty() || come.is_empty() {
        return Vec::new();
    }
    let [paired_old, paired_new] = ready_to_align(old, new, gone, come);
    let mut sample = align(&paired_old, &paired_new).sample(&paired_old, &paired_new);
    // Each column is compared with each other, so a very wide table gets fewer rows.
    sample.truncate((CELLS_COMPARED / (gone.len() * come.len())).max(FEWEST_ROWS));
    let old_values = Values::of_each(old, gone, &Vec::from_iter(sample.iter().map(|row| row.old)));
    let new_values = Values::of_each(new, come, &Vec::from_iter(sample.iter().map(|row| row.new)));

    let have_both_rows = old.data_rows().next().is_some() && new.data_rows().next().is_some();
    let mut candidates = Vec::new();
    for old in &old_values {
        for new in &new_values {
            candidates.extend(Agreement::of(old, new, have_both_rows).map(|agreement| (agreement, old.name, new.name)));
        }
    }
    candidates.sort_by_key(|(agreement, ..)| std::cmp::Reverse(*agreement));
    let mut renames: Vec<Rename> = Vec::new();
    for (agreement, old, new) in candidates {
        if renames.iter().all(|taken| taken.old != *old && taken.new != *new) {
            renames.push(Rename {
                old: old.clone(),
                new: new.clone(),
                is_shown: agreement.is_shown,
            });
        }
    }
    renames
}

/// Both tables with a key. The key's own column may be the renamed one, so for pairing the rows, a column that has come
/// is taken for the one that has gone from its place.
fn ready_to_align(old: &PlainTable, new: &PlainTable, gone: &[String], come: &[String]) -> [PlainTable; 2] {
    let (mut old, mut new) = (old.clone(), new.clone());
    for (old_column, new_column) in old.columns.iter().zip(&mut new.columns) {
        if gone.contains(old_column) && come.contains(new_column) {
            new_column.clone_from(old_column);
        }
    }
    let wanted = old.wanted_key.clone();
    choose_any_key(&mut [&mut old, &mut new], &wanted);
    [old, new]
}

impl<'a> Values<'a> {
    fn of_each(table: &'a PlainTable, columns: &'a [String], rows: &[&'a [u8]]) -> Vec<Self> {
        let order = table.leading_columns();
        let numbers: HashMap<&[u8], usize> = columns.iter().map(String::as_bytes).zip(0..).collect();
        let mut texts = vec![vec![Cow::default(); rows.len()]; columns.len()];
        let mut counts = vec![0; columns.len()];
        for (row_number, row) in rows.iter().enumerate() {
            for cell in table.cells(row) {
                if let Some(&number) = numbers.get(&*cell.column) {
                    texts[number][row_number] = table.text_of(cell.raw);
                    counts[number] += 1;
                }
            }
        }
        let mut all = Vec::new();
        for ((name, texts), count) in columns.iter().zip(texts).zip(counts) {
            let has_a_place = table.syntax != RowSyntax::JsonLines || (count > 1 && count == rows.len());
            let commonest = commonest(&texts);
            all.push(Self {
                name,
                letters: letters(name),
                place: order.iter().position(|column| column == name).filter(|_| has_a_place),
                is_telling: texts
                    .iter()
                    .map(|text| !text.is_empty() && Some(text) != commonest)
                    .collect(),
                is_varied: is_varied(&texts),
                hashes: texts.iter().map(|text| hash(&normalized_number(text))).collect(),
            });
        }
        all
    }
}

/// `None` if no value is there twice.
fn commonest<'t, 'a>(texts: &'t [Cow<'a, [u8]>]) -> Option<&'t Cow<'a, [u8]>> {
    let mut counts: HashMap<&Cow<[u8]>, usize> = HashMap::new();
    for text in texts {
        *counts.entry(text).or_default() += 1;
    }
    let (count, text) = counts.into_iter().map(|(text, count)| (count, text)).max()?;
    (count > 1).then_some(text)
}

/// Whether no one value fills much of a column.
fn is_varied(texts: &[Cow<[u8]>]) -> bool {
    let mut counts: HashMap<&[u8], usize> = HashMap::new();
    for text in texts.iter().filter(|text| !text.is_empty()) {
        *counts.entry(text).or_default() += 1;
    }
    let total: usize = counts.values().sum();
    counts.values().all(|&count| count == 1 || 4 * count <= total)
}

/// What is left of a name without its letter case, and without the ways to write a space.
fn letters(name: &str) -> String {
    let words = name.split([' ', '_', '-']).filter(|word| !word.is_empty());
    let mut letters = String::from_iter(words).to_lowercase();
    // A minus at the end is a sign, as in a blood group.
    letters.extend(name.chars().next_back().filter(|&last| last == '-'));
    letters
}

impl Agreement {
    /// `None` if most rows show that the two are different columns. If a version has no rows, the place is enough.
    fn of(old: &Values, new: &Values, have_both_rows: bool) -> Option<Self> {
        let rows = 0..old.hashes.len();
        let agrees = |&row: &usize| old.hashes[row] == new.hashes[row];
        let telling = rows
            .clone()
            .filter(|&row| old.is_telling[row] || new.is_telling[row] || !agrees(&row));
        let telling_count = telling.clone().count();
        let agreed_count = telling.filter(agrees).count();

        let has_same_letters = old.letters == new.letters;
        let is_in_same_place = old.place.is_some() && old.place == new.place;
        let percent = (100 * rows.clone().filter(agrees).count()).checked_div(rows.len());
        // Two columns of few values agree in many rows by chance, and any two may agree in one.
        let percent_needed = match (old.is_varied, is_in_same_place) {
            (true, true) if agreed_count + 1 == telling_count => 50,
            (true, _) => 80,
            _ if agreed_count >= 10 => 80,
            _ => 90,
        };
        let rows_needed = if is_in_same_place { 1 } else { 2 };
        let is_shown = agreed_count >= rows_needed && 100 * agreed_count >= percent_needed * telling_count;

        let agreement = Self {
            has_same_letters,
            is_shown: is_shown || has_same_letters || (!have_both_rows && is_in_same_place),
            percent: percent.unwrap_or(0),
            is_in_same_place,
        };
        (agreement.is_shown || agreement.percent >= 50).then_some(agreement)
    }
}

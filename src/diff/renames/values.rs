//! The renames that the values show.
//!
//! A rename needs evidence: the column that has gone and the one that has come must agree in the rows in which either
//! holds something other than its commonest value. Two flags that are nearly all 0 agree in most rows, and that shows nothing.

use std::borrow::Cow;
use std::collections::HashMap;

use super::Rename;
use crate::support::hashed::hash;

/// What a column holds in the sampled rows.
pub struct Column {
    name: String,
    letters: String,
    /// Where it stands among the columns, if every row has it there.
    place: Option<usize>,
    /// A hash of each row's value.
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

/// The likely renames among the columns that have `gone` and those that have `come`, which hold the same rows.
pub fn by_values(gone: &[Column], come: &[Column], have_both_rows: bool) -> Vec<Rename> {
    let mut candidates = Vec::new();
    for old in gone {
        for new in come {
            candidates
                .extend(Agreement::of(old, new, have_both_rows).map(|agreement| (agreement, &old.name, &new.name)));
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

impl Column {
    /// A column with one of `texts` in each row. The text is empty where a row has no value.
    pub fn new(name: &str, place: Option<usize>, texts: &[Cow<[u8]>]) -> Self {
        let commonest = commonest(texts);
        Self {
            name: name.into(),
            letters: letters(name),
            place,
            hashes: texts.iter().map(|text| hash(text)).collect(),
            is_telling: texts
                .iter()
                .map(|text| !text.is_empty() && Some(text) != commonest)
                .collect(),
            is_varied: is_varied(texts),
        }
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
    fn of(old: &Column, new: &Column, have_both_rows: bool) -> Option<Self> {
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

//! What a version has done to whole columns: respelled their numbers, changed their convention, or rewritten them.
//!
//! A change counts as one of the column if the rows that it could have changed mostly show it. In a long table, that is
//! judged by a sample.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::spelling::{Date, DateChange, Decimal, without_needless_zeros};
use super::{Alignment, PlainTable, RowSyntax};
use crate::model::number::Number;

/// What has happened to one column.
#[derive(Clone, Debug, PartialEq)]
pub enum Rewrite {
    /// Its numbers have gained or lost zeros at their end, as from `40` to `40.0`.
    Respelled,
    /// A value that was written for the old column would mean something else in the new one.
    Converted(Conversion),
    /// Nearly all its values have changed in some other way.
    Other,
}

/// A change of convention.
#[derive(Clone, Debug, PartialEq)]
pub enum Conversion {
    /// Numbers no longer have this decimal mark.
    DecimalMark(u8),
    Dates(DateChange),
    /// The values are now in this other column.
    MovedTo(String),
    /// Several lines of JSON Lines had the member, and none has it any more.
    Removed,
}

/// The rewritten columns of one version.
#[derive(Default)]
pub struct Rewrites(Vec<(String, Rewrite)>);

/// One column in the sampled rows.
#[derive(Default)]
struct Column<'a> {
    /// What each row had and has. `None` is a member that its object doesn't have.
    old: Vec<Option<Cow<'a, [u8]>>>,
    new: Vec<Option<Cow<'a, [u8]>>>,
}

/// The old and the new text of one cell, and how many rows it stands for.
struct Cell<'a> {
    old: &'a [u8],
    new: &'a [u8],
    weight: f64,
}

struct Survey<'a> {
    /// In the order in which the rows first have them.
    columns: Vec<(String, Column<'a>)>,
    weights: Vec<f64>,
}

/// Whether two texts are the same number, or the same text.
pub fn is_same_number(one: &[u8], other: &[u8]) -> bool {
    one == other || Number::parse(one).is_some_and(|number| Some(number) == Number::parse(other))
}

impl Rewrites {
    /// Looks at the rows that `alignment` has linked.
    pub fn between(old: &PlainTable, new: &PlainTable, alignment: &Alignment) -> Self {
        let survey = Survey::of(old, new, alignment);
        let mut rewrites = Vec::new();
        let mut respelled = Vec::new();
        let mut is_respelling_sure = false;
        for (name, column) in &survey.columns {
            let cells = survey.cells(column);
            if cells.iter().all(|cell| cell.old == cell.new) || new.blank_columns.contains(name) {
                continue;
            }
            let is_key = old.key.contains(name);
            let conversion = match old.syntax {
                RowSyntax::JsonLines if column.was_common() && !new.has_member(name) => Some(Conversion::Removed),
                _ if column.new.iter().all(Option::is_none) => None,
                _ if is_key => conversion_of(&cells),
                _ => conversion_of(&cells).or_else(|| survey.new_home_of(column)),
            };
            let respelled_count = if is_key { 0 } else { count_respelled(&cells) };
            if let Some(conversion) = conversion {
                rewrites.push((name.clone(), Rewrite::Converted(conversion)));
            } else if is_nearly_all_changed(&cells) {
                rewrites.push((name.clone(), Rewrite::Other));
            } else if respelled_count > 0 {
                // One number alone may be a version, in which 3.10 is not 3.1.
                is_respelling_sure |= respelled_count > 1 || !respelled.is_empty() || cells.len() == 1;
                respelled.push((name.clone(), Rewrite::Respelled));
            }
        }
        if is_respelling_sure {
            rewrites.append(&mut respelled);
        }
        let mut rewrites = Self(rewrites);
        rewrites.confirm_moves(&survey);
        rewrites.extend_conventions(&survey, old);
        rewrites
    }

    /// Values have only moved to a column that had room for them. Otherwise both columns were rewritten, and agree by
    /// chance, as when each year in `from` and `to` grows by one.
    fn confirm_moves(&mut self, survey: &Survey) {
        let is_move = |rewrite: &Rewrite| matches!(rewrite, Rewrite::Converted(Conversion::MovedTo(_)));
        let vacated = Vec::from_iter(
            self.0
                .iter()
                .filter(|(_, rewrite)| is_move(rewrite))
                .map(|(name, _)| name.clone()),
        );
        for (_, rewrite) in &mut self.0 {
            if let Rewrite::Converted(Conversion::MovedTo(target)) = rewrite
                && !vacated.contains(target)
                && survey
                    .columns
                    .iter()
                    .any(|(name, column)| name == target && !survey.cells(column).is_empty())
            {
                *rewrite = Rewrite::Other;
            }
        }
    }

    /// A file has one decimal mark and one order of dates. So they hold in each column that shows nothing to the contrary.
    fn extend_conventions(&mut self, survey: &Survey, old: &PlainTable) {
        let mut conventions = Vec::from_iter(self.conversions().map(|(_, conversion)| conversion.clone()));
        conventions.retain(|conversion| matches!(conversion, Conversion::DecimalMark(_) | Conversion::Dates(_)));
        conventions.dedup();
        for (name, column) in &survey.columns {
            if conventions.is_empty() || self.of(name.as_bytes()).is_some() || old.key.contains(name) {
                continue;
            }
            for convention in &conventions {
                if !column.new.iter().flatten().any(|value| convention.is_old_way(value)) {
                    self.0.push((name.clone(), Rewrite::Converted(convention.clone())));
                }
            }
        }
    }

    /// What has happened to `column`, if anything.
    pub fn of(&self, column: &[u8]) -> Option<&Rewrite> {
        let found = self.0.iter().find(|(name, _)| name.as_bytes() == column);
        found.map(|(_, rewrite)| rewrite)
    }

    /// The columns to which this has happened.
    pub fn columns(&self, wanted: Rewrite) -> impl Iterator<Item = &String> {
        let found = self.0.iter().filter(move |(_, rewrite)| *rewrite == wanted);
        found.map(|(column, _)| column)
    }

    /// The columns whose convention has changed.
    pub fn conversions(&self) -> impl Iterator<Item = (&String, &Conversion)> {
        self.0.iter().filter_map(|(column, rewrite)| match rewrite {
            Rewrite::Converted(conversion) => Some((column, conversion)),
            Rewrite::Respelled | Rewrite::Other => None,
        })
    }
}

impl Conversion {
    /// Whether `value` is written as the column's values were before.
    fn is_old_way(&self, value: &[u8]) -> bool {
        match self {
            Self::DecimalMark(old) => Decimal::parse(value).is_some_and(|number| number.mark == *old),
            Self::Dates(_) | Self::MovedTo(_) | Self::Removed => self.applied_to(value).is_some(),
        }
    }

    /// `value` in the new convention. `None` if it is the same in both.
    pub fn applied_to(&self, value: &[u8]) -> Option<Vec<u8>> {
        match self {
            Self::DecimalMark(old) => {
                let number = Decimal::parse(value).filter(|number| number.mark == *old || number.may_be_whole())?;
                Some(number.with_other_mark())
            }
            Self::Dates(change) => change.applied_to(Date::parse(value)?),
            Self::MovedTo(_) => Some(value.into()),
            Self::Removed => Some(Vec::new()),
        }
    }

    /// Whether `new` says in the new convention what `old` said in the old one.
    pub fn explains(&self, old: &[u8], new: &[u8]) -> bool {
        match self {
            Self::DecimalMark(mark) => match (Decimal::parse(old), Decimal::parse(new)) {
                (Some(old), Some(new)) => old.mark == *mark && new.mark != *mark && old.has_value_of(new),
                // A spreadsheet also writes 2.0 as 2.
                _ => without_needless_zeros(old) == without_needless_zeros(new),
            },
            Self::Dates(change) => {
                let dates = Date::parse(old).zip(Date::parse(new));
                dates.is_some_and(|(old, new)| change.explains(old, new))
            }
            Self::MovedTo(_) => old == new,
            Self::Removed => new.is_empty(),
        }
    }
}

impl<'a> Survey<'a> {
    fn of(old: &'a PlainTable, new: &'a PlainTable, alignment: &Alignment) -> Self {
        // Objects that each have members of their own have no columns to speak of.
        const MOST_MEMBERS: usize = 1000;
        let most_columns = MOST_MEMBERS.max(old.columns.len() + new.columns.len());
        let mut sample = alignment.sample(old, new);
        if sample.iter().all(|row| row.old == row.new) && old.has_shape_of(new) {
            sample.clear();
        }
        let mut columns: Vec<(String, Column)> = Vec::new();
        let mut places = HashMap::new();
        for (number, row) in sample.iter().enumerate() {
            for (table, text, is_old) in [(old, row.old, true), (new, row.new, false)] {
                for cell in table.cells(text) {
                    if columns.len() < most_columns && !places.contains_key(&cell.column) {
                        places.insert(cell.column.clone(), columns.len());
                        let column = Column {
                            old: vec![None; sample.len()],
                            new: vec![None; sample.len()],
                        };
                        columns.push((String::from_utf8_lossy(&cell.column).into_owned(), column));
                    }
                    if let Some(&place) = places.get(&cell.column) {
                        let (_, column) = &mut columns[place];
                        let texts = if is_old { &mut column.old } else { &mut column.new };
                        texts[number] = Some(table.text_of(cell.raw));
                    }
                }
            }
        }
        let weights = sample.iter().map(|row| row.weight).collect();
        Self { columns, weights }
    }

    /// The cells of `column` that had a value.
    fn cells<'s>(&self, column: &'s Column) -> Vec<Cell<'s>> {
        let cells = self.weights.iter().enumerate().map(|(row, &weight)| Cell {
            old: column.old_text(row),
            new: column.new_text(row),
            weight,
        });
        cells.filter(|cell| !cell.old.is_empty()).collect()
    }

    /// The other column that has got the values which `column` has lost.
    fn new_home_of(&self, column: &Column) -> Option<Conversion> {
        let rows = 0..self.weights.len();
        let changed = Vec::from_iter(rows.clone().filter(|&row| column.old_text(row) != column.new_text(row)));
        // Two flags that were set in the same rows have passed nothing on.
        if changed
            .iter()
            .all(|&row| column.old_text(row) == column.old_text(changed[0]))
        {
            return None;
        }
        let (name, _) = self.columns.iter().find(|(_, other)| {
            let has_got = |&row: &usize| {
                other.new_text(row) == column.old_text(row) && other.new_text(row) != other.old_text(row)
            };
            let lacks = |&row: &usize| other.new_text(row) != column.old_text(row);
            changed.iter().take(10).any(has_got)
                && 10 * changed.iter().filter(|row| has_got(row)).count() >= 8 * changed.len()
                && 10 * rows.clone().filter(lacks).count() <= 2 * rows.len()
        })?;
        Some(Conversion::MovedTo(name.clone()))
    }
}

impl Column<'_> {
    fn old_text(&self, row: usize) -> &[u8] {
        self.old[row].as_deref().unwrap_or_default()
    }

    fn new_text(&self, row: usize) -> &[u8] {
        self.new[row].as_deref().unwrap_or_default()
    }

    /// Removing a member from one or two lines is an edit of those.
    fn was_common(&self) -> bool {
        self.old.iter().flatten().count() > 2
    }
}

fn weight_of<'a>(cells: impl IntoIterator<Item = &'a Cell<'a>>) -> f64 {
    cells.into_iter().map(|cell| cell.weight).sum()
}

fn is_nearly_all_changed(cells: &[Cell]) -> bool {
    let changed = cells.iter().filter(|cell| !is_same_number(cell.old, cell.new));
    cells.len() > 1 && weight_of(changed) >= 0.8 * weight_of(cells)
}

/// The change of the decimal mark or of the order in dates that most cells show, among those in which it would show.
fn conversion_of(cells: &[Cell]) -> Option<Conversion> {
    const CELLS_TRIED: usize = 20;
    let mut candidates = Vec::new();
    for cell in cells.iter().filter(|cell| cell.old != cell.new).take(CELLS_TRIED) {
        if let Some((old, new)) = Decimal::parse(cell.old).zip(Decimal::parse(cell.new))
            && old.mark != new.mark
        {
            candidates.push(Conversion::DecimalMark(old.mark));
        }
        if let Some((old, new)) = Date::parse(cell.old).zip(Date::parse(cell.new)) {
            candidates.extend(DateChange::all_between(old, new).map(Conversion::Dates));
        }
    }
    candidates.dedup();
    let mut best = None;
    let mut best_share = 0.0;
    for candidate in candidates {
        let affected = Vec::from_iter(cells.iter().filter(|cell| candidate.is_old_way(cell.old)));
        let explained = affected.iter().copied().filter(|cell| match candidate {
            // The numbers may have been edited as well.
            Conversion::DecimalMark(old) if Decimal::parse(cell.new).is_some_and(|new| new.mark != old) => true,
            _ => candidate.explains(cell.old, cell.new),
        });
        let share = weight_of(explained) / weight_of(affected.iter().copied());
        if share >= 0.5 && share > best_share {
            (best, best_share) = (Some(candidate), share);
        }
    }
    best
}

/// How many cells were respelled, or 0 if a number of the same form was left as it was.
fn count_respelled(cells: &[Cell]) -> usize {
    let form = |text: &[u8]| {
        let decimals = text.iter().position(|&byte| byte == b'.').map(|at| text.len() - at);
        (decimals, text.len() - without_needless_zeros(text).len())
    };
    let respelled = cells
        .iter()
        .filter(|cell| cell.old != cell.new && is_same_number(cell.old, cell.new));
    let old_forms: HashSet<_> = respelled.clone().map(|cell| form(cell.old)).collect();
    let mut left = cells
        .iter()
        .filter(|cell| cell.old == cell.new && Number::parse(cell.old).is_some());
    if left.any(|cell| old_forms.contains(&form(cell.old))) {
        return 0;
    }
    respelled.count()
}

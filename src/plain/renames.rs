//! Gives the [rule for renames](crate::diff::renames) the values of the columns that have gone and come.

use std::borrow::Cow;
use std::collections::HashMap;

use super::key::choose_any_key;
use super::spelling::normalized_number;
use super::{PlainTable, RowSyntax, align};
use crate::diff::renames::{Column, Rename, by_values};

const CELLS_COMPARED: usize = 30_000_000;
const FEWEST_ROWS: usize = 30;

/// The likely renames among the columns that are `gone` from `old`, and those that have `come` to `new`.
pub(super) fn guess(old: &PlainTable, new: &PlainTable, gone: &[String], come: &[String]) -> Vec<Rename> {
    let [paired_old, paired_new] = ready_to_align(old, new, gone, come);
    let mut sample = align(&paired_old, &paired_new).sample(&paired_old, &paired_new);
    // Each column is compared with each other, so a very wide table gets fewer rows.
    sample.truncate((CELLS_COMPARED / (gone.len() * come.len())).max(FEWEST_ROWS));
    let gone = values_of(old, gone, &Vec::from_iter(sample.iter().map(|row| row.old)));
    let come = values_of(new, come, &Vec::from_iter(sample.iter().map(|row| row.new)));
    let have_both_rows = old.data_rows().next().is_some() && new.data_rows().next().is_some();
    by_values(&gone, &come, have_both_rows)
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

/// What `columns` hold in `rows`, whatever the spelling of a number.
fn values_of(table: &PlainTable, columns: &[String], rows: &[&[u8]]) -> Vec<Column> {
    let order = table.leading_columns();
    let numbers: HashMap<&[u8], usize> = columns.iter().map(String::as_bytes).zip(0..).collect();
    let mut texts = vec![vec![Cow::default(); rows.len()]; columns.len()];
    let mut counts = vec![0; columns.len()];
    for (row_number, row) in rows.iter().enumerate() {
        for cell in table.cells(row) {
            if let Some(&number) = numbers.get(&*cell.column) {
                texts[number][row_number] = normalized_number(&table.text_of(cell.raw)).into();
                counts[number] += 1;
            }
        }
    }
    let mut all = Vec::new();
    for ((name, texts), count) in columns.iter().zip(texts).zip(counts) {
        let has_a_place = table.syntax != RowSyntax::JsonLines || (count > 1 && count == rows.len());
        let place = order.iter().position(|column| column == name).filter(|_| has_a_place);
        all.push(Column::new(name, place, &texts));
    }
    all
}

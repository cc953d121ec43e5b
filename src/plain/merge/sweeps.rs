//! What one side has done to the whole table, and what that means for a single row.
//!
//! A new column with one value, a respelled number or a new key from a renumbering is no edit of a row, so it doesn't
//! keep the other side from deleting it. And a value that the other side wrote doesn't fit a converted column as it is.

use std::borrow::Cow;

use super::shape::Shape;
use crate::merge::{Side, Sides};
use crate::model::PlainError;
use crate::plain::{Alignment, CellEdit, Conversion, PlainTable, Rewrite, Rewrites, RowSyntax, is_same_number};
use crate::store::Error;

/// The changes of one side that are about the whole table.
#[derive(Default)]
pub(super) struct Sweeps {
    pub rewrites: Rewrites,
    /// The new columns that have one value in every row, and the removed ones that stay for now.
    idle_columns: Vec<String>,
    /// It has changed keys throughout. A key that was changed on its own is somebody's edit of that row.
    has_changed_keys: bool,
    /// Some key names another row than it did.
    pub is_renumbered: bool,
}

impl Sweeps {
    /// Those of `side`. `alignments` are those of both sides with the base.
    pub fn of(shape: &Shape, side: Side, alignments: &Sides<Alignment>) -> Self {
        let alignment = alignments.get(side);
        let has_other_deleted = !alignments.get(side.other()).deleted.is_empty();
        let removals = shape.removals.iter().filter(|removal| removal.by == side);
        let mut idle_columns: Vec<String> = removals.map(|removal| removal.column.clone()).collect();
        if has_other_deleted {
            idle_columns.extend(constant_columns(shape, side));
        }
        Self {
            rewrites: Rewrites::between(&shape.tables.base, shape.tables.get(side), alignment),
            idle_columns,
            has_changed_keys: alignment.has_new_keys_in_bulk
                || alignment.is_renumbered
                || alignment.respelling.is_some(),
            is_renumbered: alignment.is_renumbered,
        }
    }

    /// Whether `row` differs from `base` in nothing but these changes.
    pub fn explain(&self, table: &PlainTable, base: &[u8], row: &[u8]) -> bool {
        let mut changed = table.meaning(base).columns_unlike(&table.meaning(row)).into_iter();
        changed.all(|column| self.explain_cell(table, &column, base, row))
    }

    fn explain_cell(&self, table: &PlainTable, column: &String, base: &[u8], row: &[u8]) -> bool {
        let [old, new] = [base, row].map(|row| table.cell_text(row, column));
        if table.key.contains(column) {
            return self.has_changed_keys;
        }
        let is_respelled = self.rewrites.of(column.as_bytes()) == Some(&Rewrite::Respelled);
        let mut sources = self.rewrites.conversions();
        self.idle_columns.contains(column)
            || (is_respelled && is_same_number(&old, &new))
            || sources.any(|(source, conversion)| {
                target_of(source, conversion) == column && conversion.explains(&table.cell_text(base, source), &new)
            })
    }

    /// `merged` with the values converted that the other side's row `other` has new in converted columns, and the last
    /// such column. `None` if it has none. `rows` are that row in the base, and on this side.
    pub fn convert(
        &self,
        table: &PlainTable,
        other: (&[u8], &Self),
        rows: [Option<&[u8]>; 2],
        merged: &[u8],
    ) -> Option<(Vec<u8>, &String)> {
        let (other_row, other_sweeps) = other;
        let [base, own] = rows.map(Option::unwrap_or_default);
        let mut emptied = Vec::new();
        let mut converted = Vec::new();
        let mut last_column = None;
        for (column, conversion) in self.rewrites.conversions() {
            let [old, value] = [base, other_row].map(|row| table.cell_text(row, column));
            let is_converted_by_both =
                other_sweeps.rewrites.of(column.as_bytes()) == self.rewrites.of(column.as_bytes());
            let is_cleared_in_place = value.is_empty() && !matches!(conversion, Conversion::MovedTo(_));
            if is_cleared_in_place || value == old || is_converted_by_both {
                continue;
            }
            let Some(new) = conversion.applied_to(&value) else {
                continue;
            };
            let target = target_of(column, conversion);
            last_column = Some(column);
            emptied.push(CellEdit {
                column: column.as_bytes(),
                raw: table
                    .raw_cell(own, column)
                    .filter(|_| rows[1].is_some())
                    .map(Cow::Borrowed),
            });
            // If this side has edited the cell too, its own value stays on its line.
            let own_value = table.cell_text(own, target);
            if *conversion != Conversion::Removed && (own_value == old || conversion.explains(&old, &own_value)) {
                converted.push(CellEdit {
                    column: target.as_bytes(),
                    raw: table
                        .spell(&new, table.raw_cell(other_row, column))
                        .ok()
                        .filter(|_| !new.is_empty())
                        .map(Cow::Owned),
                });
            }
        }
        let column = last_column?;
        let line = table
            .with_cells(merged, &emptied)
            .and_then(|line| table.with_cells(&line, &converted));
        Some((line.unwrap_or_else(|_| merged.into()), column))
    }

    /// The columns that this side has rewritten in some other way, and in which `merged` has a value from the other side.
    pub fn columns_entered<'a>(
        &'a self,
        table: &'a PlainTable,
        own: Option<&'a [u8]>,
        merged: &'a [u8],
    ) -> impl Iterator<Item = &'a String> {
        self.rewrites.columns(Rewrite::Other).filter(move |column| {
            // A new row's number is as good as any other.
            if self.is_renumbered && table.key.contains(column) {
                return false;
            }
            let value = table.cell_text(merged, column);
            !value.is_empty() && value != table.cell_text(own.unwrap_or_default(), column)
        })
    }
}

/// The column in which the values of `column` stand after `conversion`.
fn target_of<'a>(column: &'a String, conversion: &'a Conversion) -> &'a String {
    match conversion {
        Conversion::MovedTo(target) => target,
        Conversion::DecimalMark(_) | Conversion::Dates(_) | Conversion::Removed => column,
    }
}

fn constant_columns(shape: &Shape, side: Side) -> Vec<String> {
    let table = shape.tables.get(side);
    let mut columns = match table.syntax {
        RowSyntax::JsonLines => table.columns_missing_in(&shape.tables.base),
        RowSyntax::Cells(_) => {
            let additions = shape.additions.iter().filter(|(_, adder)| *adder == side);
            additions.map(|(column, _)| column.clone()).collect()
        }
    };
    columns.retain(|column| {
        let mut values = table.data_rows().map(|row| table.cell_text(row.text, column));
        let (Some(first), Some(second)) = (values.next(), values.next()) else {
            return false;
        };
        first == second && values.all(|value| value == first)
    });
    columns
}

/// Fails if one side has moved a column's values, and the other has given that column another name. Both may have put
/// the same slip right, and together they would undo it.
pub(super) fn refuse_double_restructuring(shape: &Shape, sweeps: &Sides<Sweeps>) -> Result<(), Error> {
    for side in Side::BOTH {
        for (column, conversion) in sweeps.get(side).rewrites.conversions() {
            let involved = [column, target_of(column, conversion)];
            let mut renamed = shape.renames.shown.get(side.other()).iter();
            if matches!(conversion, Conversion::MovedTo(_)) && renamed.any(|renamed| involved.contains(&renamed)) {
                let table = shape.tables.get(side.other());
                return Err(table.error_at(table.header().start, PlainError::RestructuredTwice(column.clone())));
            }
        }
    }
    Ok(())
}

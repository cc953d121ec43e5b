//! Rows that merge well one by one, but to which the two sides gave the same value in a column that must be unique.
//!
//! Each such row becomes a conflict over those cells, as a DOTSV record does.

use std::borrow::Cow;
use std::collections::HashMap;

use super::arrange::Item;
use super::row::Lines;
use super::shape::Shape;
use crate::merge::{Claim, Rules, Side, Sides, Version};
use crate::model::Key;
use crate::plain::{CellEdit, PlainTable};

/// What a row holds in the columns of one unique key.
type KeyCells<'a> = Vec<Cow<'a, [u8]>>;

/// The contested values of each item that has one.
pub(super) fn claims(shape: &Shape, items: &[Item], rules: &Rules) -> HashMap<usize, Vec<Claim>> {
    let mut claims: HashMap<usize, Vec<Claim>> = HashMap::new();
    for key in rules.unique_keys() {
        let columns: Vec<String> = key.fields().iter().map(Key::name).collect();
        let mut claimants: HashMap<KeyCells, Vec<(usize, Side)>> = HashMap::new();
        for (number, item) in items.iter().enumerate() {
            // Only the first row of a run is read. It is the same in all versions.
            let values = Sides::from(Version::ALL).map(|version| {
                let table = shape.tables.get(version);
                let row = table.row_at(item.get(version).as_ref()?.start).text;
                let cells: Vec<_> = columns.iter().map(|column| table.cell_text(row, column)).collect();
                if table.is_filler(row) || cells.iter().all(|cell| cell.is_empty()) {
                    return None;
                }
                Some(cells)
            });
            if let Some(side) = values.as_ref().winner()
                && values.ours != values.theirs
                && let Some(value) = side.pick(values.ours, values.theirs)
            {
                claimants.entry(value).or_default().push((number, side));
            }
        }
        for rivals in claimants.into_values() {
            if rivals.iter().any(|(_, side)| *side != rivals[0].1) {
                for (number, side) in rivals {
                    let fields = key.fields().iter().cloned();
                    claims
                        .entry(number)
                        .or_default()
                        .extend(fields.map(|key| Claim { key, side }));
                }
            }
        }
    }
    claims
}

/// The lines of the conflict: each side has the `merged` row with its own cells in the contested `columns`.
pub(super) fn lines<'a>(
    table: &PlainTable,
    merged: &[u8],
    rows: Sides<Option<&'a [u8]>>,
    columns: &[String],
) -> Lines<'a> {
    let mut lines = rows.map(|row| row.map(Cow::Borrowed));
    for side in Side::BOTH {
        let Some(own) = rows.get(side) else { continue };
        let edits = columns.iter().map(|column| CellEdit {
            column: column.as_bytes(),
            raw: table.raw_cell(own, column).map(Cow::Borrowed),
        });
        if let Ok(line) = table.with_cells(merged, &edits.collect::<Vec<_>>()) {
            *lines.get_mut(side) = Some(line.into());
        }
    }
    lines
}

//! Merges the columns of three versions: which there are, and in what order.
//!
//! A column that one side removed goes, unless the other side has put a value in it. Then it stays until those rows are
//! resolved, so that keeping either line of any conflict gives a valid file.

use std::sync::Arc;

use super::arrange::{arrange, items_by_name};
use super::shape;
use crate::format::PlainError;
use crate::merge::{Side, Sides, Version};
use crate::plain::{NewColumn, PlainTable, Reshape, Spec, align};
use crate::store::Error;
use crate::support::bytes::Bytes;
use crate::support::rope::Rope;

/// A column that one side removed, and in which the other side has put a value.
pub(super) struct Removal {
    pub column: String,
    pub by: Side,
}

/// The columns of the merged table.
#[derive(Default)]
pub(super) struct MergedColumns {
    pub columns: Vec<NewColumn>,
    /// Those among them that are in dispute.
    pub removals: Vec<Removal>,
}

/// Makes each column known by one name in all versions. It fails where that would be a guess.
pub(super) fn identify(tables: &mut Sides<PlainTable>, spec: &Spec) -> Result<(), Error> {
    let versions = tables.as_ref().into_array();
    let mut with_header = versions.into_iter().filter(|table| table.has_header());
    let Some(first) = with_header.next() else {
        return Ok(());
    };
    for table in with_header.filter(|table| table.names != first.names) {
        if spec.key.is_empty() && (table.may_lack_header(first) || first.may_lack_header(table)) {
            return Err(table.error_at(table.header().start, PlainError::UnclearHeader));
        }
        if let Some(name) = table.repeated_name().or_else(|| first.repeated_name()) {
            return Err(table.error_at(table.header().start, PlainError::RepeatedColumn(name)));
        }
    }
    tables.ours.adopt_columns(&tables.base);
    tables.theirs.adopt_columns(&tables.base);
    for side in Side::BOTH {
        let repaired = tables.get(side).clone();
        let other = tables.get(side.other());
        let is_other_as_base = other.has_shape_of(&tables.base) && other.names == tables.base.names;
        let has_key = spec.key.iter().all(|name| repaired.names.contains(name));
        if has_key && is_other_as_base && repaired.has_only_another_header(&tables.base) {
            // No cell moves. The rows are read by the new header, in every version.
            for version in Version::ALL {
                let table = tables.get_mut(version);
                table.names.clone_from(&repaired.names);
                table.columns.clone_from(&repaired.names);
            }
            break;
        }
    }
    Ok(())
}

/// Merges the columns of versions that have their key. The `favor`ed side decides whether a column in dispute stays.
pub(super) fn merge(tables: &Sides<PlainTable>, favor: Option<Side>) -> Result<MergedColumns, Error> {
    let (items, columns) = items_by_name(tables.as_ref().map(|table| &table.columns[..]));
    let headings = tables.as_ref().map(PlainTable::raw_header_cells);
    let mut merged = MergedColumns::default();
    let mut names: Vec<&String> = Vec::new();
    for item in arrange(&items, |_, _| None) {
        let column = &columns[item];
        let places = items[item].as_ref().map(|range| Some(range.as_ref()?.start));
        let Some((keeper, place)) = Side::BOTH
            .into_iter()
            .find_map(|side| Some((side, (*places.get(side))?)))
        else {
            continue;
        };
        let table = tables.get(keeper);
        let mut name = &table.names[place];
        if name == column
            && let Some(their_place) = places.theirs
        {
            name = &tables.theirs.names[their_place];
        }

        if places.base.is_some() && places.get(keeper.other()).is_none() {
            if name != column {
                return Err(table.error_at(table.header().start, PlainError::RenamedAndRemoved(column.clone())));
            }
            if favor == Some(keeper.other()) || !has_new_values(&tables.base, table, column) {
                continue;
            }
            merged.removals.push(Removal {
                column: column.clone(),
                by: keeper.other(),
            });
        }
        if names.contains(&name) {
            return Err(table.error_at(table.header().start, PlainError::RepeatedColumn(name.clone())));
        }
        names.push(name);
        merged.columns.push(NewColumn {
            column: column.clone(),
            heading: headings.get(keeper).get(place).copied().unwrap_or_default().into(),
        });
    }
    Ok(merged)
}

/// Whether some row of `side` has a value in `column` that it doesn't have in `base`.
fn has_new_values(base: &PlainTable, side: &PlainTable, column: &str) -> bool {
    let alignment = align(base, side);
    let added = alignment.added.into_iter().map(|row| (&[][..], side.row(row).text));
    let linked = alignment.links.into_iter();
    let linked = linked.map(|link| (base.row_at(link.old.start).text, side.row_at(link.new.start).text));
    // A link of several rows has the same bytes in both, so its first row speaks for it.
    added.chain(linked).any(|(old, new)| {
        let value = side.cell_text(new, column);
        !value.is_empty() && value != base.cell_text(old, column) && !side.is_filler(new)
    })
}

/// A resolved file without the columns that were in dispute.
pub struct Finished {
    pub file: Rope,
    pub removed: Vec<String>,
}

/// Takes each column that was in dispute in the merge of `files` out of the `resolved` table, if it holds no new value
/// any more. `None` if there is no such column.
pub fn finish_removals(
    files: &Sides<Arc<Bytes>>,
    mut resolved: PlainTable,
    spec: &Spec,
) -> Result<Option<Finished>, Error> {
    // Versions that can't be merged by row have had no column in dispute.
    let Ok(tables) = shape::read(&Sides::default(), files, spec) else {
        return Ok(None);
    };
    let removals = merge(&tables, None).unwrap_or_default().removals;
    let base = tables.base;
    resolved.adopt_columns(&base);
    resolved.key.clone_from(&base.key);

    let mut kept = Vec::new();
    let mut removed = Vec::new();
    for column in &resolved.columns {
        if removals.iter().any(|one| one.column == *column) && !has_new_values(&base, &resolved, column) {
            removed.push(column.clone());
        } else {
            kept.push(NewColumn {
                column: column.clone(),
                heading: Vec::new(),
            });
        }
    }
    if removed.is_empty() {
        return Ok(None);
    }
    let table = resolved.reshaped(&Reshape {
        syntax: resolved.syntax,
        columns: &kept,
        line_end: None,
        fills_rows: true,
    })?;
    let text = Rope::of(table.text(), table.start()..table.text().len());
    let file = table.saved.write(&table.name, text)?;
    Ok(Some(Finished { file, removed }))
}

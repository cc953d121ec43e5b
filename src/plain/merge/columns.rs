//! Merges the columns of three versions: which there are, and in what order.
//!
//! A column that one side removed goes, unless the other side has put a value in it. Then it stays until those rows are
//! resolved, so that keeping either line of any conflict gives a valid file.

use super::arrange::{arrange, items_by_name};
use crate::diff::renames::{NewNames, Rename};
use crate::merge::{Reason, Side, Sides, Version};
use crate::model::PlainError;
use crate::plain::{NewColumn, PlainTable, Spec, align};
use crate::store::Error;

/// A column that one side removed, and in which the other side has put a value.
pub(super) struct Removal {
    pub column: String,
    pub by: Side,
    /// What that side may have done instead.
    rename: Option<Rename>,
}

/// What each side has done to the names of columns.
#[derive(Default)]
pub(super) struct Renames {
    /// The columns that it has given another name.
    pub shown: Sides<Vec<String>>,
    /// The columns that count as removed, though they may live on under another name.
    pub possible: Sides<Vec<Rename>>,
}

impl Removal {
    /// `possible` are the renames that the side `by` may have made.
    pub fn of(column: &str, by: Side, possible: &[Rename]) -> Self {
        Self {
            column: column.into(),
            by,
            rename: possible.iter().find(|rename| rename.old == column).cloned(),
        }
    }

    /// Whether the other side's change of a cell from `old` to `new` keeps the column from going.
    pub fn is_disputed_by(&self, old: &[u8], new: &[u8]) -> bool {
        // If the column lives on, even emptying a cell is an edit that would be lost.
        old != new && (!new.is_empty() || self.rename.is_some())
    }

    /// What the conflicts over it say.
    pub fn reason(&self) -> Reason {
        let by = self.by;
        match &self.rename {
            Some(rename) => Reason::of_unsure_rename(by, rename),
            None => Reason::RemovedColumn { by, rename: None },
        }
    }
}

/// The columns of the merged table.
#[derive(Default)]
pub(super) struct MergedColumns {
    pub columns: Vec<NewColumn>,
    /// Those among them that are in dispute.
    pub removals: Vec<Removal>,
    /// The names in the merged header, by what the columns are known by.
    pub names: NewNames,
}

/// Makes each column known by one name in all versions. It fails where that would be a guess.
pub(super) fn identify(
    tables: &mut Sides<PlainTable>,
    declared: Sides<Vec<Rename>>,
    spec: &Spec,
) -> Result<Renames, Error> {
    let versions = tables.as_ref().into_array();
    let mut with_header = versions.into_iter().filter(|table| table.has_header());
    let Some(first) = with_header.next() else {
        return Ok(Renames::default());
    };
    for table in with_header.filter(|table| table.names != first.names) {
        if spec.key.names().is_empty() && (table.may_lack_header(first) || first.may_lack_header(table)) {
            return Err(table.error_at(table.header().start, PlainError::UnclearHeader));
        }
        if let Some(name) = table.repeated_name().or_else(|| first.repeated_name()) {
            return Err(table.error_at(table.header().start, PlainError::RepeatedColumn(name)));
        }
    }
    let possible = Sides {
        base: Vec::new(),
        ours: tables.ours.adopt_columns(&tables.base, declared.ours),
        theirs: tables.theirs.adopt_columns(&tables.base, declared.theirs),
    };
    let mut shown = tables.as_ref().map(|table| names_unlike(&table.columns, &table.names));
    for side in Side::BOTH {
        let repaired = tables.get(side).clone();
        let other = tables.get(side.other());
        let is_other_as_base = other.has_shape_of(&tables.base) && other.names == tables.base.names;
        let has_key = spec.key.names().iter().all(|name| repaired.names.contains(name));
        if has_key && is_other_as_base && repaired.has_only_another_header(&tables.base) {
            *shown.get_mut(side) = names_unlike(&repaired.names, &tables.base.names);
            // No cell moves. The rows are read by the new header, in every version.
            for version in Version::ALL {
                let table = tables.get_mut(version);
                table.names.clone_from(&repaired.names);
                table.columns.clone_from(&repaired.names);
            }
            break;
        }
    }
    Ok(Renames { shown, possible })
}

/// Those of `names` that `others` doesn't have in the same place.
fn names_unlike(names: &[String], others: &[String]) -> Vec<String> {
    let pairs = names.iter().zip(others);
    pairs
        .filter(|(name, other)| name != other)
        .map(|(name, _)| name.clone())
        .collect()
}

/// Merges the columns of versions that have their key. What one of the `winners` removed is not in dispute.
pub(super) fn merge(tables: &Sides<PlainTable>, renames: &Renames, winners: &[Side]) -> Result<MergedColumns, Error> {
    let (items, columns) = items_by_name(tables.as_ref().map(|table| &table.columns[..]));
    let headings = tables.as_ref().map(PlainTable::raw_header_cells);
    let mut merged = MergedColumns::default();
    for item in arrange(&items, |_, _| None) {
        let column = &columns[item];
        let places = items[item].as_ref().map(|range| Some(range.as_ref()?.start));
        let Some((keeping_side, place)) = Side::BOTH
            .into_iter()
            .find_map(|side| Some((side, (*places.get(side))?)))
        else {
            continue;
        };
        let table = tables.get(keeping_side);
        let mut name = &table.names[place];
        if name == column
            && let Some(their_place) = places.theirs
        {
            name = &tables.theirs.names[their_place];
        }

        if places.base.is_some() && places.get(keeping_side.other()).is_none() {
            if name != column {
                return Err(table.error_at(table.header().start, PlainError::RenamedAndRemoved(column.clone())));
            }
            let removal = Removal::of(column, keeping_side.other(), renames.possible.get(keeping_side.other()));
            let is_disputed = |old: &[u8], new: &[u8]| removal.is_disputed_by(old, new);
            if winners.contains(&removal.by) || !has_change(&tables.base, table, column, is_disputed) {
                continue;
            }
            merged.removals.push(removal);
        }
        if merged.names.values().any(|taken| taken == name) {
            return Err(table.error_at(table.header().start, PlainError::RepeatedColumn(name.clone())));
        }
        merged.names.insert(column.clone(), name.clone());
        merged.columns.push(NewColumn {
            column: column.clone(),
            heading: headings
                .get(keeping_side)
                .get(place)
                .copied()
                .unwrap_or_default()
                .into(),
            heading_syntax: tables.get(keeping_side).syntax,
        });
    }
    Ok(merged)
}

/// Whether `counts` holds for the old and the new value of `column` in some row of `side`.
pub(super) fn has_change(
    base: &PlainTable,
    side: &PlainTable,
    column: &str,
    counts: impl Fn(&[u8], &[u8]) -> bool,
) -> bool {
    let alignment = align(base, side);
    let added = alignment.added.into_iter().map(|row| (&[][..], side.row(row).text));
    let linked = alignment.links.into_iter();
    let linked = linked.map(|link| (base.row_at(link.old.start).text, side.row_at(link.new.start).text));
    // A link of several rows has the same bytes in both, so its first row speaks for it.
    added
        .chain(linked)
        .any(|(old, new)| counts(&base.cell_text(old, column), &side.cell_text(new, column)) && !side.is_filler(new))
}

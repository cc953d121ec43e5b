//! Finishes the removal of a column, once the rows that kept it in dispute are resolved.

use std::sync::Arc;

use super::columns::{self, has_change};
use super::shape;
use crate::diff::renames::FormerNames;
use crate::merge::{Side, Sides};
use crate::plain::{NewColumn, PlainTable, Reshape, Spec};
use crate::store::Error;
use crate::support::bytes::Bytes;
use crate::support::rope::Rope;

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
    former_names: &Sides<FormerNames>,
) -> Result<Option<Finished>, Error> {
    // Versions that can't be merged by row have had no column in dispute.
    let Ok((tables, renames)) = shape::read(&Sides::default(), files, spec, former_names) else {
        return Ok(None);
    };
    let removals = columns::merge(&tables, &renames, &[]).unwrap_or_default().removals;
    let base = tables.base;
    let declared =
        Side::BOTH.map(|side| base.declared_renames(&resolved, [&former_names.base, former_names.get(side)]));
    resolved.adopt_columns(&base, declared.concat());
    resolved.key.clone_from(&base.key);

    let is_new = |old: &[u8], new: &[u8]| !new.is_empty() && old != new;
    let mut kept = Vec::new();
    let mut removed = Vec::new();
    for column in &resolved.columns {
        if removals.iter().any(|one| one.column == *column) && !has_change(&base, &resolved, column, is_new) {
            removed.push(column.clone());
        } else {
            kept.push(NewColumn {
                column: column.clone(),
                heading: Vec::new(),
                heading_syntax: resolved.syntax,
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

//! Finds the fields that were renamed between the two versions in a diff.

use super::TablePair;
use crate::diff::renames::{FormerNames, Rename, has_sign, in_records, left_to_follow};
use crate::store::Snapshot;
use crate::store::split::replaced;
use crate::support::FileContext;
use crate::table::{Error, Table};

/// The renames in `pair`. `whole` reads either version of it, in case it only has what differs.
pub(super) fn renames_in(
    pair: &TablePair,
    names: [&FormerNames; 2],
    whole: impl FnOnce() -> Result<Table, Error>,
) -> Result<Vec<Rename>, Error> {
    if !pair.is_partial {
        return Ok(left_to_follow(&pair.old, &pair.new, names));
    }
    if !has_sign(&pair.old, &pair.new, names) {
        return Ok(Vec::new());
    }
    let Ok(whole) = whole().and_then(|table| Ok(table.snapshot()?.clone())) else {
        return Ok(Vec::new());
    };
    let with = |own: &Snapshot, other: &Snapshot| {
        let records = replaced(whole.rope(), other.rope(), own.rope()).spilling()?;
        Ok::<_, Error>(Snapshot::of_some(records, None))
    };
    Ok(in_records(
        &with(&pair.old, &pair.new)?,
        &with(&pair.new, &pair.old)?,
        names,
    ))
}

//! Merges three versions of a plain table by row and cell, and keeps every byte that nobody changed.
//!
//! The steps are these. [`shape`] gives the versions the same columns and style. [`items`] pairs their rows.
//! [`arrange`] puts the rows in order, and [`row`] merges each. The cell rule and the policies are those of DOTSV.

mod arrange;
mod cells;
mod charsets;
mod columns;
mod hunk;
mod items;
mod json;
mod output;
mod rekeying;
mod repeats;
mod row;
mod shape;
mod sorting;
#[cfg(test)]
mod tests;
mod unique;

use std::sync::Arc;

pub use columns::finish_removals;
pub(super) use hunk::PlainHunks;

use super::{Merged, Options, Sides};
use crate::plain::Spec;
use crate::store::Error;
use crate::support::bytes::Bytes;
use shape::Shape;

/// Merges the bytes of three files. `names` are for errors, each of which means that only a merge by line is possible.
///
/// With `is_of_merge_bases`, the result is the base of a later merge. It then has no markers, and what is in conflict
/// gets a value that no side will have.
pub fn merge(
    names: &Sides<String>,
    files: &Sides<Arc<Bytes>>,
    spec: &Spec,
    options: &Options,
    is_of_merge_bases: bool,
) -> Result<Merged, Error> {
    let shape = Shape::of(names, files, spec, options.favor)?;
    let items = items::pair(&shape)?;
    let sorting = sorting::Sorting::of(&shape, &items.list);
    let order = arrange::arrange(&items.list, |ours, theirs| sorting.next(ours, theirs));
    output::write(&shape, &items, &order, options, is_of_merge_bases)
}

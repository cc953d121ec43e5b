//! Merges three versions of a plain table by row and cell, and keeps every byte that nobody changed.
//!
//! The steps are these. [`shape`] gives the versions the same columns and style. Each side is aligned with the base, and
//! [`sweeps`] finds what it did to all rows. [`items`] joins the two alignments, [`arrange`] puts the rows in order, and
//! [`row`] merges each. The cell rule and the policies are those of DOTSV.

mod arrange;
mod cells;
mod charsets;
mod columns;
mod doubts;
mod hunk;
mod items;
mod json;
mod json_arrays;
pub mod json_parts;
mod members;
mod ordered;
mod output;
mod removals;
mod repeats;
mod row;
mod shape;
mod sorting;
mod sweeps;
mod taken_keys;
#[cfg(test)]
mod tests;
mod unique;

use std::sync::Arc;

pub use hunk::{conflict_of_rows, conflict_of_texts, read_conflicts, row_for};
pub use json::merge_value;
pub use removals::finish_removals;

use self::output::Purpose;
use super::{Spec, align};
use crate::merge::{MergeJob, Merged, Options, Side, Sides};
use crate::store::Error;
use crate::support::bytes::Bytes;
use crate::support::parallel;
use shape::Shape;
use sweeps::Sweeps;

/// Merges the bytes of three files. The base of a later merge gets no markers: what is in conflict there gets a value
/// that no side will have.
pub fn merge(job: &MergeJob, spec: &Spec) -> Result<Merged, Error> {
    let purpose = if job.is_of_merge_bases {
        Purpose::MergeBase
    } else {
        Purpose::User
    };
    merge_for(purpose, &job.names, job.texts, spec, job.options)
}

fn merge_for(
    purpose: Purpose,
    names: &Sides<String>,
    files: &Sides<Arc<Bytes>>,
    spec: &Spec,
    options: &Options,
) -> Result<Merged, Error> {
    let former_names = &options.rules.former_names;
    let shape = Shape::of(names, files, spec, former_names, options.favor.as_slice())?;
    let mut merged = merge_rows(&shape, options, purpose)?;
    if merged.conflict_count == 0 && options.favor.is_none() && !shape.removals.is_empty() {
        // A removed column only stays for its conflicts, and no row that stays has a new value in it after all.
        merged = merge_rows(
            &Shape::of(names, files, spec, former_names, &Side::BOTH)?,
            options,
            purpose,
        )?;
    }
    let tables = &shape.tables;
    tables
        .ours
        .refuse_misreading(&merged.text, &tables.as_ref().into_array(), spec)?;
    Ok(merged)
}

fn merge_rows(shape: &Shape, options: &Options, purpose: Purpose) -> Result<Merged, Error> {
    let alignments = for_both_sides(shape, |side| align(&shape.tables.base, shape.tables.get(side)));
    let sweeps = for_both_sides(shape, |side| Sweeps::of(shape, side, &alignments));
    sweeps::refuse_double_restructuring(shape, &sweeps)?;
    let items = items::pair(shape, alignments, &sweeps)?;
    let sorting = sorting::Sorting::of(shape, &items.list, options.rules.is_ordered);
    let choose = |ours: &[usize], theirs: &[usize]| sorting.next(ours, theirs);
    let order = if options.rules.is_ordered {
        ordered::our_order(&items.list, choose)
    } else {
        arrange::arrange(&items.list, choose)
    };
    output::write(shape, &sweeps, &items, &order, options, purpose)
}

/// Works on both sides at once. The base gets the default.
fn for_both_sides<T: Default + Send>(shape: &Shape, work: impl Fn(Side) -> T + Sync) -> Sides<T> {
    let mut results = Sides::default();
    for (side, result) in
        Side::BOTH
            .into_iter()
            .zip(parallel::map_if_large(shape.tables.ours.text().len(), Side::BOTH, work))
    {
        *results.get_mut(side) = result;
    }
    results
}

//! Merges three versions of a document, and keeps every byte that nobody changed.
//!
//! The versions first get one [`style`]. Then [`values`] walks down as far as both sides have changed something, and writes
//! a [`draft`], in which each clash has its three texts. Last, those get conflict markers around their lines.

mod by_line;
mod container;
mod draft;
mod groups;
mod style;
mod table;
mod values;

use std::sync::Arc;

use self::values::Walk;
use super::conflicts::read_conflicts;
use super::{Document, Spec};
use crate::merge::{MergeJob, Merged, Sides, Version};
use crate::model::{DocumentError, FormatError, LocatedError};
use crate::store::Error;
use crate::support::rope::Rope;
use crate::support::{FileContext, parallel};
use crate::syntax::TableText;

/// Merges the bytes of three files. It fails if one is no document.
pub(super) fn merge(job: &MergeJob, spec: &Spec) -> Result<Merged, Error> {
    let documents = parse_all(job, spec)?;
    let mut folded = documents.as_ref().map(|document| Arc::clone(&document.folded));
    let is_restyled = style::make_alike(&mut folded);

    let mut walk = Walk::new(job, spec);
    let values = folded
        .as_ref()
        .map(|text| Some(&text[..]).filter(|text| !text.is_empty()));
    walk.merge(values, Some(&spec.member))?;
    let mut merged = Merged {
        rewritten_columns: walk.rewritten_columns,
        ..Merged::default()
    };
    let mut has_conflicts = walk.draft.has_disputes();
    let mut text = Arc::new(walk.draft.finish(&job.options.markers)?);
    // A merge by line would leave the other side's changes in the old style.
    if !is_restyled && let Some(by_line) = by_line::if_right(&documents, &text, job)? {
        (text, has_conflicts) = (Arc::new(by_line.into()), false);
    }
    let saved = documents.as_ref().map(|document| document.saved).merged();
    merged.text = saved
        .unwrap_or(documents.ours.saved)
        .write(&job.names.ours, Rope::of(&text, 0..text.len()))?;
    if has_conflicts {
        let file = read_conflicts(&TableText::new(&job.names.ours, merged.text.joined().spilling()?), spec)?;
        merged.conflict_count = file.hunk_count();
        merged.conflicts = file.conflicts().take(Merged::KEPT).collect::<Result<_, _>>()?;
    }
    Ok(merged)
}

fn parse_all(job: &MergeJob, spec: &Spec) -> Result<Sides<Document>, Error> {
    let files = Version::ALL.map(|version| TableText::new(job.names.get(version), Arc::clone(job.texts.get(version))));
    let parse = |file: TableText| Document::parse(&file, spec);
    let mut parsed = parallel::map_if_large(job.texts.ours.len(), files, parse).into_iter();
    Sides::try_from_fn(|version| match parsed.next() {
        Some(Ok(document)) if version == Version::Base || !document.folded.is_empty() => Ok(document),
        Some(Err(error)) => Err(error),
        // Only the base may be missing.
        Some(Ok(_)) | None => {
            let error = FormatError::from(DocumentError::Expected("a value"));
            Err(LocatedError::new(job.names.get(version), 1, b"", error).into())
        }
    })
}

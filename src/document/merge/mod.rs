//! Merges three versions of a document, and keeps every byte that nobody changed.
//!
//! The versions first get one [`style`]. Then [`values`] walks down as far as both sides have changed something, and writes
//! a [`draft`], in which each clash has its three texts. Last, those get conflict markers around their lines.

mod draft;
mod style;
mod table;
mod values;

use std::sync::Arc;

use self::values::Walk;
use super::conflicts::read_conflicts;
use super::{Document, Spec};
use crate::merge::{MergeJob, Merged, Sides, Version, lines};
use crate::model::{DocumentError, FormatError, LocatedError};
use crate::store::Error;
use crate::support::bytes::Bytes;
use crate::support::rope::Rope;
use crate::support::{FileContext, parallel};
use crate::syntax::TableText;
use crate::text::json;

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
    let has_conflicts = walk.draft.has_disputes();
    let mut text = walk.draft.finish(&job.options.markers)?;
    if !has_conflicts && !is_restyled {
        text = as_merged_by_line(&documents, &text, job).unwrap_or(text);
    }
    let saved = documents.as_ref().map(|document| document.saved).merged();
    merged.text = saved
        .unwrap_or(documents.ours.saved)
        .write(&job.names.ours, Rope::whole(text))?;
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

/// What a merge by line gives, if that is clean and means the same as `merged`. People who have merged a file so before
/// then get the same bytes, even where both sides have touched the layout.
fn as_merged_by_line(documents: &Sides<Document>, merged: &[u8], job: &MergeJob) -> Option<Bytes> {
    /// Past this, a second merge would take longer than the first.
    const LARGEST: usize = 4 << 20;
    if merged.len() > LARGEST {
        return None;
    }
    let texts = documents.as_ref().map(|document| json::unfolded(&document.folded));
    let by_line = lines::merge(texts.as_ref().map(Vec::as_slice), &job.options.markers).text;
    let meaning = |text: &[u8]| {
        let mut folded = Vec::new();
        json::fold(text, &mut folded).ok()?;
        Some(json::canonical(&folded[json::skip_space(&folded, 0)..]).into_owned())
    };
    (by_line != merged && meaning(&by_line)? == meaning(merged)?).then(|| by_line.into())
}

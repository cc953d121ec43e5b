//! Where a merge by line is clean and right, people get the bytes that they would get from git alone.

use std::sync::Arc;

use crate::document::Document;
use crate::document::conflicts::read_conflicts;
use crate::merge::{MergeJob, Sides, Version, lines};
use crate::store::Error;
use crate::support::bytes::Bytes;
use crate::syntax::TableText;
use crate::text::json::{self, Container};

/// Past this, a second merge would take longer than the first.
const LARGEST: usize = 4 << 20;

/// What a merge by line gives, if that is clean and has the same values as `merged`, or as one side of all its conflicts.
pub(super) fn if_right(
    documents: &Sides<Document>,
    merged: &Arc<Bytes>,
    job: &MergeJob,
) -> Result<Option<Vec<u8>>, Error> {
    if merged.len() > LARGEST {
        return Ok(None);
    }
    let texts = documents.as_ref().map(|document| json::unfolded(&document.folded));
    let by_line = lines::merge(texts.as_ref().map(Vec::as_slice), &job.options.markers).text;
    let values = |text: &[u8]| {
        let mut folded = Vec::new();
        json::fold(text, &mut folded).ok()?;
        Some(values_in(&folded, job.options.rules.is_ordered))
    };
    let Some(its_values) = values(&by_line).filter(|_| by_line != merged[..]) else {
        return Ok(None);
    };
    let file = read_conflicts(
        &TableText::new(&job.names.ours, Arc::clone(merged)),
        &documents.ours.spec,
    )?;
    for side in [Version::Ours, Version::Theirs] {
        if values(&file.keeping(side)?).as_ref() == Some(&its_values) {
            return Ok(Some(by_line));
        }
    }
    Ok(None)
}

/// What `folded` means. Unless the table `is_ordered`, the order of the objects in an array is a matter of layout.
fn values_in(folded: &[u8], is_ordered: bool) -> Vec<u8> {
    let (container, is_array) = match (Container::array(folded), Container::object(folded)) {
        (Some(array), _) => (array, true),
        (None, Some(object)) => (object, false),
        (None, None) => return json::canonical(folded).into_owned(),
    };
    let mut parts = Vec::from_iter(
        container
            .parts
            .iter()
            .map(|part| (part.name(), values_in(part.value, is_ordered))),
    );
    if !is_array {
        // Of two members with one name the last counts, so they keep their order.
        parts.sort_by(|one, other| one.0.cmp(&other.0));
    } else if !is_ordered && container.parts.iter().all(|part| part.value.starts_with(b"{")) {
        parts.sort();
    }
    let mut text = vec![if is_array { b'[' } else { b'{' }];
    for (name, value) in parts {
        text.extend([&json::quoted(&String::from_utf8_lossy(&name))[..], &value, b","].concat());
    }
    text.push(b')');
    text
}

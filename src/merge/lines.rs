//! A three-way merge by line: the `text` policy, and the safety net for files that can't be read as tables.
//!
//! Every line that a side added is in the result, merged or between markers.

use std::time::{Duration, Instant};

use similar::{Algorithm, DiffOp};

use super::{Markers, Side, Sides};
use crate::support::bytes::lines_at;

/// The result of a merge by line.
pub struct MergedLines {
    pub text: Vec<u8>,
    pub has_conflicts: bool,
}

/// Merges three texts, and puts `markers` around what clashes.
pub fn merge(texts: Sides<&[u8]>, markers: &Markers) -> MergedLines {
    join(texts, markers, |stretches| stretches.winner())
}

/// Puts `markers` wherever ours and theirs differ, even if only one of them differs from the base.
pub fn mark_differences(texts: Sides<&[u8]>, markers: &Markers) -> Vec<u8> {
    let if_equal = |stretches: Sides<&[&[u8]]>| (stretches.ours == stretches.theirs).then_some(Side::Ours);
    join(texts, markers, if_equal).text
}

/// `choose` names the side whose lines stand between two lines that all have, or none for a conflict.
fn join(texts: Sides<&[u8]>, markers: &Markers, choose: fn(Sides<&[&[u8]]>) -> Option<Side>) -> MergedLines {
    let lines = texts.map(|text| lines_at(text).map(|(_, line)| line).collect::<Vec<_>>());
    let mut merged = MergedLines {
        text: Vec::new(),
        has_conflicts: false,
    };
    let mut start = Sides::<usize>::default();
    for end in anchors(&lines) {
        let stretches = Sides {
            base: &lines.base[start.base..end.base],
            ours: &lines.ours[start.ours..end.ours],
            theirs: &lines.theirs[start.theirs..end.theirs],
        };
        if let Some(side) = choose(stretches) {
            merged.text.extend(stretches.get(side).concat());
        } else {
            let texts = stretches.map(<[_]>::concat);
            markers.write(texts.as_ref().map(Vec::as_slice), &mut merged.text);
            merged.has_conflicts = true;
        }
        if let Some(anchor) = lines.base.get(end.base) {
            merged.text.extend_from_slice(anchor);
        }
        start = end.map(|line| line + 1);
    }
    merged
}

/// The lines of the base that both sides kept, and then the ends of the texts. What lies between merges on its own.
fn anchors(lines: &Sides<Vec<&[u8]>>) -> Vec<Sides<usize>> {
    let in_ours = counterparts(&lines.base, &lines.ours);
    let in_theirs = counterparts(&lines.base, &lines.theirs);
    let mut anchors = Vec::new();
    for (base, places) in in_ours.into_iter().zip(in_theirs).enumerate() {
        if let (Some(ours), Some(theirs)) = places {
            anchors.push(Sides { base, ours, theirs });
        }
    }
    anchors.push(lines.as_ref().map(Vec::len));
    anchors
}

/// For each line of `base`, where `side` has it.
fn counterparts(base: &[&[u8]], side: &[&[u8]]) -> Vec<Option<usize>> {
    // Past the deadline the diff is coarser, which makes conflicts larger and loses nothing.
    let deadline = Instant::now() + Duration::from_secs(5);
    let mut found = vec![None; base.len()];
    for op in similar::capture_diff_slices_deadline(Algorithm::Myers, base, side, Some(deadline)) {
        if let DiffOp::Equal { .. } = op {
            for (in_base, in_side) in op.old_range().zip(op.new_range()) {
                found[in_base] = Some(in_side);
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distant_changes_merge_and_clashes_keep_both_sides() {
        let texts = Sides {
            base: "a\nb\nc\nd\ne",
            ours: "A\nb\nc\nd\nours",
            theirs: "a\nb\nC\nd\ntheirs",
        };
        let merged = merge(texts.map(str::as_bytes), &Markers::default());
        let expected = "A\nb\nC\nd\n<<<<<<< ours\nours\n||||||| base\ne\n=======\ntheirs\n>>>>>>> theirs\n";
        assert_eq!(String::from_utf8(merged.text).unwrap(), expected);
        assert!(merged.has_conflicts);
    }
}

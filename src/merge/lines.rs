//! A three-way merge by line: the safety net for files that can't be read as databases.

use std::time::{Duration, Instant};

use similar::{Algorithm, DiffOp};

use super::{Markers, three_way};
use crate::support::bytes::lines_at;

/// The merge of the base, ours and theirs, and whether it is free of conflicts.
pub fn merge(texts: [&[u8]; 3], markers: &Markers) -> (Vec<u8>, bool) {
    let [base, ours, theirs] = texts.map(|text| lines_at(text).map(|(_, line)| line).collect::<Vec<_>>());
    let (in_ours, in_theirs) = (counterparts(&base, &ours), counterparts(&base, &theirs));
    // Lines of the base that both sides kept divide the files into stretches that merge on their own.
    let anchors = (0..base.len()).filter_map(|line| Some([line, in_ours[line]?, in_theirs[line]?]));
    let (mut out, mut is_clean, mut from) = (Vec::new(), true, [0; 3]);
    for to in anchors.chain([[base.len(), ours.len(), theirs.len()]]) {
        let stretches = [&base[from[0]..to[0]], &ours[from[1]..to[1]], &theirs[from[2]..to[2]]];
        match three_way(Some(&stretches[0]), &stretches[1], &stretches[2]) {
            Some(side) => side
                .pick(stretches[1], stretches[2])
                .iter()
                .for_each(|line| out.extend_from_slice(line)),
            None => {
                markers.write(stretches.map(<[_]>::concat).each_ref().map(Vec::as_slice), &mut out);
                is_clean = false;
            }
        }
        out.extend_from_slice(base.get(to[0]).copied().unwrap_or_default());
        from = to.map(|line| line + 1);
    }
    (out, is_clean)
}

/// For each line of `base`, where `side` has it.
fn counterparts(base: &[&[u8]], side: &[&[u8]]) -> Vec<Option<usize>> {
    // Past the deadline the diff is coarser, which makes conflicts larger and loses nothing.
    let deadline = Instant::now() + Duration::from_secs(5);
    let mut found = vec![None; base.len()];
    for op in similar::capture_diff_slices_deadline(Algorithm::Myers, base, side, Some(deadline)) {
        if let DiffOp::Equal {
            old_index,
            new_index,
            len,
        } = op
        {
            (0..len).for_each(|line| found[old_index + line] = Some(new_index + line));
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distant_changes_merge_and_clashes_keep_both_sides() {
        let (text, is_clean) = merge(
            [b"a\nb\nc\nd\ne", b"A\nb\nc\nd\nours", b"a\nb\nC\nd\ntheirs"],
            &Markers::default(),
        );
        let expected = "A\nb\nC\nd\n<<<<<<< ours\nours\n||||||| base\ne\n=======\ntheirs\n>>>>>>> theirs\n";
        assert_eq!((String::from_utf8(text).unwrap().as_str(), is_clean), (expected, false));
    }
}

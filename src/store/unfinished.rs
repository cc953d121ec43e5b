//! Recognises a batch whose append was cut short, from the file's bytes alone.
//!
//! An append is one write that turns the old last stamp into `#?stamp` and ends with a new stamp. So an open stamp
//! with no whole stamp below it marks half a batch. A power cut can also leave holes, which read as NUL bytes; we
//! never write a raw NUL. The evidence is in the file, so it follows the file into git's index and vanishes with it.

use crate::model::Stamp;
use crate::model::line::{self, Line};
use crate::support::bytes::{line_start, lines_at};

/// The length of `text` without its unfinished batch.
pub(super) fn whole_len(text: &[u8]) -> usize {
    // The lines are read from the last one up, as far as the stamp above the last batch.
    let mut end = text.len();
    let mut is_closed = false;
    let mut has_hole = false;
    while end > 0 {
        let start = line_start(text, end - 1);
        let written = &text[start..end];
        let is_last = end == text.len();
        match line::classify(line::trim(written)) {
            Line::Stamp(_) if is_last => is_closed = true,
            Line::Stamp(_) => {
                let is_torn = written[1] == Stamp::OPEN && (has_hole || !is_closed);
                return if is_torn || text[end] == 0 { end } else { text.len() };
            }
            _ if memchr::memchr(0, written).is_some() => has_hole = true,
            Line::Action(_) => {}
            // An edit below half a batch must be noticed. A comment may be the start of the closing stamp.
            Line::Comment | Line::Other | Line::Blank if !is_closed && text.len() - start < EDITS_SOUGHT => {}
            _ => break,
        }
        end = start;
    }
    text.len()
}

/// How far back past lines that we don't append an open stamp is looked for.
const EDITS_SOUGHT: usize = 16 << 10;

/// Whether the unfinished batch `rest` holds a line that no append of ours could have left.
pub(super) fn was_edited(rest: &[u8]) -> bool {
    !lines_at(rest).all(|(_, written)| could_be_appended(written))
}

fn could_be_appended(written: &[u8]) -> bool {
    let is_whole = matches!(line::classify(line::trim(written)), Line::Action(_) | Line::Stamp(_));
    let is_cut_stamp = written.len() < Stamp::LINE_LEN && written[0] == b'#' && !written.ends_with(b"\n");
    is_whole || is_cut_stamp || written.contains(&0)
}

#[cfg(test)]
mod tests {
    use super::*;

    const BEFORE: &str = "NGk26cHcv001\ta=1\n\n#?20260103100000\n";
    const BATCH: &str = "-NGk26cHcv001\n+NGk26cHcv002\ta=2\n# 20260203100000";

    #[test]
    fn every_cut_of_a_batch_reads_as_before_it() {
        for cut in 0..BATCH.len() {
            let text = format!("{BEFORE}{}", &BATCH[..cut]);
            assert_eq!(whole_len(text.as_bytes()), BEFORE.len(), "cut at {cut}");
            assert!(!was_edited(&BATCH.as_bytes()[..cut]), "cut at {cut}");
        }
        let whole = format!("{BEFORE}{BATCH}\n");
        assert_eq!(whole_len(whole.as_bytes()), whole.len());
    }

    #[test]
    fn a_hole_from_a_power_cut_reads_as_before_the_batch() {
        for start in 0..BATCH.len() - 8 {
            let mut text = format!("{BEFORE}{BATCH}\n").into_bytes();
            text[BEFORE.len() + start..][..8].fill(0);
            assert_eq!(whole_len(&text), BEFORE.len(), "hole at {start}");
        }
        let stamp_not_opened = format!("{}\0\0\0\0\ta=2\n# 20260203100000\n", BEFORE.replace('?', " "));
        assert_eq!(whole_len(stamp_not_opened.as_bytes()), BEFORE.len());
    }

    #[test]
    fn actions_typed_below_an_ordinary_stamp_count() {
        let text = format!("{}-NGk26cHcv001\n", BEFORE.replace('?', " "));
        assert_eq!(whole_len(text.as_bytes()), text.len());
    }

    #[test]
    fn a_record_typed_below_half_a_batch_is_noticed() {
        for typed in [
            "NGk26cHcv003\ta=3\n",
            "# note\n",
            "# a long note without its end",
            "word",
            "\n\n",
        ] {
            let text = format!("{BEFORE}-NGk26cHcv001\n{typed}");
            assert!(was_edited(&text.as_bytes()[whole_len(text.as_bytes())..]), "{typed:?}");
        }
    }
}

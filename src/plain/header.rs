//! Finds the delimiter and the header of a CSV or TSV file.
//!
//! A row that holds the names of the key is the header. Without one, the guess is the one that `import` makes.

use super::{Format, Spec};
use crate::text::csv::delimiter::{self, Guess};
use crate::text::csv::{DELIMITERS, Dialect, Quoting, RowEnds, Top};
use crate::text::lines::split_line_end;
use crate::text::sheet::header::HeaderClues;

/// How many rows at the top may be a title or comments above a header that holds the key.
const ROWS_SEARCHED: usize = 100;

/// The dialect of `text`, which has no byte-order mark, and where its header starts. In a blank text, that is the end.
pub(super) fn find(text: &[u8], spec: &Spec, quoting: Quoting) -> (Dialect, usize) {
    let usual = if spec.format == Format::Tsv { b'\t' } else { b',' };
    let top = Top::of(text);
    let guessed = top.declared.unwrap_or_else(|| {
        // There is no user to ask, so the file's format wins a tie.
        match delimiter::guess(text, top.end, quoting, None, &HeaderClues::default()) {
            Guess::Sure(delimiter) | Guess::Wider(delimiter, _) => delimiter,
            Guess::Tie(one, other) if other != usual => one,
            Guess::Tie(..) | Guess::OneColumn => usual,
        }
    });
    let start = top.start_of_header(text, Dialect::with(guessed, RowEnds::LineFeedOrReturn).quoted(quoting));
    let dialect = Dialect::with(guessed, RowEnds::LineFeed).quoted(quoting);

    let key = spec.key.names();
    if !holds_key(dialect, &text[start..dialect.next_row(text, start)], key) {
        for delimiter in [guessed, usual].into_iter().chain(DELIMITERS) {
            let dialect = Dialect { delimiter, ..dialect };
            let mut row = top.start..top.start;
            for _ in 0..ROWS_SEARCHED {
                row = row.end..dialect.next_row(text, row.end);
                if holds_key(dialect, &text[row.clone()], key) {
                    return (dialect, row.start);
                }
            }
        }
    }
    (dialect, start)
}

fn holds_key(dialect: Dialect, row: &[u8], key: &[String]) -> bool {
    let names = dialect.cells(split_line_end(row).0).map(|raw| dialect.value(raw));
    key.iter()
        .all(|wanted| names.clone().any(|name| name.eq_ignore_ascii_case(wanted.as_bytes())))
}

//! Samples of rows, for what is true of a whole column. A short table is taken whole.

use std::ops::Range;

use crate::plain::{Alignment, LinkKind, PlainTable, Row};

/// About so many of the changed rows are sampled, and as many of the others.
const ROWS_SAMPLED: usize = 1000;

/// One row in two versions.
pub struct SampledRow<'a> {
    pub old: &'a [u8],
    pub new: &'a [u8],
    /// How many rows it stands for.
    pub weight: f64,
}

impl PlainTable {
    /// Between `count` and twice as many of the data rows in `ranges`, evenly spread, or all if there are fewer.
    pub(in crate::plain) fn spread_rows(&self, ranges: &[Range<usize>], count: usize) -> Vec<Row<'_>> {
        let step = ranges.iter().map(Range::len).sum::<usize>() / count;
        let mut rows = Vec::new();
        let mut to_skip = 0;
        for range in ranges {
            let mut at = range.start;
            while at + to_skip < range.end {
                let row = self.row_at(self.end_of_whole_rows(at..at + to_skip));
                at = row.range().end;
                to_skip = step.saturating_sub(row.range().len());
                if !self.is_filler(row.text) {
                    rows.push(row);
                }
            }
            to_skip -= range.end - at;
        }
        rows
    }
}

impl Alignment {
    /// Rows that both versions have. The changed ones are sampled on their own, so that a few of them are not missed.
    pub fn sample<'a>(&self, old: &'a PlainTable, new: &'a PlainTable) -> Vec<SampledRow<'a>> {
        let changed = self.links.iter().filter(|link| link.kind != LinkKind::SameBytes);
        let step = changed.clone().count().div_ceil(ROWS_SAMPLED).max(1);
        let mut sample = Vec::new();
        for link in changed.step_by(step) {
            if !old.is_filler(old.text_at(&link.old)) {
                sample.push(SampledRow {
                    old: old.text_at(&link.old),
                    new: new.text_at(&link.new),
                    weight: step as f64,
                });
            }
        }

        let runs = self.links.iter().filter(|link| link.kind == LinkKind::SameBytes);
        let runs: Vec<Range<usize>> = runs.map(|link| link.old.clone()).collect();
        let rows = old.spread_rows(&runs, ROWS_SAMPLED);
        let all_bytes: usize = runs.iter().map(Range::len).sum();
        let sampled_bytes: usize = rows.iter().map(|row| row.range().len()).sum();
        sample.extend(rows.into_iter().map(|row| SampledRow {
            old: row.text,
            new: row.text,
            weight: all_bytes as f64 / sampled_bytes as f64,
        }));
        sample
    }
}

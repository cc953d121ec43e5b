//! What keys look like: whether they are row numbers, and whether two are alike.

use crate::plain::PlainTable;
use crate::plain::spelling::without_needless_zeros;
use crate::support::bytes::count_lines;

/// Two keys are much alike if at least this percentage of their letters is the same.
pub(super) const ALIKE: usize = 70;

/// The percentage of letters that two keys share. Two numbers are not alike for having the same digits.
pub(super) fn key_likeness(one: &[u8], other: &[u8]) -> usize {
    const BYTES_COMPARED: usize = 80;
    if !one.iter().any(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii()) {
        return 0;
    }
    let [one, other] = [one, other].map(|key| String::from_utf8_lossy(&key[..key.len().min(BYTES_COMPARED)]));
    (100.0 * strsim::normalized_levenshtein(&one, &other)) as usize
}

/// Whether the keys count the rows, as `1`, `2`, `3` or `row-1`, `row-2` do. They may have gaps, and be in any order.
pub(super) fn are_counted(table: &PlainTable) -> bool {
    const ROWS_SAMPLED: usize = 200;
    let rows = table.spread_rows(&[table.body()], ROWS_SAMPLED);
    let numbers = Vec::from_iter(rows.iter().filter_map(|row| number_in(&table.key_of(row.text))));
    let (Some(least), Some(most)) = (numbers.iter().min(), numbers.iter().max()) else {
        return false;
    };
    10 * numbers.len() >= 9 * rows.len() && most - least < 3 * count_lines(table.text())
}

/// The number that a key ends in, if it has no other.
fn number_in(key: &[u8]) -> Option<usize> {
    let digits = &key[key.iter().position(u8::is_ascii_digit)?..];
    str::from_utf8(without_needless_zeros(digits)).ok()?.parse().ok()
}
